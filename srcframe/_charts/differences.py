"""Charts of how the clusters differ."""

import numpy as np

from srcframe._charts.chart import Axis, Chart, Dots, Line
from srcframe._charts.contrasts import Contrasts
from srcframe._charts.style import DOTTED, GREY, Look
from srcframe._charts.templates import lines_chart, with_scales
from srcframe._errors import listing

_MOST_COORDINATES = 3
_MOST_DOTS = 200


def gaps_chart(contrasts: Contrasts) -> Chart:
    """Each cluster's mean curve less that of the others. Of two, one mirrors the other."""
    view, names = contrasts.view, contrasts.view.curves.coordinates
    chosen = [k for k in view.clusters(None) if k in contrasts.clusters]
    headings = {k: f"Cluster {k} less the others" for k in chosen}
    if len(contrasts.clusters) == 2:
        headings = {chosen[-1]: f"Cluster {chosen[-1]} less cluster {chosen[0]}"}
    shown = [names[column] for column in sorted(contrasts.leading_columns[:_MOST_COORDINATES])]
    places = view.place(contrasts.times[contrasts.covered])
    chart, _ = lines_chart(view, places, contrasts.gaps, headings, shown)
    for panel in chart.panels:
        panel.add(Line(np.c_[places[[0, -1]], [0, 0]], Look(GREY, 1.2, DOTTED, layer=1)))
        panel.x = view.time_axis("aligned " * view.periodic)
        panel.y.label = f"difference in {panel.y.label}" if chart.overlaid else panel.y.label
    if len(shown) < len(names):
        chart.notes.append(f"The {len(shown)} of {len(names)} coordinates that differ most.")
    return with_scales(view, chart)


def measures_chart(contrasts: Contrasts) -> Chart:
    """Each subject's timing, level and range, in a row for each cluster, with the quartiles."""
    view, names = contrasts.view, contrasts.view.curves.coordinates
    chosen = [k for k in view.clusters(None) if k in contrasts.clusters]
    columns = sorted(contrasts.leading_columns[:_MOST_COORDINATES])
    measures = [
        (title, Axis(f"{kind} of {view.titled(names[column])}"), contrasts.sizes[kind][:, column])
        for column in columns
        for kind, title in (("mean", "Level"), ("range", "Size"))
    ]
    if np.isfinite(contrasts.mid_times).any():
        axis = view.time_axis()
        axis.is_common = False
        measures.insert(0, ("Timing of rises and falls", axis, view.place(contrasts.mid_times)))
    across = 2 if len(measures) == 4 else min(len(measures), 3)
    chart = Chart(None, len(measures), across=across, height=0.9 + 0.3 * max(len(chosen), 3))
    rng, rows = np.random.default_rng(0), [f"Cluster {k}" for k in chosen]
    order = rng.permutation(len(view.model.labels_))
    order = order[np.argsort(~np.isin(order, view.featured), kind="stable")]
    jitter = rng.uniform(-0.28, 0.28, len(order))
    for panel, (title, axis, values) in zip(chart.panels, measures, strict=True):
        panel.title, panel.x = title, axis
        panel.y = Axis(limits=(len(chosen) - 0.5, -0.5), names=rows, is_common=True)
        for row, k in enumerate(chosen):
            if len(own := order[(view.model.labels_[order] == k) & np.isfinite(values[order])]):
                dots = own[:_MOST_DOTS]
                panel.add(Dots(np.c_[values[dots], row + jitter[dots]], dots, k))
                box = np.c_[np.quantile(values[own], [0.25, 0.5, 0.75]), np.full(3, row)]
                look = Look(width=2, marker="o", size=6, every=(1, 3), fill="white", layer=3)
                panel.add(Line(box, look))
    if not view.periodic and (unlike := [k for k in chosen if not contrasts.peers.get(k)]):
        named = f"cluster{'s' * (len(unlike) > 1)} {listing(unlike)}"
        whose = "any cluster" if unlike == chosen else named
        chart.notes.append(f"No timing is given for {whose}: no other takes a like course.")
    if view.sizes[chosen].max() > _MOST_DOTS:
        chart.notes.append(f"Dots: {_MOST_DOTS} subjects of a cluster at most. Quartiles: all.")
    if len(columns) < len(names):
        chart.notes.append(f"The {len(columns)} of {len(names)} coordinates that differ most.")
    return view.with_omissions_noted(chart)
