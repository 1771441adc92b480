"""Finds a template's most prominent peak, and the same peak in each draw of a subject's curve."""

from typing import NamedTuple

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._inference.curve_derivatives import central

# A neighbouring peak with this share of the prominence is another feature, and not a ripple.
_RIVAL = 0.05
# An end of the curve can cut the highest peak's prominence, so this share of the greatest will do.
_PROMINENT = 0.5
_ROUNDING = 1e-9
# This stands for any time beyond the grid. An infinity would spoil the quantiles beside it.
_FAR = 1e12


class Basin(NamedTuple):
    """The template times of a peak, and of the troughs that part it from its neighbours."""

    start: float
    peak: float
    stop: float


def most_prominent(
    times: Floats, heights: Floats, supported: Bools, eligible: Bools
) -> Basin | None:
    """The highest of the prominent peaks at eligible times, within the supported stretches."""
    from scipy.signal import find_peaks  # slow to import

    rows, candidates = np.flatnonzero(supported), []
    for run in np.split(rows, 1 + np.flatnonzero(np.diff(rows) > 1)):
        peaks, found = find_peaks(own := heights[run], prominence=_ROUNDING * np.abs(heights).max())
        for i in np.flatnonzero(eligible[run[peaks]]):
            size, peak = found["prominences"][i], peaks[i]
            rivals = peaks[found["prominences"] >= _RIVAL * size]
            first = rivals[rivals < peak].max(initial=found["left_bases"][i])
            last = rivals[rivals > peak].min(initial=found["right_bases"][i])
            start, stop = first + own[first:peak].argmin(), peak + own[peak : last + 1].argmin()
            candidates.append((size, own[peak], Basin(*times[run[[start, peak, stop]]])))
    least = _PROMINENT * max((size for size, _, _ in candidates), default=0.0)
    prominent = [(height, basin) for size, height, basin in candidates if size >= least]
    return max(prominent)[1] if prominent else None


def peak_of_draws(
    grid: Floats, warped: Floats, heights: Floats, values: Floats, basin: Basin, level: float
) -> tuple[Floats, float]:
    """The time of the peak of `heights` (S, n) with its interval, and the `values` there.

    What lies at or beyond an end of the grid is NaN.
    """
    places = _highest(warped, heights, basin)
    times = central(grid[0] + places * (grid[1] - grid[0]), level)
    times[(times < grid[0]) | (times > grid[-1])] = np.nan
    if np.isnan(times[0]):
        return times, np.nan
    # Each draw's own maximum would be too high, and the mean at one time blurred by the warps.
    # So the value is taken where each draw reaches the typical template time of the peak.
    stage = np.median(_at(warped, places))
    after = np.sum(warped < stage, axis=1).clip(1, len(grid) - 1)
    low, high = _at(warped, after - 1.0), _at(warped, after + 0.0)
    reached = after - (high - stage) / np.maximum(high - low, 1e-12)
    return times, float(np.median(_at(values, reached)))


def _highest(warped: Floats, heights: Floats, basin: Basin) -> Floats:
    """Each draw's highest peak in the basin, as a place (S,) between the grid's indices."""
    rows, last = np.arange(len(heights)), heights.shape[1] - 1
    inside, rises = (warped >= basin.start) & (warped <= basin.stop), np.diff(heights) > 0
    is_top = inside.copy()
    is_top[:, 1:] &= rises
    is_top[:, :-1] &= ~rises
    # A draw with a shoulder in place of the peak gets its highest point in the basin.
    candidates = np.where(is_top.any(axis=1, keepdims=True), is_top, inside)
    best = np.where(candidates, heights, -np.inf).argmax(axis=1)
    missed = ~inside.any(axis=1)
    best[missed] = np.abs(warped[missed] - basin.peak).argmin(axis=1)
    before, top, after = (heights[rows, (best + step).clip(0, last)] for step in (-1, 0, 1))
    bend = 2 * top - before - after
    vertex = np.divide(after - before, 2 * bend, out=np.zeros(len(rows)), where=bend > 0)
    return np.select([best == 0, best == last], [-_FAR, _FAR], best + vertex.clip(-0.5, 0.5))


def _at(curves: Floats, places: Floats) -> Floats:
    """Each curve (S, n) at its own place, by the parabola through the three nearest points."""
    places = places.clip(0, curves.shape[1] - 1)
    middle = places.round().astype(np.int64).clip(1, curves.shape[1] - 2)
    before, own, after = (curves[np.arange(len(curves)), middle + step] for step in (-1, 0, 1))
    u = places - middle
    return own + u * (after - before) / 2 + u**2 * (after + before - 2 * own) / 2
