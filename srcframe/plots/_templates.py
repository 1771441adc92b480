"""The clusters' mean curves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure, FigureBase

from srcframe._estimators.src import SRC
from srcframe.plots._canvas import Canvas, Target
from srcframe.plots._style import LITERAL, colour, label, marked
from srcframe.plots._view import Clusters, View

# More lines than there are colours make a tangle.
_MOST_TOGETHER = 6


def templates(
    model: SRC,
    coordinates: str | Sequence[str] | None = None,
    *,
    ax: Target = None,
    clusters: Clusters = None,
    level: float = 0.95,
) -> Figure:
    """Draw each cluster's template, in a pointwise band that says how well it is known.

    Up to six clusters share a panel for each coordinate; more get panels of their own.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    coordinates : str or list of str, default=None
        The names of the coordinates to draw. None takes the first 12, or the first 3 with more
        than six clusters.
    ax : Axes, array of Axes or Figure, default=None
        An axes for each coordinate, or one for each cluster and coordinate.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    clusters : int or list of int, default=None
        The clusters to draw. None draws all, or the 25 largest.
    level : float, default=0.95
        The probability that the band holds the template at one time.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> figure = plots.templates(model, level=0.9)
    >>> [panel.get_ylabel() for panel in figure.axes]
    ['x0', 'x1']
    """
    view = View(model)
    chosen, bands = view.clusters(clusters), view.templates(level)
    is_shared, names = view.fit.model.shared_template, view.curves.coordinates
    chosen = [0] if is_shared else chosen
    is_laid_out = ax is None or isinstance(ax, FigureBase)
    is_apart = len(chosen) > _MOST_TOGETHER
    most = (3 if is_apart else 12) if is_laid_out else np.array(ax, dtype=object).size
    columns = view.columns(coordinates, max(most, 1))
    if is_laid_out and not is_apart:
        across = 2 if len(columns) == 4 else min(len(columns), 3)
        canvas = Canvas(ax, len(columns), across=across, height=3.3 if len(columns) < 4 else 2.3)
        canvas.overlay(len(chosen))
    else:
        across = max(min(6 // len(columns), 4), 1)
        canvas = Canvas(ax, len(chosen), len(columns), across=across, height=1.25)
    for k, panels in zip(chosen, canvas.groups, strict=True):
        canvas.name(panels[0], k, "All clusters" if is_shared else view.heading(k))
        for column, panel in zip(columns, panels, strict=True):
            # An empty cluster's template rests on no data, and its band would dwarf the others.
            if view.sizes[k]:
                value, lower, upper = bands[:, k, :, column]
                look = marked(k) if canvas.overlaid else {"color": colour(k), "linewidth": 1.2}
                panel.fill_between(view.place(), lower, upper, color=colour(k), alpha=0.2, lw=0)
                panel.plot(view.place(), value, **look)
            panel.set_ylabel(label(names[column], 24), fontsize=canvas.font, **LITERAL)
            canvas.label(panel, view.aligned_name)
            view.clock.dress(panel.xaxis, is_apart or len(columns) > 2)
    canvas.same_scale("x")
    for same in zip(*canvas.groups, strict=True):
        canvas.same_scale("y", same, labelled=True)
    if coordinates is None and len(columns) < len(names):
        canvas.note(f"Only the first {len(columns)} of {len(names)} coordinates.")
    return view.with_omissions_noted(canvas).finish()
