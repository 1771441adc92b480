"""Warns of angles that jump by a turn."""

from collections.abc import Iterator

import numpy as np

from srcframe._arrays import Floats, owners_of
from srcframe._data.curves import Curves

_TURNS = {"2π": 2 * np.pi, "360": 360.0}


def wrapped_angle_warnings(curves: Curves) -> Iterator[str]:
    """Name each coordinate that leaves an angle's range at one end and returns at the other."""
    owner = owners_of(curves.offsets)
    for name, column in zip(curves.coordinates, curves.values.T, strict=True):
        seen = ~np.isnan(column)
        values = column[seen]
        steps = np.abs(np.diff(values))[np.diff(owner[seen]) == 0]
        for label, turn in _TURNS.items():
            if len(steps) and _in_range(values, turn) and (count := _crossings(steps, turn)):
                yield (
                    f"{name!r} looks like an angle that wraps around: it jumps by about {label} "
                    f"in {count:,} of its {len(steps):,} steps. Such jumps make false clusters. "
                    "If it is an angle, set `preprocess: unwrap`."
                )


# The plug-in `unwrap` applies the same two rules, and a test holds them together.
def _in_range(values: Floats, turn: float) -> bool:
    low, high, rounding = values.min() / turn, values.max() / turn, 0.002
    if turn % 1 and not (values % 1).any():  # whole numbers are scores, not radians
        return False
    return bool(max(-low, high) <= 0.5 + rounding or max(-low, high - 1) <= rounding)


def _crossings(steps: Floats, turn: float) -> int:
    """Count the jumps, if they outnumber middling steps and are ordinary but for the turn."""
    jumps, small = steps[steps > turn * 2 / 3], steps[steps < turn / 3]
    if not len(small) or len(jumps) <= len(steps) - len(jumps) - len(small):
        return 0
    return len(jumps) if turn - np.median(jumps) < 2 * np.quantile(small, 0.99) else 0
