"""Recognises the visits of a cohort, whose clock must not be scaled or moved for each subject."""

import numpy as np

from srcframe._arrays import Ints
from srcframe._data.curves import Curves
from srcframe._input.cells.column_names import has_word
from srcframe._rules import MOST_VISITS

# Fewer points, in unequal numbers, are the visits of a cohort, where a short record ended early.
_LEAST_FOR_MOVEMENT = 15
# The last time on an axis of ages in years lies in this range.
_OLDEST = (5, 120)
_CALENDAR = ("day", "week", "month", "year", "visit", "wave")


def is_cohort(curves: Curves) -> bool:
    """Whether these are visits, among which a short curve is one that was cut short."""
    lengths, form = _lengths(curves), curves.time_format
    if form.cycles is not None or not len(lengths):
        return False
    is_slow = has_word(form.label, _CALENDAR)
    most = MOST_VISITS if is_slow else _LEAST_FOR_MOVEMENT - 1
    return bool(np.median(lengths) <= most and np.ptp(lengths) > 0) or is_by_age(curves)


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
