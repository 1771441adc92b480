"""Recognises the visits of a cohort, whose clock must not be scaled or moved for each subject."""

from itertools import pairwise

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._data.curves import Curves
from srcframe._input.cells.column_names import has_word
from srcframe._rules import MOST_VISITS

# Fewer points, in unequal numbers, are the visits of a cohort, where a short record ended early.
_LEAST_FOR_MOVEMENT = 15
# The last time on an axis of ages in years lies in this range.
_OLDEST = (5, 120)
_CALENDAR = ("day", "week", "month", "year", "visit", "wave")
# The shortest and the longest quarter of the curves are compared, up to so many of each.
_LEAST_COMPARED, _MOST_COMPARED = 8, 20
_GRID_SIZE = 12


def is_cohort(curves: Curves) -> bool:
    """Whether these are visits, among which a short curve is one that was cut short."""
    lengths, form = _lengths(curves), curves.time_format
    if form.cycles is not None or not len(lengths):
        return False
    most = MOST_VISITS if is_by_calendar(curves) else _LEAST_FOR_MOVEMENT - 1
    return bool(np.median(lengths) <= most and np.ptp(lengths) > 0) or is_by_age(curves)


def is_by_calendar(curves: Curves) -> bool:
    """Whether the name of the time says that it counts days, visits or the like."""
    return has_word(curves.time_format.label, _CALENDAR)


def are_cut_short(curves: Curves) -> bool:
    """Whether the short curves are clearly more like the start of the long ones than their whole.

    Each kind is averaged without its subjects' levels, which dropout may well depend on.
    """
    seen = [(a, b) for a, b in pairwise(curves.offsets) if b - a > 2]
    seen.sort(key=lambda rows: curves.times[rows[1] - 1] - curves.times[rows[0]])
    if len(seen) < _LEAST_COMPARED:
        return False
    count = min(len(seen) // 4, _MOST_COMPARED)
    short, long = (
        [(curves.times[a:b] - curves.times[a], curves.values[a:b]) for a, b in some]
        for some in (seen[:count], seen[-count:])
    )
    spreads = np.nanstd(curves.values, axis=0)
    own = np.mean([_course(*each, each[0][-1]) for each in short], axis=0)
    whole = np.mean([_course(*each, each[0][-1]) for each in long], axis=0)
    starts = np.mean([_course(*each, times[-1]) for each in long for times, _ in short], axis=0)
    to_start, to_whole = (
        np.sum(((own - other) / np.where(spreads > 0, spreads, 1)) ** 2)
        for other in (starts, whole)
    )
    return bool(to_start < to_whole / 4)


def _course(times: Floats, values: Floats, end: float) -> Floats:
    """A curve on an even grid from 0 to `end`, less its mean there."""
    grid = np.linspace(0, end, _GRID_SIZE)
    found = np.zeros((_GRID_SIZE, values.shape[1]))
    for a, column in enumerate(values.T):
        if (known := ~np.isnan(column)).any():
            found[:, a] = np.interp(grid, times[known], column[known])
    return found - found.mean(axis=0)


def is_by_age(curves: Curves) -> bool:
    """Whether the times are called ages, or are a few visits at own times that look like ages."""
    lengths, form = _lengths(curves), curves.time_format
    if form.kind != "number" or form.cycles is not None or not len(lengths):
        return False
    if has_word(form.label, ("age",)):
        return True
    seen = np.diff(curves.offsets) > 0
    first, last = (
        curves.times[curves.offsets[:-1][seen]],
        curves.times[curves.offsets[1:][seen] - 1],
    )
    return bool(
        (form.label.lower() in ("time", "t") or has_word(form.label, ("year",)))
        and np.median(lengths) <= MOST_VISITS
        and first.min() >= 1
        and _OLDEST[0] <= last.max() <= _OLDEST[1]
        and len(np.unique(first)) > 2
        # Recordings that follow one another on one clock do not overlap.
        and np.sum(last - first) > 2 * np.ptp(curves.times)
    )


def _lengths(curves: Curves) -> Ints:
    lengths = np.diff(curves.offsets)
    return lengths[lengths > 0]
