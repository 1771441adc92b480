"""The probability of each cluster against a covariate."""

from typing import Any

from matplotlib.figure import Figure

from srcframe._charts.membership import membership_chart
from srcframe._charts.view import Clusters, View
from srcframe._estimators.src import SRC
from srcframe.plots._figure import Target, count_axes, draw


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
