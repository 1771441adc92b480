"""Puts curves on the one even grid that views see, and says which curves fill it."""

import numpy as np

from srcframe._arrays import Bools, Floats, owners_of
from srcframe._prepare.data import Data
from srcframe.seams import View
from srcframe.seams._guard import call

# Held level beyond its ends, a short curve would resemble other short ones and not its group. So it
# must cover these parts of what these quantiles of the curves cover.
_MARGINS, _QUANTILES = np.array([0.9, 0.75]), (0.1, 0.5)
_LONGEST_GAP = 0.25


def grid_size(data: Data, least: int = 4) -> int:
    """The number of points of the median curve."""
    return max(int(np.median(np.diff(data.offsets)[data.seen])), least)


def on_grid(data: Data, size: int, view: View) -> Floats:
    """The curves (N, D, n) on an even grid. Long ones are averaged down."""
    most = call(view, "most_points")
    if size <= most:
        return data.interpolate(data.times, size)
    fine = data.interpolate(data.times, -(-size // most) * most)
    return fine.reshape(*fine.shape[:2], most, -1).mean(axis=3)


def least_span(data: Data, size: int) -> float:
    """The part of the time domain that a curve must cover for the views to compare it."""
    spans = _spans(data, size)[data.counts.all(axis=1)]
    return float(np.max(_MARGINS * np.quantile(spans, _QUANTILES))) if len(spans) else 1.0


def is_long_enough(data: Data, size: int, least: float) -> Bools:
    return (_spans(data, size) >= least) & data.counts.all(axis=1)


def overlap(data: Data) -> bool:
    """Whether the curves share much of their time: most begin within one typical duration."""
    first, last = data.times[data.offsets[data.seen]], data.times[data.offsets[data.seen + 1] - 1]
    return bool(np.ptp(np.quantile(first, [0.1, 0.9])) <= np.median(last - first))


def _spans(data: Data, size: int) -> Floats:
    """The time that each curve covers in its worst coordinate. A long gap counts only in part."""
    owners, longest, spans = owners_of(data.offsets), max(_LONGEST_GAP, 3 / size), []
    for seen in ~np.isnan(data.values.T):
        steps = np.minimum(np.diff(data.times[seen]), longest) * (np.diff(owners[seen]) == 0)
        spans.append(np.bincount(owners[seen][1:], steps, len(data)))
    return np.min(spans, axis=0)
