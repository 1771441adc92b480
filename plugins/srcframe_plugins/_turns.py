"""Recognises an angle, and its unit, from its values."""

import numpy as np

from srcframe_plugins._types import Floats, Ints

RADIANS, DEGREES = 2 * np.pi, 360.0


def turn_shown(values: Floats, owner: Ints, period: float | None) -> float:
    """The turn at which these values wrap around, or 0. A given `period` may start anywhere."""
    if len(values) < 2:
        return 0.0
    steps = np.abs(np.diff(values))[np.diff(owner) == 0]
    for turn in [period] if period else [RADIANS, DEGREES]:
        fits = np.ptp(values) <= 1.004 * turn if period else in_range(values, turn)
        if fits and (_is_crossed(steps, turn) or _is_split(values, steps, turn)):
            return turn
    return 0.0


def in_range(values: Floats, turn: float) -> bool:
    """Whether the values lie within half a turn of zero, or between zero and a turn."""
    low, high, rounding = values.min() / turn, values.max() / turn, 0.002
    if turn % 1 and not (values % 1).any():  # whole numbers are scores, not radians
        return False
    return bool(max(-low, high) <= 0.5 + rounding or max(-low, high - 1) <= rounding)


def _is_crossed(steps: Floats, turn: float) -> bool:
    """Whether jumps outnumber middling steps, and are ordinary steps but for the turn."""
    jumps, small = steps[steps > turn * 2 / 3], steps[steps < turn / 3]
    if not len(small) or len(jumps) <= len(steps) - len(jumps) - len(small):
        return False
    return bool(turn - np.median(jumps) < 2 * np.quantile(small, 0.99))


def _is_split(values: Floats, steps: Floats, turn: float) -> bool:
    """Whether whole curves lie near both ends of the range, with half of it empty between."""
    if (steps > turn / 2).any() or np.ptp(values) < turn * 5 / 6:
        return False
    return bool(np.diff(np.sort(values)).max() > turn / 2)
