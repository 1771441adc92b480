"""Finds numbers, such as -999, that seem to stand for a missing value."""

import numpy as np

from srcframe._arrays import Floats

_RUNS = [float(digit * count) for digit in "789" for count in range(2, 9)]
_LARGE = [*_RUNS, *(nines - k for nines in (99, 999, 9999) for k in (1, 2))]
_LARGE += [nines + tail for nines in (99, 999, 9999) for tail in (0.9, 0.99)]
_CODES = np.unique([*_LARGE, *(-code for code in _LARGE), -9, -8, -7, -32768])


def likely_codes(values: Floats) -> list[float]:
    """The usual codes among one column's values that lie far from all the other values."""
    values = values[~np.isnan(values)]
    # A file of single precision holds 999.9 only roughly.
    coded = np.isin(values.clip(-1e30, 1e30).round(3), _CODES)
    if not coded.any():
        return []
    rest, counts = np.unique(values[~coded], return_counts=True)
    if len(rest) < 2:
        return []
    low, high = rest[0], rest[-1]
    found = []
    for code in np.unique(values[coded]).tolist():
        gap = max(low - code, code - high)
        # Where nothing else is negative, a smaller gap is telling.
        is_apart = code < 0 <= low and gap > 5 * np.median(np.diff(rest))
        # So is a value that recurs as no other does.
        is_common = np.sum(values == code) >= 5 * np.median(counts) and gap > (high - low) / 5
        if gap > high - low or is_apart or is_common:
            found.append(code)
    return found
