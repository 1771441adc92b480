"""The plot of how each subject's time maps to the template's."""

from matplotlib.figure import Figure

from srcframe._charts.view import Clusters, View
from srcframe._charts.warps import warps_chart
from srcframe._estimators.src import SRC
from srcframe.plots._figure import Target, count_axes, draw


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
