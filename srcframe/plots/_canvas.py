"""The axes that a plot draws on: the user's, or a grid of small multiples."""

import io
import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from srcframe._errors import InputError
from srcframe.plots._style import GREY, LITERAL, marked

Target = Axes | Sequence[Any] | NDArray[Any] | FigureBase | None

WIDTH = 9.0


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Return the figure as PNG, so that a notebook shows it without pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


class Canvas:
    """`rows` groups of `each` panels. Given only `each` axes, all groups share them.

    A line of the grid holds `across` groups, or else `wide` panels.
    """

    def __init__(
        self,
        target: Target,
        rows: int = 1,
        each: int = 1,
        *,
        across: int = 1,
        wide: int | None = None,
        height: float = 3.2,
        solid: bool = False,
    ) -> None:
        self._notes: dict[str, None] = {}
        self._across = wide or across * each
        if target is None:
            width = WIDTH if self._across > 1 else 0.7 * WIDTH
            size = width, 0.5 + height * math.ceil(rows * each / self._across)
            target = _Figure(figsize=size, layout="constrained")
        self._own = target if isinstance(target, FigureBase) else None
        if self._own is None:
            self.axes = _given(target, rows, each, solid)
        else:
            self.axes = _grid(self._own, rows * each, self._across, solid)
        self.overlaid = len(self.axes) < rows * each
        groups = [self.axes[i : i + each] for i in range(0, len(self.axes), each)]
        self.groups = groups * rows if self.overlaid else groups
        self._keys: list[Line2D] = []
        self.is_crowded = self._own is not None and self._across > 3
        self.font = "small" if self.is_crowded else "medium"

    def overlay(self, rows: int) -> None:
        """Let this many groups share all the panels."""
        self.overlaid, self.groups = True, [self.axes] * rows

    def mean(self, cluster: int) -> dict[str, Any]:
        """The look of a cluster's mean, above its subjects. In a small panel it would hide them."""
        look: dict[str, Any] = {"color": "black", "linewidth": 0.7 if self.is_crowded else 1.4}
        look = marked(cluster) if self.overlaid else look
        halo = withStroke(linewidth=look["linewidth"] + 1.2, foreground="white", alpha=0.7)
        return look | {"path_effects": [] if self.is_crowded else [halo], "zorder": 3}

    def name(self, panel: Axes, cluster: int, text: str) -> None:
        """Say which cluster is which: in a title, or where they share axes in a legend."""
        if self.overlaid:
            look: dict[str, Any] = marked(cluster) | {"markevery": None}
            self._keys.append(Line2D([], [], label=text, **look))
        else:
            self.title(panel, text)

    def title(self, panel: Axes, text: str) -> None:
        # A stated height spares matplotlib a search for it, which is slow with many panels.
        panel.set_title(text, loc="left", fontsize=self.font, y=1, pad=4, **LITERAL)

    def label(self, panel: Axes, x: str = "", y: str = "") -> None:
        """Label a panel's axes; in a grid, only those of the outer panels."""
        place = self.axes.index(panel)
        if x and (self._own is None or place + self._across >= len(self.axes)):
            panel.set_xlabel(x, fontsize=self.font, **LITERAL)
        if y and (self._own is None or place % self._across == 0):
            panel.set_ylabel(y, fontsize=self.font, **LITERAL)

    def same_scale(
        self, which: str, panels: Sequence[Axes] | None = None, labelled: bool = False
    ) -> None:
        """Give panels equal limits in x, y or both.

        matplotlib's shared axes would take time quadratic in their number.
        """
        panels = self.axes if panels is None else panels
        for name in which:
            ends = np.array([getattr(panel.dataLim, f"interval{name}") for panel in panels])
            ends = ends[np.isfinite(ends)]
            for panel in panels if len(ends) else ():
                getattr(panel, f"set_{name}lim")(padded(ends.min(), ends.max()))
                is_inner = self._own and self.axes.index(panel) % self._across
                if name == "y" and is_inner and not labelled:
                    panel.tick_params(labelleft=False)

    def note(self, text: str) -> None:
        """Add a note on what was left out. It goes on the figure, so that it travels with it."""
        self._notes[text] = None

    def finish(self) -> Figure:
        if self._keys:
            key: dict[str, Any] = {"handles": self._keys, "fontsize": "small", "handlelength": 3}
            if self._own is None:
                self.axes[-1].legend(**key)
            else:
                # Only the constrained layout makes room outside the panels.
                engine = self._whole().get_layout_engine()
                outside = "outside " * isinstance(engine, ConstrainedLayoutEngine)
                columns = 4 if len(self._keys) == 4 and self._across > 1 else 3
                key |= {"loc": f"{outside}upper center", "ncols": columns, "frameon": False}
                self._own.legend(**key)
        if text := "\n".join(self._notes):
            look: dict[str, Any] = {"fontsize": "small", "color": GREY, **LITERAL}
            if self._own is None:
                self.axes[0].annotate(text, (0.01, 0.01), xycoords="axes fraction", **look)
            else:
                self._own.supxlabel(text, **look)
        return self._whole()

    def _whole(self) -> Figure:
        """Return the top-level figure, since the axes may be in a subfigure."""
        return cast(Figure, cast(FigureBase, self.axes[0].figure).figure)


def by_cluster(target: Target, count: int, *, aspect: float = 0.8, solid: bool = False) -> Canvas:
    """A panel for each cluster."""
    across = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4 + (count > 16)
    height = min(aspect * WIDTH / across, 4 * aspect if count != 4 else 3.2 * aspect)
    return Canvas(target, count, across=across, height=height, solid=solid)


def padded(low: float, high: float) -> tuple[float, float]:
    margin = 0.04 * ((high - low) or abs(high) or 1)
    return low - margin, high + margin


def _grid(figure: FigureBase, count: int, across: int, solid: bool) -> list[Axes]:
    if figure.axes:
        raise InputError("The figure in `ax` has axes already. Give those, or an empty figure.")
    cells = figure.add_gridspec(math.ceil(count / across), across)
    panels = [
        figure.add_subplot(cells[i], projection="3d" if solid else None) for i in range(count)
    ]
    for panel in panels:
        panel.tick_params(labelsize="x-small" if across > 3 or solid else "small", color=GREY)
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[:].set_color(GREY)
        for name in "xyz" if solid else "xy":
            ticks = MaxNLocator(4 if across > 2 or solid else 6, steps=[1, 2, 5, 10], min_n_ticks=3)
            getattr(panel, f"{name}axis").set_major_locator(ticks)
    return panels


def _given(target: Target, rows: int, each: int, solid: bool) -> list[Axes]:
    panels = np.array(target, dtype=object).ravel().tolist()
    if not all(isinstance(panel, Axes) for panel in panels):
        raise InputError("`ax` must be matplotlib axes, an array of them, or an empty figure.")
    if len(panels) not in (each, rows * each):
        apart = f", or {rows * each} to keep the clusters apart" if rows > 1 else ""
        raise InputError(f"`ax` holds {len(panels)} axes. Give {each}{apart}; or an empty figure.")
    if any((panel.name == "3d") != solid for panel in panels):
        raise InputError(
            "Three coordinates need axes made with `projection='3d'`, and other plots need flat "
            "ones. Give such axes, or leave `ax` out."
        )
    return panels
