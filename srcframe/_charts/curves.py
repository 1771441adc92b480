"""The subjects' curves: against time, and against each other."""

from collections.abc import Sequence

import numpy as np

from srcframe._charts.chart import Axis, Chart, Line, Paths, by_cluster
from srcframe._charts.style import Look
from srcframe._charts.view import Clusters, View
from srcframe._errors import InputError, listing

_MOST_STACKED = 8


def curves_chart(
    view: View,
    coordinate: str | None = None,
    n_axes: int | None = None,
    clusters: Clusters = None,
    max_curves: int | None = 100,
    scrolls: bool = False,
) -> Chart:
    """Observed beside aligned curves. A page that `scrolls` has room for larger panels."""
    chosen, (column, *more) = view.clusters(clusters), view.columns(coordinate, 1)
    if more:
        raise InputError("`curves` draws one coordinate. Call it once for each.")
    across = 1 if len(chosen) <= 4 else 2 if len(chosen) <= 12 else 3
    if scrolls:
        across = 1 if len(chosen) <= _MOST_STACKED else 2
    height = 1.25 if across == 3 else 1.7 if len(chosen) > 3 else 3.4 - 0.5 * len(chosen)
    chart = Chart(n_axes, len(chosen), 2, across=across, height=height)
    times, values = view.curves.times, view.curves.values[:, column]
    own_name = view.time_name
    if view.units.per_subject:
        times = times - times[np.repeat(view.curves.offsets[:-1], np.diff(view.curves.offsets))]
        own_name = f"{own_name} from start"
    observed, means = view.own_clock.place(times), view.templates()[0]
    name = view.titled(view.curves.coordinates[column], 32 if height > 2 else 22)
    for k, (left, right) in zip(chosen, chart.groups, strict=True):
        members, heading = view.members(k, max_curves)
        (pieces, subjects), warped = view.pieces(members, [column]), view.warped(members)[1]
        left.add(Paths([np.c_[observed[rows], values[rows]] for rows in pieces], subjects, k))
        paths, owners, origins = [], [], []
        for rows, subject in zip(pieces, subjects, strict=True):
            paths += (parts := view.within_period(warped[rows], values[rows]))
            owners += [subject] * len(parts)
            origins += [part[:, 1] for part in view.within_period(warped[rows], observed[rows])]
        right.add(Paths(paths, owners, k, origins))
        if view.sizes[k]:
            right.add(Line(np.c_[view.place(), means[k, :, column]], chart.mean(k)))
        chart.name(left, k, heading if chart.overlaid or across > 1 else f"{heading}, observed")
        if chart.overlaid:
            left.title = "Observed"
        right.title = "Aligned" if chart.overlaid else f"Cluster {k}, aligned"
        left.x = Axis(view.own_clock.titled(own_name), view.own_clock, is_common=True)
        right.x = view.time_axis("aligned ")
        left.y, right.y = Axis(name, is_common=True), Axis(is_common=True)
    chart.same_scale("y")
    two_clocks = view.units.per_subject or view.periodic
    for panels in [chart.panels[::2], chart.panels[1::2]] if two_clocks else [chart.panels]:
        chart.same_scale("x", panels)
    return view.with_omissions_noted(chart)


def trajectories_chart(
    view: View,
    coordinates: Sequence[str] | None = None,
    n_axes: int | None = None,
    clusters: Clusters = None,
    max_curves: int | None = 100,
    is_flat: bool = False,
) -> Chart:
    chosen, columns = view.clusters(clusters), view.columns(coordinates, 3 - is_flat)
    names = [view.curves.coordinates[column] for column in columns]
    if len(columns) not in (2, 3):
        raise InputError(
            f"A trajectory needs two or three coordinates, not {listing(names)}. Name them in "
            "`coordinates`; for one, use `curves`."
        )
    chart = by_cluster(n_axes, len(chosen), aspect=0.95, solid=len(columns) == 3)
    values, means = view.curves.values[:, columns], view.templates()[0][..., columns]
    start = Look(width=0, marker="o", size=4 if chart.is_crowded else 6, fill="white", layer=4)
    for k, (panel,) in zip(chosen, chart.groups, strict=True):
        members, heading = view.members(k, max_curves)
        pieces, subjects = view.pieces(members, columns)
        panel.add(Paths([values[rows] for rows in pieces], subjects, k))
        if view.sizes[k]:
            first = means[k, np.isfinite(means[k]).all(axis=1)][:1]
            panel.add(Line(means[k], chart.mean(k)), Line(first, start))
        chart.name(panel, k, heading)
        for letter, name in zip("xyz", names, strict=False):
            axis = panel.axis(letter)
            axis.label = view.titled(name, 32 if len(chosen) <= 4 else 22)
            axis.is_common = not chart.solid
            # Numbers around many small boxes would hide the paths.
            axis.names = [] if chart.solid and len(chart.panels) > 4 else None
    chart.same_scale("xyz"[: len(columns)])
    # Coordinates of like range may well be an outline's, and if not, lose little by this.
    if n_axes is None and not chart.solid:
        width, height = (np.ptp(axis.limits or (0, 1)) for axis in (panel.x, panel.y))
        chart.is_to_scale = bool(0.5 < width / height < 2)
    if chart.panels[0].z.names == []:
        chart.notes.append("All boxes have the same scales.")
    return view.with_omissions_noted(chart)
