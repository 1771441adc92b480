"""Covers a signal with stretched copies of one cycle, by dynamic programming."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from srcframe._arrays import Bools, Floats, Ints
from srcframe._data.cycles.rule import POINTS
from srcframe._data.cycles.signal import Signal, longest_step

MOST_STRETCH = 1.5
"""A cycle lasts at most this many times as long as is usual, and at least its reciprocal."""
# A stretch that agrees less with the cycle is better left uncovered.
_LEAST_AGREEMENT = 0.5
_LENGTHS = np.arange(round(POINTS / MOST_STRETCH), round(POINTS * MOST_STRETCH) + 1)
_SHORTEST, _LONGEST = int(_LENGTHS[0]), int(_LENGTHS[-1])


def tile(signal: Signal, cycle: Floats, period: float) -> tuple[Floats, Floats]:
    """Return the times at which the copies of a cycle (n, D) start and end.

    A copy may reach beyond the signal or into a gap. Otherwise a part of a cycle would be
    matched as a whole one.
    """
    scales = cycle.std(axis=0)
    scales[scales == 0] = np.inf
    copies, step, found = _copies(cycle / scales), period / POINTS, []
    longest = longest_step(signal.times, period)
    for first, last in _sessions(signal.times, 2 * MOST_STRETCH * period):
        edges = first + step * np.arange(-_LONGEST, (last - first) / step + _LONGEST)
        seen = signal.covers(edges[:-1] + step / 2, longest)
        found.append(edges[_best_cover(signal.means(edges) / scales, seen, copies)])
    starts, ends = np.concatenate(found).T
    return starts, ends


def resampled(cycle: Floats, length: int) -> Floats:
    """Return a cycle (n, D) at the centres of `length` equal bins."""
    old, new = ((np.arange(n) + 0.5) / n for n in (len(cycle), length))
    return np.column_stack([np.interp(new, old, column, period=1) for column in cycle.T])


def _sessions(times: Floats, longest: float) -> Iterator[tuple[float, float]]:
    """The first and the last time of each stretch between long gaps, which need no search."""
    breaks = np.flatnonzero(np.diff(times) > longest)
    return zip(times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]], strict=True)


def _copies(cycle: Floats) -> Floats:
    """The cycle at every length, as (D, longest, lengths). Zeros fill each up at its start."""
    copies = np.zeros((cycle.shape[1], _LONGEST, len(_LENGTHS)))
    for k, length in enumerate(_LENGTHS.tolist()):
        copies[:, -length:, k] = resampled(cycle, length).T
    return copies


def _best_cover(values: Floats, seen: Bools, copies: Floats) -> Ints:
    """The first bin and the end (N, 2) of the copies that do not overlap and gain the most."""
    size = len(values)
    known = np.pad(seen * 1.0, (_LONGEST, 0))
    padded = np.pad(values.T, ((0, 0), (_LONGEST, 0))) * known
    # Window e holds the bins before edge e.
    windows, masks = (sliding_window_view(each, _LONGEST, axis=-1) for each in (padded, known))
    best, lengths = np.zeros(_LONGEST + size + 1), np.zeros(size + 1, dtype=np.int64)
    # No copy both starts and ends within a block, so that its ends are independent.
    for start in range(0, size + 1, _SHORTEST):
        ends = np.arange(start, min(start + _SHORTEST, size + 1))
        gains = _gains(windows[:, ends], masks[ends], copies)
        totals = best[_LONGEST + ends[:, None] - _LENGTHS] + gains
        running = np.maximum.accumulate(np.r_[best[_LONGEST + start - 1], totals.max(axis=1)])
        best[_LONGEST + ends] = running[1:]
        lengths[ends] = np.where(np.diff(running) > 0, _LENGTHS[totals.argmax(axis=1)], 0)
    found, end = [], size
    while end > 0:
        if lengths[end]:
            found.append((max(end - lengths[end], 0), end))
        end -= lengths[end] or 1
    return np.array(found[::-1], dtype=np.int64).reshape(-1, 2)


def _gains(windows: Floats, masks: Floats, copies: Floats) -> Floats:
    """What each copy gains at each end (ends, lengths): more, the better it agrees.

    The agreement is Lin's concordance, with the means taken out. Unlike a correlation it is low
    for a faint likeness, such as the sway of someone who stands.
    """

    def tails(each: Floats) -> Floats:
        return np.asarray(each[..., ::-1].cumsum(axis=-1)[..., _SHORTEST - 1 :])

    counts = tails(masks)
    own, other, divisor = tails(windows), masks @ copies, np.maximum(counts, 1)
    products = np.sum(windows @ copies - own * other / divisor, axis=0)
    squares = tails(np.sum(windows**2, axis=0)) + masks @ np.sum(copies**2, axis=0)
    squares -= np.sum(own**2 + other**2, axis=0) / divisor
    agreement = 2 * products / np.maximum(squares, 1e-9)
    # A gain for each bin would stretch copies into pauses, and one for each copy shrink them.
    return np.asarray(counts / np.sqrt(_LENGTHS) * (agreement - _LEAST_AGREEMENT))
