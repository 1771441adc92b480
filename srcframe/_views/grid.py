"""Puts curves on the one even grid that views see, and says which curves fill it."""

import numpy as np

from srcframe._arrays import Bools, Floats, owners_of
from srcframe._prepare.data import Data

_POINTS = (4, 128)
# Held level beyond its ends, a curve that is shorter than nearly all would resemble none of them.
_SHORTEST = 0.1
_MARGIN = 0.9


def grid_size(data: Data) -> int:
    """The number of points of the median curve."""
    return max(int(np.median(np.diff(data.offsets)[data.seen])), _POINTS[0])


def on_grid(data: Data, size: int, times: Floats | None = None) -> Floats:
    """The curves (N, D, n), at their own times or at others (T,). Long ones are averaged down."""
    times, most = data.times if times is None else times, _POINTS[1]
    if size <= most:
        return data.interpolate(times, size)
    fine = data.interpolate(times, -(-size // most) * most)
    return fine.reshape(*fine.shape[:2], most, -1).mean(axis=3)


def least_span(data: Data) -> float:
    """The part of the time domain that a curve must span for the views to judge it."""
    return _MARGIN * float(np.quantile(_spans(data)[data.seen], _SHORTEST))


def is_long_enough(data: Data, least: float) -> Bools:
    return (_spans(data) >= least) & data.counts.all(axis=1)


def _spans(data: Data) -> Floats:
    """For each curve, the shortest time from first to last value of any coordinate."""
    times = np.where(np.isnan(data.values), np.nan, data.times[:, None])
    first, last = np.full((2, len(data), times.shape[1]), np.nan)
    np.fmin.at(first, owners_of(data.offsets), times)
    np.fmax.at(last, owners_of(data.offsets), times)
    return np.nan_to_num(last - first).min(axis=1)
