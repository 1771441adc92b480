"""Plots of how the fit was found: the number of clusters, and the run from each start."""

from matplotlib.figure import Figure

from srcframe._charts.search import convergence_chart, selection_chart
from srcframe._charts.view import View
from srcframe._estimators.src import SRC
from srcframe.plots._figure import Target, count_axes, draw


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
