"""Finds the values that a coordinate repeats exactly: missing-value codes, floors and ceilings."""

import numpy as np

from srcframe_plugins._noise_series import SLACK, Series
from srcframe_plugins._types import Floats, Ints

MOST_CODES = 6
# Scores have at most so many values, and a cohort so many visits.
_MOST_LEVELS, _MOST_VISITS = 101, 20
# So many values that should lie beyond the last, and do not, show that the scale ends there.
_MISSED = 10


def find_codes(series: Series) -> Floats:
    """Return the values that recur in several subjects, far from all that was measured."""
    distinct, counts = np.unique(series.values, return_counts=True)
    if len(distinct) < 3 or counts.max() < 2:
        return np.zeros(0)
    low, high = _measured_range(distinct)
    far = (distinct < low) | (distinct > high)
    # Rounded measurements at another level repeat too, but have many other values near them.
    reach = (high - low) * SLACK
    near = np.searchsorted(distinct, distinct + reach) - np.searchsorted(distinct, distinct - reach)
    likely = np.flatnonzero(far & (counts > 1) & (near <= 3) & (counts < counts.sum() / 2))
    if not len(likely):
        return np.zeros(0)
    is_measured = series.count((series.values >= low) & (series.values <= high)) > 0
    codes = []
    for value in distinct[likely[np.argsort(-counts[likely], kind="stable")][:MOST_CODES]]:
        holders = series.count(series.values == value) > 0
        if holders.sum() > 1 and is_measured[holders].any():
            codes.append(value)
    return np.array(codes)


def _measured_range(distinct: Floats) -> tuple[float, float]:
    """Widen the middle of the values up to a gap of over twice the width that is reached."""
    low = min(len(distinct) // 4 + 1, (len(distinct) - 1) // 2)
    high = len(distinct) - 1 - low
    if low == high:
        closer_below = distinct[low] - distinct[low - 1] < distinct[low + 1] - distinct[low]
        low, high = (low - 1, high) if closer_below else (low, high + 1)
    gaps = np.diff(distinct) / (2 * SLACK)
    for _ in range(2):  # what one side gains may close a gap on the other
        above = np.flatnonzero(gaps[high:] > distinct[high:-1] - distinct[low])
        below = np.flatnonzero(gaps[:low] > distinct[high] - distinct[1 : low + 1])
        high = high + int(above[0]) if len(above) else len(distinct) - 1
        low = int(below[-1]) + 1 if len(below) else 0
    return distinct[low], distinct[high]


def find_limits(series: Series) -> Floats:
    """Return the floor and the ceiling, which are infinite where there is none."""
    distinct, counts = np.unique(series.values, return_counts=True)
    limits = np.array([-np.inf, np.inf])
    visits = series.count(np.ones(len(series.values), dtype=bool))
    is_score = 5 <= len(distinct) <= _MOST_LEVELS and np.median(visits[visits > 0]) <= _MOST_VISITS
    for side, step in enumerate((1, -1)):
        own = series, distinct[::step], counts[::step]
        if _is_limit(*own) or (is_score and _ends_abruptly(*own)):
            limits[side] = distinct[::step][0]
    # Whole points out of a maximum start at 0, though nobody may have sunk so far.
    is_whole = is_score and distinct[0] >= 0 and not np.any(distinct % 1)
    if is_whole and np.isinf(limits[0]) and np.isfinite(limits[1]):
        limits[0] = 0.0
    return limits


def _ends_abruptly(series: Series, distinct: Floats, counts: Ints) -> bool:
    """Whether the counts of the first three values promise many of a further one, on even steps.

    They are continued as a Gaussian tail would be, or by their last ratio if that promises fewer.
    """
    (first, second, third), steps = counts[:3], np.diff(distinct[:3])
    promised = first**2 / second * min(first * third / second**2, 1)
    holders = np.count_nonzero(series.count(series.values == distinct[0]))
    return bool(min(promised, holders) >= _MISSED and abs(steps[0] / steps[1] - 1) < 0.1)


def _is_limit(series: Series, distinct: Floats, counts: Ints) -> bool:
    """Whether the first value is much more frequent than the next ones, and adjoins them."""
    if len(distinct) < 5:  # a few categories, whose frequencies say nothing of each other
        return False
    expected, gaps = counts[1:3].max(), np.abs(np.diff(distinct[:12]))
    width = abs(distinct[-1] - distinct[1])
    return bool(
        counts[0] > max(1.25 * expected, expected + 3 * expected**0.5)
        and gaps[0] <= SLACK * min(width / 3, max(5 * gaps[1:].max(), width / 20))
        and np.count_nonzero(series.count(series.values == distinct[0])) >= 3
    )
