"""How each subject's time maps to the template's."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.chart import Axis, Chart, Line, Paths, by_cluster
from srcframe._charts.style import DOTTED, GREY, Look
from srcframe._charts.time_axis import TimeAxis
from srcframe._charts.view import Clusters, View
from srcframe._results.subjects import GRID


def warps_chart(
    view: View,
    n_axes: int | None = None,
    clusters: Clusters = None,
    max_curves: int | None = 100,
    lead: bool = False,
) -> Chart:
    chosen, means, span = view.clusters(clusters), view.mean_warps(), view.units.span
    # Leads are a small part of the clock, so they may need a finer unit.
    lengths = view.clock if view.clock.unit else TimeAxis.of_lengths(view.clock.form, span / 10)

    def path(before: Floats, after: Floats) -> Floats:
        # Rounded, or the axis of an unwarped fit would magnify rounding errors.
        ahead = lengths.place(span * np.round(after - before, 9))
        return np.c_[view.place(before), ahead if lead else view.place(after)]

    def paths(before: Floats, after: Floats) -> list[Floats]:
        if not wraps:
            return [path(before, after)]
        return [part[:, ::-1] for part in view.within_period(after, view.place(before))]

    chart, wraps = by_cluster(n_axes, len(chosen)), view.periodic and not lead
    if view.periodic and lead:
        chart.notes.append(
            "Each curve's phase, the point of the cycle at which it starts, is left out."
        )
    ahead = lengths.titled(f"{view.time_name} ahead")
    if view.units.per_subject:
        ahead = "fraction of duration ahead"
    for k, (panel,) in zip(chosen, chart.groups, strict=True):
        members, heading = view.members(k, max_curves)
        before, after = view.warped(members, with_phase=not lead)
        drawn = [paths(before[rows], after[rows]) for rows in view.rows(members, [])]
        subjects = np.repeat(view.fit.sample.owner[members], list(map(len, drawn)))
        panel.add(Paths([part for own in drawn for part in own], subjects.tolist(), k))
        if not wraps:
            panel.add(Line(path(GRID, GRID), Look(GREY, 1.2, DOTTED, layer=4)))
        if view.sizes[k] and not wraps:
            panel.add(Line(path(GRID, means[k]), chart.mean(k)))
        chart.name(panel, k, heading)
        panel.x = view.time_axis()
        panel.y = Axis(ahead, is_common=True) if lead else view.time_axis("aligned ")
    chart.same_scale("xy")
    return view.with_omissions_noted(chart)
