"""Draws a chart with matplotlib: on the user's axes, or in a grid of small multiples."""

import io
import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from srcframe._charts.chart import Chart, Line, Panel
from srcframe._charts.style import GREY
from srcframe._errors import InputError
from srcframe.plots._axes import LITERAL, date_shift, dress
from srcframe.plots._fonts import use_fonts_for
from srcframe.plots._marks import draw_mark, line_options

Target = Axes | Sequence[Any] | NDArray[Any] | FigureBase | None


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Return the figure as PNG, so that a notebook shows it without pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def count_axes(target: Target) -> int | None:
    """The number of axes that the user gave, or None if they are to be laid out."""
    return None if target is None or isinstance(target, FigureBase) else len(_given(target))


def draw(chart: Chart, target: Target = None) -> Figure:
    if target is None:
        target = _Figure(figsize=chart.size, layout="constrained")
    own = target if isinstance(target, FigureBase) else None
    axes = _given(target) if own is None else _grid(own, chart)
    if any((each.name == "3d") != chart.solid for each in axes):
        raise InputError(
            "Three coordinates need axes made with `projection='3d'`, and other plots need flat "
            "ones. Give such axes, or leave `ax` out."
        )
    for place, (panel, each) in enumerate(zip(chart.panels, axes, strict=True)):
        inner = {"x": place + chart.across < len(axes), "y": place % chart.across > 0}
        _draw_panel(chart, panel, each, inner if own else {})
    # The axes may be in a subfigure.
    whole = cast(Figure, cast(FigureBase, axes[0].figure).figure)
    _add_legend(chart, own, axes[-1], whole)
    if text := "\n".join(chart.notes):
        look: dict[str, Any] = {"fontsize": "small", "color": GREY, **LITERAL}
        if own is None:
            axes[0].annotate(text, (0.01, 0.01), xycoords="axes fraction", **look)
        else:
            own.supxlabel(text, **look)
    use_fonts_for(whole, _words(chart))
    return whole


def _words(chart: Chart) -> Iterator[str]:
    """The texts that may hold the user's names."""
    yield from (text for text, _ in chart.keys)
    for panel in chart.panels:
        yield panel.title
        for axis in (panel.x, panel.y, panel.z):
            yield from (axis.label, *(axis.names or ()))


def _draw_panel(chart: Chart, panel: Panel, axes: Axes, inner: dict[str, bool]) -> None:
    letters, font = "xyz" if chart.solid else "xy", "small" if chart.is_crowded else "medium"
    earlier = axes.dataLim.frozen() if axes.has_data() and not chart.solid else None
    shift = np.array([date_shift(panel.axis(letter)) for letter in letters])
    for mark in panel.marks:
        draw_mark(axes, mark, shift, chart.overlaid)
    if panel.title:
        # A stated height spares matplotlib a search for it, which is slow with many panels.
        axes.set_title(panel.title, loc="left", fontsize=font, y=1, pad=4, **LITERAL)
    for letter in letters:
        axis = panel.axis(letter)
        is_bare = axis.is_common and inner.get(letter, False)
        held = None if earlier is None else getattr(earlier, f"interval{letter}")
        dress(axes, letter, axis, font, is_bare, chart.across > 2, held)
    if chart.is_to_scale:
        axes.set_aspect("equal")
    if chart.solid:
        cast(Any, axes).set_box_aspect(None, zoom=1 if panel.z.names == [] else 0.82)
    named = {mark.key: mark.look for mark in panel.marks if isinstance(mark, Line) and mark.key}
    if named:
        keys = [Line2D([], [], label=key, **line_options(look)) for key, look in named.items()]
        for key in keys:
            key.set_markevery(None)
        # Framed, so that a ring in it is not taken for a point.
        axes.legend(handles=keys, fontsize="small", borderpad=0.8)


def _add_legend(chart: Chart, own: FigureBase | None, last: Axes, whole: Figure) -> None:
    if not chart.keys:
        return
    handles = [Line2D([], [], label=text, **line_options(look)) for text, look in chart.keys]
    key: dict[str, Any] = {"handles": handles, "fontsize": "small", "handlelength": 3}
    if own is not None:
        # Only the constrained layout makes room outside the panels.
        outside = "outside " * isinstance(whole.get_layout_engine(), ConstrainedLayoutEngine)
        columns = 4 if len(handles) == 4 and chart.across > 1 else 3
        key |= {"loc": f"{outside}upper center", "ncols": columns, "frameon": False}
    for text in (own or last).legend(**key).get_texts():
        text.set(**LITERAL)


def _grid(figure: FigureBase, chart: Chart) -> list[Axes]:
    if figure.axes:
        raise InputError("The figure in `ax` has axes already. Give those, or an empty figure.")
    count, across, solid = len(chart.panels), chart.across, chart.solid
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


def _given(target: Target) -> list[Axes]:
    panels = np.array(target, dtype=object).ravel().tolist()
    if not all(isinstance(panel, Axes) for panel in panels):
        raise InputError("`ax` must be matplotlib axes, an array of them, or an empty figure.")
    return panels
