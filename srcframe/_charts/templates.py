"""The clusters' mean curves."""

from collections.abc import Sequence

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.chart import Axis, Band, Chart, Line, by_coordinate
from srcframe._charts.style import Look, colour, marked
from srcframe._charts.view import Clusters, View
from srcframe._results.arguments import read_derivative
from srcframe._results.landmarks import DERIVATIVES

# More lines than there are colours make a tangle.
_MOST_TOGETHER = 6


def templates_chart(
    view: View,
    coordinates: str | Sequence[str] | None = None,
    n_axes: int | None = None,
    clusters: Clusters = None,
    level: float = 0.95,
    derivative: int = 0,
) -> Chart:
    order = read_derivative(derivative)
    chosen, (values, lower, upper) = view.clusters(clusters), view.templates(level, order)
    is_shared = view.fit.model.shared_template
    headings = {0: "All clusters"} if is_shared else {k: view.heading(k) for k in chosen}
    chart, columns = lines_chart(view, view.place(), values, headings, coordinates, n_axes)
    for k, panels in zip(headings, chart.groups, strict=True):
        for column, panel in zip(columns, panels, strict=True):
            panel.x = view.time_axis("aligned ")
            if order:
                panel.y = Axis(
                    f"{DERIVATIVES[order]} of {view.titled(view.curves.coordinates[column], 20)}"
                )
            drawn = np.flatnonzero(~np.isnan(values[k, :, column]))
            for run in np.split(drawn, 1 + np.flatnonzero(np.diff(drawn) > 1)):
                if view.sizes[k] and len(run):
                    edges = lower[k, run, column], upper[k, run, column]
                    panel.add(Band(view.place()[run], *edges, colour(k), 0.2))
    if np.isnan(values[[k for k in headings if view.sizes[k]]][..., columns]).any():
        chart.notes.append("A template is not drawn where its cluster has too few observations.")
    if order and view.curves.time_format.kind != "number" and not view.units.per_subject:
        chart.notes.append(f"The {DERIVATIVES[order]} is per second{' squared' * (order - 1)}.")
    return with_scales(view, chart)


def lines_chart(
    view: View,
    places: Floats,
    values: Floats,
    headings: dict[int, str],
    coordinates: str | Sequence[str] | None = None,
    n_axes: int | None = None,
) -> tuple[Chart, list[int]]:
    """Chart a line (K, n, D) for each cluster and coordinate. Also give the coordinates' places."""
    names, is_apart = view.curves.coordinates, len(headings) > _MOST_TOGETHER
    columns = view.columns(coordinates, (3 if is_apart else 12) if n_axes is None else n_axes or 1)
    if n_axes is None and not is_apart:
        chart = by_coordinate(len(headings), len(columns))
    else:
        across = max(min(6 // len(columns), 4), 1)
        chart = Chart(n_axes, len(headings), len(columns), across=across, height=1.25)
    for (k, heading), panels in zip(headings.items(), chart.groups, strict=True):
        chart.name(panels[0], k, heading)
        for column, panel in zip(columns, panels, strict=True):
            panel.y = Axis(view.titled(names[column], 32 if chart.height > 2 else 24))
            # An empty cluster's template rests on no data, and its band would dwarf the others.
            if view.sizes[k]:
                look = marked(k) if chart.overlaid else Look(colour(k), 1.2)
                panel.add(Line(np.c_[places, values[k, :, column]], look))
    if coordinates is None and len(columns) < len(names):
        chart.notes.append(f"Only the first {len(columns)} of {len(names)} coordinates.")
    return chart, columns


def with_scales(view: View, chart: Chart) -> Chart:
    """Finish a `lines_chart`: one scale of time, and one for each coordinate."""
    chart.same_scale("x")
    for same in zip(*chart.groups, strict=True):
        chart.same_scale("y", same)
    return view.with_omissions_noted(chart)
