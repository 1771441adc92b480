"""The times at which a signal rises through a level."""

import numpy as np

from srcframe._arrays import Floats

# A rise counts once it has come this share of the way from the level to the peaks.
_HYSTERESIS = 0.25


def rises(times: Floats, excess: Floats) -> Floats:
    """Return the times at which `excess` rises through 0. Noise about 0 gives no further ones."""
    if not (excess > 0).any():
        return np.empty(0)
    is_high = excess >= _HYSTERESIS * np.quantile(excess[excess > 0], 0.9)
    clear = np.flatnonzero(is_high | (excess <= 0))
    last_low = clear[:-1][~is_high[clear[:-1]] & is_high[clear[1:]]]
    shares = excess[last_low] / (excess[last_low] - excess[last_low + 1])
    return np.asarray(times[last_low] + shares * (times[last_low + 1] - times[last_low]))
