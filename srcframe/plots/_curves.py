"""The subjects' curves: against time, and against each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from srcframe._charts.curves import curves_chart, trajectories_chart
from srcframe._charts.view import Clusters, View
from srcframe._estimators.src import SRC
from srcframe.plots._figure import Target, count_axes, draw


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
    return draw(curves_chart(View(model), coordinate, count_axes(ax), clusters, max_curves), ax)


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
    is_flat = any(getattr(one, "name", "3d") != "3d" for one in np.array(ax, dtype=object).flat)
    view, given = View(model), count_axes(ax)
    return draw(trajectories_chart(view, coordinates, given, clusters, max_curves, is_flat), ax)
