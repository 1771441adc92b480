"""The subjects' curves: against time, and against each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from srcframe._arrays import Floats
from srcframe._errors import InputError, listing
from srcframe._estimators.src import SRC
from srcframe.plots._canvas import Canvas, Target, by_cluster, padded
from srcframe.plots._lines import draw_lines, unbroken
from srcframe.plots._style import LITERAL, label
from srcframe.plots._view import Clusters, View


def curves(
    model: SRC,
    coordinate: str | None = None,
    *,
    ax: Target = None,
    clusters: Clusters = None,
    max_curves: int | None = 100,
) -> Figure:
    """Draw each cluster's curves as observed, beside the same curves aligned to its template.

    Each trial is a curve. Under `periodic`, the aligned curves are wrapped onto one period.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    coordinate : str, default=None
        The name of the coordinate to draw. None draws the first.
    ax : Axes, array of Axes or Figure, default=None
        Two axes for each cluster, or two for all.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    clusters : int or list of int, default=None
        The clusters to draw. None draws all, or the 25 largest.
    max_curves : int or None, default=100
        The most curves to draw of each cluster: a random sample that is the same on every
        call. None draws all.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> figure = plots.curves(model, "x1")
    >>> len(figure.axes)
    4
    """
    view = View(model)
    chosen, (column, *more) = view.clusters(clusters), view.columns(coordinate, 1)
    if more:
        raise InputError("`curves` draws one coordinate. Call it once for each.")
    across = 1 if len(chosen) <= 4 else 2 if len(chosen) <= 12 else 3
    height = 1.25 if across == 3 else 1.7 if len(chosen) > 3 else 3.4 - 0.5 * len(chosen)
    canvas = Canvas(ax, len(chosen), 2, across=across, height=height)
    times, values = view.curves.times, view.curves.values[:, column]
    own_name, aligned_name = view.time_name, view.aligned_name
    if view.units.per_subject:
        times = times - times[np.repeat(view.curves.offsets[:-1], np.diff(view.curves.offsets))]
        own_name = f"{own_name} from start"
    observed, means = view.own_clock.place(times), view.templates()[0]
    for k, (left, right) in zip(chosen, canvas.groups, strict=True):
        members, heading = view.members(k, max_curves)
        pieces, warped = unbroken(view.rows(members, [column]), times), view.warped(members)[1]
        aligned = [
            path for rows in pieces for path in view.within_period(warped[rows], values[rows])
        ]
        draw_lines(
            left, [np.c_[observed[rows], values[rows]] for rows in pieces], k, canvas.overlaid
        )
        draw_lines(right, aligned, k, canvas.overlaid)
        if view.sizes[k]:
            right.plot(view.place(), means[k, :, column], **canvas.mean(k))
        canvas.name(left, k, heading if canvas.overlaid or across > 1 else f"{heading}, observed")
        if canvas.overlaid:
            canvas.title(left, "Observed")
        canvas.title(right, "Aligned" if canvas.overlaid else f"Cluster {k}, aligned")
        name = label(view.curves.coordinates[column], 32 if height > 2 else 22)
        canvas.label(left, view.own_clock.titled(own_name), name)
        canvas.label(right, aligned_name)
        view.own_clock.dress(left.xaxis, across > 1)
        view.clock.dress(right.xaxis, across > 1)
    canvas.same_scale("y")
    two_clocks = view.units.per_subject or view.periodic
    for panels in [canvas.axes[::2], canvas.axes[1::2]] if two_clocks else [canvas.axes]:
        canvas.same_scale("x", panels)
    return view.with_omissions_noted(canvas).finish()


def trajectories(
    model: SRC,
    coordinates: Sequence[str] | None = None,
    *,
    ax: Target = None,
    clusters: Clusters = None,
    max_curves: int | None = 100,
) -> Figure:
    """Draw each cluster's paths in the plane or in space, with its template and its start.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model, with two coordinates or more.
    coordinates : list of str, default=None
        The names of two or three coordinates. None takes the first three, or two on flat axes.
    ax : Axes, array of Axes or Figure, default=None
        An axes for each cluster, or one for all. Three coordinates need `projection="3d"`.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    clusters : int or list of int, default=None
        The clusters to draw. None draws all, or the 25 largest.
    max_curves : int or None, default=100
        The most curves to draw of each cluster: a random sample that is the same on every
        call. None draws all.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> figure = plots.trajectories(model, ["x1", "x0"], clusters=0)
    >>> figure.axes[0].get_xlabel()
    'x1'
    """
    view = View(model)
    is_flat = any(getattr(one, "name", "3d") != "3d" for one in np.array(ax, dtype=object).flat)
    chosen, columns = view.clusters(clusters), view.columns(coordinates, 3 - is_flat)
    names = [view.curves.coordinates[column] for column in columns]
    if len(columns) not in (2, 3):
        raise InputError(
            f"A trajectory needs two or three coordinates, not {listing(names)}. Name them in "
            "`coordinates`; for one, use `curves`."
        )
    canvas = by_cluster(ax, len(chosen), aspect=0.95, solid=len(columns) == 3)
    values, means = view.curves.values[:, columns], view.templates()[0][..., columns]
    drawn = []
    for k, (panel,) in zip(chosen, canvas.groups, strict=True):
        members, heading = view.members(k, max_curves)
        paths = [values[rows] for rows in unbroken(view.rows(members, columns), view.curves.times)]
        draw_lines(panel, paths, k, canvas.overlaid)
        if view.sizes[k]:
            panel.plot(*means[k].T, **canvas.mean(k))
            panel.plot(
                *means[k, :1].T,
                "o",
                color="black",
                markerfacecolor="white",
                ms=4 if canvas.is_crowded else 6,
                zorder=4,
            )
        drawn += [*paths, means[k]]
        canvas.name(panel, k, heading)
    short = [label(name, 32 if len(chosen) <= 4 else 22) for name in names]
    if len(columns) == 3:
        _frame_in_space(canvas, np.vstack(drawn), short)
    else:
        canvas.same_scale("xy")
        for panel in canvas.axes:
            canvas.label(panel, *short)
    return view.with_omissions_noted(canvas).finish()


def _frame_in_space(canvas: Canvas, points: Floats, names: list[str]) -> None:
    # Numbers around many small boxes would hide the paths.
    crowded = len(canvas.axes) > 4
    panels: list[Any] = canvas.axes
    for panel in panels:
        for axis, name, values in zip("xyz", names, points.T, strict=True):
            getattr(panel, f"set_{axis}lim")(padded(values.min(), values.max()))
            look = {"fontsize": "x-small", "labelpad": -14} if crowded else {}
            getattr(panel, f"set_{axis}label")(name, **look, **LITERAL)
            if crowded:
                getattr(panel, f"set_{axis}ticks")([])
        panel.set_box_aspect(None, zoom=1 if crowded else 0.82)
    if crowded:
        canvas.note("All boxes have the same scales.")
