"""The chart of the evidence that the clusters are distinct groups."""

import numpy as np

from srcframe._charts.chart import Axis, Band, Chart, by_cluster
from srcframe._charts.style import GREY, colour
from srcframe._selection.separation import BIN_EDGES, Separation

_MOST_PAIRS = 9


def separation_chart(separation: Separation) -> Chart:
    """For each pair that touches, a stacked histogram of the positions between the two clusters."""
    weakest = sorted(separation.pairs, key=lambda pair: pair.z)[:_MOST_PAIRS]
    pairs = [pair for pair in separation.pairs if pair in weakest]
    chart = by_cluster(None, len(pairs), aspect=0.62)
    for panel, pair in zip(chart.panels, pairs, strict=True):
        # Few subjects in narrow bins would show gaps everywhere.
        joined = 1 if np.sum(pair.counts) > 150 else 2
        counts = np.reshape(pair.counts, (3, -1, joined)).sum(axis=2).repeat(2, axis=1)
        edges, tops = BIN_EDGES[::joined].repeat(2)[1:-1], counts.cumsum(axis=0)
        colours = colour(pair.cluster), colour(pair.other), GREY
        for own, top, shade in zip(counts, tops, colours, strict=True):
            panel.add(Band(edges, top - own, top, shade, 0.85))
        panel.title = f"Clusters {pair.cluster} and {pair.other}: {pair.finding}"
        names = [f"cluster {pair.cluster}", f"cluster {pair.other}"]
        panel.x = Axis(limits=(BIN_EDGES[0], BIN_EDGES[-1]), names=names)
        panel.y = Axis("subjects", limits=(0, 1.05 * max(tops.max(), 1)), is_whole=True)
    if len(pairs) < len(separation.pairs):
        chart.notes.append(
            f"The {len(pairs)} of {len(separation.pairs)} pairs with least evidence."
        )
    return chart
