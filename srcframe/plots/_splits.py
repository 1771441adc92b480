"""The plot of how the clusters split from one number of clusters to the next."""

from matplotlib.figure import Figure

from srcframe._charts.splits import splits_chart
from srcframe._charts.view import View
from srcframe._estimators.src import SRC
from srcframe.plots._figure import Target, count_axes, draw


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
