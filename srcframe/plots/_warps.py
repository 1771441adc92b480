"""The plot of how each subject's time maps to the template's."""

import numpy as np
from matplotlib.figure import Figure

from srcframe._arrays import Floats
from srcframe._estimators.src import SRC
from srcframe._results.subjects import GRID
from srcframe.plots._canvas import Target, by_cluster
from srcframe.plots._lines import draw_lines
from srcframe.plots._style import GREY
from srcframe.plots._time_axis import TimeAxis
from srcframe.plots._view import Clusters, View


def warps(
    model: SRC,
    *,
    ax: Target = None,
    clusters: Clusters = None,
    max_curves: int | None = 100,
    lead: bool = False,
) -> Figure:
    """Draw the template time that each subject has reached at each time, and each cluster's mean.

    Under `periodic`, the template time wraps, and no mean is drawn because a phase has none.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    ax : Axes, array of Axes or Figure, default=None
        An axes for each cluster, or one for all.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    clusters : int or list of int, default=None
        The clusters to draw. None draws all, or the 25 largest.
    max_curves : int or None, default=100
        The most curves to draw of each cluster: a random sample that is the same on every
        call. None draws all.
    lead : bool, default=False
        Whether to draw the template time less the subject's own, which shows small warps better.
        Above 0 a subject is early. Under `periodic`, this leaves out each curve's phase.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> plots.warps(model, lead=True).axes[0].get_ylabel()
    'time ahead'
    """
    view = View(model)
    chosen, means, span = view.clusters(clusters), view.mean_warps(), view.units.span
    # Leads are a small part of the clock, so they may need a finer unit.
    lengths = TimeAxis.of_lengths(view.clock.form, span / 10)
    if view.clock.unit:
        lengths = view.clock

    def path(before: Floats, after: Floats) -> Floats:
        # Rounded, or the axis of an unwarped fit would magnify rounding errors.
        ahead = lengths.place(span * np.round(after - before, 9))
        return np.c_[view.place(before), ahead if lead else view.place(after)]

    def paths(before: Floats, after: Floats) -> list[Floats]:
        if not wraps:
            return [path(before, after)]
        return [part[:, ::-1] for part in view.within_period(after, view.place(before))]

    canvas, wraps = by_cluster(ax, len(chosen)), view.periodic and not lead
    if view.periodic and lead:
        canvas.note("Each curve's phase, the point of the cycle at which it starts, is left out.")
    crowded, per_subject = len(chosen) > 2, view.units.per_subject
    x = "time (share)" if per_subject else view.clock.titled(view.time_name)
    y = view.aligned_name
    if lead:
        y = "ahead by (share)" if per_subject else lengths.titled(f"{view.time_name} ahead")
    for k, (panel,) in zip(chosen, canvas.groups, strict=True):
        members, heading = view.members(k, max_curves)
        before, after = view.warped(members, with_phase=not lead)
        drawn = [
            part for rows in view.rows(members, []) for part in paths(before[rows], after[rows])
        ]
        draw_lines(panel, drawn, k, canvas.overlaid)
        if not wraps:
            panel.plot(*path(GRID, GRID).T, color=GREY, linestyle=":", linewidth=1.2, zorder=4)
        if view.sizes[k] and not wraps:
            panel.plot(*path(GRID, means[k]).T, **canvas.mean(k))
        canvas.name(panel, k, heading)
        canvas.label(panel, x, y)
        for axis in (panel.xaxis,) if lead else (panel.xaxis, panel.yaxis):
            view.clock.dress(axis, crowded)
    canvas.same_scale("xy")
    return view.with_omissions_noted(canvas).finish()
