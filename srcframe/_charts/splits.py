"""How the clusters split from one number of clusters to the next."""

from itertools import pairwise

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._charts.chart import Axis, Band, Bars, Chart
from srcframe._charts.style import GREY, colour
from srcframe._charts.view import View

# The gaps between a column's clusters take this share of its height.
_GAPS = 0.15
_HALF_WIDTH = 0.07


def splits_chart(view: View, n_axes: int | None = None) -> Chart:
    model = view.model
    groups = model.results_.partitions().groupby("n_clusters")["cluster"]
    counts, columns = list(groups.groups), [labels.to_numpy() for _, labels in groups]
    bottoms: list[Floats] = []
    heights = np.zeros(len(columns[0]))
    for labels in columns:
        bottoms.append(_bottoms(labels, heights))
        heights = bottoms[-1][labels] + np.bincount(labels)[labels] / 2
    chart = Chart(n_axes, height=3.4)
    (panel,) = chart.panels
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
            panel.add(Band(span, y, y + flow, GREY, 0.25))
            leaving[source] += flow
            arriving[target] += flow
    for x, (count, labels, below) in enumerate(zip(counts, columns, bottoms, strict=True)):
        is_chosen = count == model.n_clusters_
        colours = [colour(k) if is_chosen else GREY for k in range(len(below))]
        panel.add(Bars(x, 2 * _HALF_WIDTH, below, np.bincount(labels), colours))
    names = [f"{count}" + "\nchosen" * (count == model.n_clusters_) for count in counts]
    panel.x = Axis("number of clusters", limits=(-0.3, len(counts) - 0.7), names=names)
    panel.y = Axis("subjects", names=[])
    return chart


def _bottoms(labels: Ints, heights: Floats) -> Floats:
    """Where each cluster's bar begins. Bars stand in the order of their members' last heights."""
    sizes = np.bincount(labels)
    order = np.argsort(np.bincount(labels, heights) / np.maximum(sizes, 1), kind="stable")
    gap, bottoms = _GAPS * len(labels) / len(sizes), np.empty(len(sizes))
    bottoms[order] = np.cumsum(sizes[order] + gap) - sizes[order] - gap / 2
    return bottoms
