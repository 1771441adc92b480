"""The public plots, each of which builds a chart and draws it with matplotlib."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from pandas.api.types import is_list_like

from srcframe._charts.curves import curves_chart, trajectories_chart
from srcframe._charts.cycles import cycles_chart
from srcframe._charts.membership import membership_chart
from srcframe._charts.modes import modes_chart
from srcframe._charts.search import convergence_chart, selection_chart
from srcframe._charts.splits import splits_chart
from srcframe._charts.templates import templates_chart
from srcframe._charts.view import Clusters, View
from srcframe._charts.warps import warps_chart
from srcframe._data.curves import Curves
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


def templates(
    model: SRC,
    coordinates: str | Sequence[str] | None = None,
    *,
    ax: Target = None,
    clusters: Clusters = None,
    level: float = 0.95,
    derivative: int = 0,
) -> Figure:
    """Draw each cluster's template, in a pointwise band that says how well it is known.

    Up to six clusters share a panel for each coordinate; more get panels of their own.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    coordinates : str or list of str, default=None
        The names of the coordinates to draw. None takes the first 12, or the first 3 with more
        than six clusters.
    ax : Axes, array of Axes or Figure, default=None
        An axes for each coordinate, or one for each cluster and coordinate.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    clusters : int or list of int, default=None
        The clusters to draw. None draws all, or the 25 largest.
    level : float, default=0.95
        The probability that the band holds the template at one time.
    derivative : {0, 1, 2}, default=0
        1 draws the templates' velocities, and 2 their accelerations.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> figure = plots.templates(model, level=0.9)
    >>> [panel.get_ylabel() for panel in figure.axes]
    ['x0', 'x1']
    """
    chart = templates_chart(View(model), coordinates, count_axes(ax), clusters, level, derivative)
    return draw(chart, ax)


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
    return draw(warps_chart(View(model), count_axes(ax), clusters, max_curves, lead), ax)


def modes(
    model: SRC,
    coordinates: str | Sequence[str] | None = None,
    *,
    ax: Target = None,
    clusters: Clusters = None,
) -> Figure:
    """Draw each cluster's template, plus and minus two standard deviations of each mode.

    The gain comes first, if the model has one. It is drawn with the offset that goes with it, so
    that the curves grow about the baseline that the fit found.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model, with a gain or with modes of variation.
    coordinates : str or list of str, default=None
        The names of the coordinates to draw. None takes the first 3, or only the first with more
        than four clusters.
    ax : Axes, array of Axes or Figure, default=None
        An axes for each coordinate and mode, of which the gain is one; or that many for each
        cluster. An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    clusters : int or list of int, default=None
        The clusters to draw. None draws all, or the 25 largest.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2, variation={"gain": True, "modes": 1}).fit(data.curves)
    >>> figure = plots.modes(model, "x0", clusters=0)
    >>> [panel.get_title("left") for panel in figure.axes]
    ['Cluster 0, gain', 'Cluster 0, mode 0']
    """
    return draw(modes_chart(View(model), coordinates, count_axes(ax), clusters), ax)


def membership(
    model: SRC, covariate: Any = None, *, ax: Target = None, clusters: Clusters = None
) -> Figure:
    """Draw each cluster's posterior probability against a number, a date or a category.

    For a number or a date, a line joins the means in up to 12 bins of equal count. For a category,
    the mean at each of the 12 commonest levels is drawn. Means use all subjects, but at most 1,000
    get a dot.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    covariate : str, Series or array-like of shape (N,), default=None
        The name of one of the fit's covariates; None takes the first. Give any other as a Series
        indexed by subject, or as an array in the subjects' order.
    ax : Axes, array of Axes or Figure, default=None
        An axes for each cluster, or one for all.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    clusters : int or list of int, default=None
        The clusters to draw. None draws all, or the 25 largest.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> plots.membership(model, "v").axes[0].get_xlabel()
    'v'
    """
    return draw(membership_chart(View(model), covariate, count_axes(ax), clusters), ax)


def selection(model: SRC, *, ax: Target = None) -> Figure:
    """Draw the criterion against the number of clusters, with the chosen number ringed.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model, usually with a list for `n_clusters`.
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
    >>> model = SRC(n_clusters=[1, 2], criterion="bic").fit(data.curves)
    >>> plots.selection(model).axes[0].get_ylabel()
    'BIC (lower is better)'
    """
    return draw(selection_chart(View(model), count_axes(ax)), ax)


def convergence(model: SRC, *, ax: Target = None, n_clusters: int | None = None) -> Figure:
    """Draw how far each start was below the best objective, per subject, after each iteration.

    Starts that ran on a subsample are measured against the best of them, as the objective grows
    with the sample.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    ax : Axes or Figure, default=None
        The axes to draw on.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.
    n_clusters : int, default=None
        One of the numbers of clusters that were tried. None takes the chosen one.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> from srcframe import SRC, plots, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> plots.convergence(model).axes[0].get_xlabel()
    'iteration'
    """
    return draw(convergence_chart(View(model), count_axes(ax), n_clusters), ax)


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
    return draw(splits_chart(View(model), count_axes(ax)), ax)


def cycles(
    recordings: Curves,
    cycles: Curves,
    *,
    subjects: Sequence[Hashable] | None = None,
    ax: Target = None,
) -> Figure:
    """Draw each recording with its cuts, and shade what was left out.

    It draws the 12 recordings of which most was left out, and about 25 cycles of each.

    Parameters
    ----------
    recordings : Curves
        The uncut recordings.
    cycles : Curves
        What `split_cycles` made of them.
    subjects : id or list of ids, default=None
        The subjects whose recordings are drawn. None takes all.
    ax : Axes, array of Axes or Figure, default=None
        Axes for each recording.
        An empty figure is laid out for you. None makes a new one, unknown to pyplot.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe import Curves, plots
    >>> times = np.arange(0, 10, 0.01)
    >>> walk = Curves.from_arrays([np.sin(2 * np.pi * (times - 0.3)).clip(0)], times, ids=["a"])
    >>> plots.cycles(walk, walk.split_cycles()).axes[0].get_title("left")
    'a: 9 cycles, 10% left out'
    """
    if subjects is not None:
        subjects = list(subjects) if is_list_like(subjects) else [subjects]
    return draw(cycles_chart(recordings, cycles, subjects, count_axes(ax)), ax)
