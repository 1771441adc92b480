"""The clusters' mean curves."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from srcframe._charts.templates import templates_chart
from srcframe._charts.view import Clusters, View
from srcframe._estimators.src import SRC
from srcframe.plots._figure import Target, count_axes, draw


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
