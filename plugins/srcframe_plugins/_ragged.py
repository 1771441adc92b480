"""What the preprocessors need to know of the rows of `Curves`."""

from typing import TYPE_CHECKING

import numpy as np

from srcframe_plugins._types import Floats, Ints

if TYPE_CHECKING:
    from srcframe import Curves


def owners_of(curves: "Curves") -> Ints:
    return np.repeat(np.arange(len(curves)), np.diff(curves.offsets))


def clock_of(curves: "Curves", time_scale: str) -> Floats:
    """Each row's time, or its fraction of its subject's duration. A lone point is in the middle."""
    if time_scale == "common":
        return curves.times
    owner = owners_of(curves)
    first, last = curves.times[curves.offsets[owner]], curves.times[curves.offsets[owner + 1] - 1]
    middle = np.full(len(owner), 0.5)
    return np.divide(curves.times - first, last - first, out=middle, where=last > first)


def subjects_named(curves: "Curves", positions: Ints) -> str:
    distinct = np.unique(positions)
    names = ", ".join(repr(curves.ids[i]) for i in distinct[:8])
    rest = f" and {len(distinct) - 8} more" if len(distinct) > 8 else ""
    return f"subject{'s' * (len(distinct) > 1)} {names}{rest}"
