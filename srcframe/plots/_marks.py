"""A chart's marks as matplotlib's artists."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from srcframe._arrays import Floats
from srcframe._charts.chart import Band, Bars, Dots, Line, Mark, Paths
from srcframe._charts.lines import stroke
from srcframe._charts.style import Look, colour, marker


def draw_mark(axes: Any, mark: Mark, shift: Floats, overlaid: bool) -> None:
    """Draw a mark, moved by `shift` along each axis."""
    match mark:
        case Line():
            axes.plot(*(mark.points + shift).T, **line_options(mark.look))
        case Paths():
            _draw_paths(axes, mark, shift, overlaid)
        case Dots():
            look = {"marker": marker(mark.cluster), "alpha": mark.alpha, "linewidth": 0}
            axes.scatter(*(mark.points + shift).T, 18, colour(mark.cluster), **look)
        case Band():
            look = {"color": mark.colour, "alpha": mark.alpha, "linewidth": 0}
            axes.fill_between(mark.x + shift[0], mark.lower, mark.upper, **look)
        case Bars():
            axes.bar(mark.x, mark.heights, mark.width, mark.bottoms, color=mark.colours)


def line_options(look: Look) -> dict[str, Any]:
    halo = withStroke(linewidth=look.width + 1.2, foreground="white", alpha=0.7)
    return {
        "color": look.colour,
        "linewidth": look.width,
        "linestyle": _line_style(look),
        "marker": look.marker or "None",
        "markersize": look.size,
        "markevery": look.every,
        "markerfacecolor": look.fill or look.colour,
        "alpha": look.alpha,
        "path_effects": [halo] * look.has_halo,
        "zorder": look.layer,
    }


def _line_style(look: Look) -> Any:
    return "None" if not look.width else (0, look.dashes) if look.dashes else "-"


def _draw_paths(axes: Any, mark: Paths, shift: Floats, overlaid: bool) -> None:
    """Draw all the lines as one artist, which is much faster. A lone point is a dot."""
    look = stroke(mark, overlaid)
    if lines := [path + shift for path in mark.paths if len(path) > 1]:
        options: dict[str, Any] = {"color": look.colour, "alpha": look.alpha}
        options |= {"linewidth": look.width, "linestyle": _line_style(look)}
        if axes.name == "3d":
            axes.add_collection(Line3DCollection(lines, **options), autolim=False)
        else:
            axes.add_collection(LineCollection(lines, **options))
    if dots := [path[0] + shift for path in mark.paths if len(path) == 1]:
        axes.plot(*np.transpose(dots), marker(mark.cluster), markersize=3, color=look.colour)
