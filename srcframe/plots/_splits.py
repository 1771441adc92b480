"""The plot of how the clusters split from one number of clusters to the next."""

from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from srcframe._arrays import Floats, Ints
from srcframe._estimators.src import SRC
from srcframe.plots._canvas import Canvas, Target
from srcframe.plots._style import GREY, colour
from srcframe.plots._view import View

# The gaps between a column's clusters take this share of its height.
_GAPS = 0.15
_HALF_WIDTH = 0.07


def splits(model: SRC, *, ax: Target = None) -> Figure:
    """Draw the clusters for each number that was tried, and how subjects pass between them.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model, usually with "auto" or a list for `n_clusters`.
    ax : Axes or Figure, default=None
        The axes to draw on.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=[1, 2]).fit(data.curves)
    >>> [label.get_text() for label in plots.splits(model).axes[0].get_xticklabels()]
    ['1', '2\\nchosen']
    """
    groups = View(model).model.results_.partitions().groupby("n_clusters")["cluster"]
    counts, columns = list(groups.groups), [labels.to_numpy() for _, labels in groups]
    bottoms: list[Floats] = []
    heights = np.zeros(len(columns[0]))
    for labels in columns:
        bottoms.append(_bottoms(labels, heights))
        heights = bottoms[-1][labels] + np.bincount(labels)[labels] / 2
    canvas = Canvas(ax, height=3.4)
    (panel,) = canvas.axes
    along = np.linspace(0, 1, 30)
    for x, ((left, below), (right, next_below)) in enumerate(
        pairwise(zip(columns, bottoms, strict=True))
    ):
        pairs, flows = np.unique(np.column_stack([left, right]), axis=0, return_counts=True)
        order = np.lexsort((next_below[pairs[:, 1]], below[pairs[:, 0]]))
        leaving, arriving = below.copy(), next_below.copy()
        for (source, target), flow in zip(pairs[order], flows[order], strict=True):
            y = leaving[source] + (arriving[target] - leaving[source]) * along**2 * (3 - 2 * along)
            span = x + _HALF_WIDTH + (1 - 2 * _HALF_WIDTH) * along
            panel.fill_between(span, y, y + flow, color=GREY, alpha=0.25, linewidth=0)
            leaving[source] += flow
            arriving[target] += flow
    for x, (count, labels, below) in enumerate(zip(counts, columns, bottoms, strict=True)):
        is_chosen = count == model.n_clusters_
        colours = list(map(colour, range(len(below)))) if is_chosen else GREY
        panel.bar(x, np.bincount(labels), 2 * _HALF_WIDTH, below, color=colours)
    names = [f"{count}" + "\nchosen" * (count == model.n_clusters_) for count in counts]
    panel.set_xticks(range(len(counts)), names)
    panel.set(
        xlabel="number of clusters", ylabel="subjects", yticks=[], xlim=(-0.3, len(counts) - 0.7)
    )
    return canvas.finish()


def _bottoms(labels: Ints, heights: Floats) -> Floats:
    """Where each cluster's bar begins. Bars stand in the order of their members' last heights."""
    sizes = np.bincount(labels)
    order = np.argsort(np.bincount(labels, heights) / np.maximum(sizes, 1), kind="stable")
    gap, bottoms = _GAPS * len(labels) / len(sizes), np.empty(len(sizes))
    bottoms[order] = np.cumsum(sizes[order] + gap) - sizes[order] - gap / 2
    return bottoms
