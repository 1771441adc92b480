"""Tells the cycles between a recording's cuts from pauses, turns and stretches with gaps."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from srcframe._arrays import Bools, Floats
from srcframe._data.cycles.signal import Signal, longest_step
from srcframe._data.cycles.tiling import MOST_STRETCH
from srcframe._data.cycles.typical import standardised

# A duration is compared with the median of this many about it, since the cadence may change.
_NEIGHBOURS = 9
# A shape is unusual if its discordance from the median cycle is above both of these: a fixed
# amount, and a multiple of the recording's median discordance.
_LEAST_DISCORDANCE, TIMES_USUAL = 0.2, 3


def classify(signal: Signal, cuts: Floats, keep_irregular: bool) -> NDArray[np.str_]:
    """Call each stretch between two cuts a "cycle", "incomplete", a "pause" or "irregular"."""
    durations = np.diff(cuts)
    if len(signal.times) < 2 or not len(durations):
        return np.full(len(durations), "incomplete")
    has_gap = _has_gap(signal.times, cuts)
    if keep_irregular:
        return np.where(has_gap, "incomplete", "cycle")
    ratios = durations / median_filter(durations, _NEIGHBOURS, mode="mirror")
    distances = discordances(signal.shapes(cuts[:-1], cuts[1:]))
    most = max(_LEAST_DISCORDANCE, TIMES_USUAL * np.median(distances))
    is_odd = (distances > most) | (ratios < 1 / MOST_STRETCH)
    kinds = [has_gap, ratios > MOST_STRETCH, is_odd]
    return np.select(kinds, ["incomplete", "pause", "irregular"], "cycle")


def _has_gap(times: Floats, cuts: Floats) -> Bools:
    steps = np.diff(times)
    first = (times.searchsorted(cuts[:-1], "right") - 1).clip(0, len(steps) - 1)
    last = (times.searchsorted(cuts[1:]) - 1).clip(0, len(steps) - 1)
    longest = np.array([steps[a : b + 1].max(initial=0) for a, b in zip(first, last, strict=True)])
    is_long = longest > longest_step(times, np.diff(cuts))
    return np.asarray(is_long | (cuts[1:] <= times[0]) | (cuts[:-1] >= times[-1]))


def discordances(shapes: Floats) -> Floats:
    """Return 1 less the concordance of each shape (N, n, D) with their median."""
    shapes = standardised(shapes)
    median = np.median(shapes, axis=0)
    sizes = np.sum(shapes**2 + median**2, axis=(1, 2))
    return np.asarray(np.sum((shapes - median) ** 2, axis=(1, 2)) / np.where(sizes > 0, sizes, 1))
