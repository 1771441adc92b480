"""The plot of how subjects differ from their template, in size and in shape."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from srcframe._charts.modes import modes_chart
from srcframe._charts.view import Clusters, View
from srcframe._estimators.src import SRC
from srcframe.plots._figure import Target, count_axes, draw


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
