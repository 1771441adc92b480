"""The plot of the cuts on the recordings."""

from collections.abc import Hashable, Sequence

from matplotlib.figure import Figure
from pandas.api.types import is_list_like

from srcframe._charts.cycles import cycles_chart
from srcframe._data.curves import Curves
from srcframe.plots._figure import Target, count_axes, draw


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
