"""Learns one mean cycle from all recordings, and cuts each of them at the start of that cycle."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.ndimage import median_filter

from srcframe._arrays import Floats
from srcframe._data.cycles.crossings import rises
from srcframe._data.cycles.period import repeating_coordinates
from srcframe._data.cycles.regular import TIMES_USUAL, discordances
from srcframe._data.cycles.rule import POINTS, CycleRule
from srcframe._data.cycles.signal import Signal
from srcframe._data.cycles.tiling import tile
from srcframe._data.cycles.typical import (
    Typical,
    best_shift,
    rolled_to,
    standardised,
    typical_cycle,
)

# A signal rests while it is within this share of its range from its lowest or highest level.
_BAND = 0.05
# A foot is in the air for over this share of a stride. A sine is in the band for 0.14 of its cycle.
_LEAST_REST = 0.25
# An onset lies within this share of a period from where the mean cycle puts it.
_NEAR = 0.25
# So many recordings decide which coordinates repeat.
_MOST_VOTERS = 6


def learn_rule(signals: Sequence[Signal], rule: CycleRule) -> CycleRule | None:
    """Add the coordinates that repeat, their mean cycle and its start. None if none repeats."""
    columns = np.arange(len(rule.coordinates))
    if len(columns) > 1:
        voters = signals[:: -(-len(signals) // _MOST_VOTERS)]
        votes = np.sum([repeating_coordinates(signal) for signal in voters], axis=0)
        columns = columns[2 * votes > votes.max()]
    signals = [Signal(signal.times, signal.values[:, columns]) for signal in signals]
    found = [(own, each) for own in signals if len(columns) and (each := typical_cycle(own))]
    if not found:
        return None
    cycles = [standardised(each.cycle) for _, each in found]
    # The most central cycle, which settles whether the usual one is a step or a stride.
    central = max(cycles, key=lambda one: sum(best_shift(one, other)[1] for other in cycles))
    usual = Typical(float(np.median([each.period for _, each in found])), central)
    reference = np.mean([standardised(_matched(each, usual).cycle) for _, each in found], axis=0)

    onsets = [
        _onset([own.values[:, d] for own, _ in found], reference[:, d]) for d in range(len(columns))
    ]
    first = int(np.argmax(np.abs(onsets)))
    order = [first, *(d for d in range(len(columns)) if d != first)]
    start = _start(reference[:, first], onsets[first])
    return replace(
        rule,
        coordinates=tuple(rule.coordinates[d] for d in columns[order]),
        period=usual.period,
        reference=tuple(map(tuple, np.roll(reference[:, order], -start, axis=0).tolist())),
        onset=onsets[first],
    )


def starts_by_shape(signal: Signal, rule: CycleRule) -> Floats:
    """Return the times at which the signal passes the start of the rule's mean cycle."""
    if (typical := typical_cycle(signal)) is None:
        return np.empty(0)
    period, cycle = _matched(typical, Typical(rule.period, np.array(rule.reference)))
    starts, ends = tile(signal, cycle, period)
    if rule.onset:
        values, height = rule.onset * signal.values[:, 0], float(np.ptp(cycle[:, 0]))
        return _onsets(signal.times, values, starts, ends, period, height)
    times = _junctions(signal, starts, ends, period)
    return times[(times >= signal.times[0]) & (times <= signal.times[-1])]


def _junctions(signal: Signal, starts: Floats, ends: Floats, period: float) -> Floats:
    """The times at which one copy of the cycle gives way to the next.

    Beside a pause, a copy may hold a part of the pause. So its free end counts only if the copy
    fits about as well as the others.
    """
    if len(starts) < 2:
        return np.empty(0)
    meet = starts[1:] - ends[:-1] < _NEAR * period
    distances = discordances(signal.shapes(starts, ends))
    fits = distances <= TIMES_USUAL * np.median(distances)
    free = np.r_[starts[fits & np.r_[True, ~meet]], ends[fits & np.r_[~meet, True]]]
    return np.union1d(free, (starts[1:] + ends[:-1])[meet] / 2)


def _matched(own: Typical, usual: Typical) -> Typical:
    """A recording's cycle from the start of the usual one.

    A step of one walker may be a stride of another. So the cycle is halved or doubled if that
    brings both its duration and its shape nearer to the usual.
    """
    for other in (own.part(2), own.doubled()):
        before, after = (abs(np.log(each.period / usual.period)) for each in (own, other))
        fits = [best_shift(each.cycle, usual.cycle)[1] for each in (own, other)]
        if after < before and fits[1] > fits[0]:
            return Typical(other.period, rolled_to(other.cycle, usual.cycle))
    return Typical(own.period, rolled_to(own.cycle, usual.cycle))


def _onset(signals: Sequence[Floats], cycle: Floats) -> Literal[-1, 0, 1]:
    """The direction in which a coordinate leaves its rest, or 0 if it has none."""
    # A force may be flat under load too. If it is measured downwards, its rest is the top, at 0.
    low, high = np.median([np.quantile(each, [0.1, 0.9]) for each in signals], axis=0)
    signs: list[Literal[-1, 1]] = [-1, 1] if abs(high) < _BAND * (high - low) else [1, -1]
    for sign in signs:
        if _rest(sign * cycle)[1] >= _LEAST_REST * POINTS:
            return sign
    return 0


def _rest(cycle: Floats) -> tuple[int, int]:
    """The point at which a cycle ends its longest stay at its lowest level, and that length."""
    cycle = median_filter(cycle, 9, mode="wrap")  # or noise would interrupt the stay
    above = np.flatnonzero(cycle > cycle.min() + _BAND * np.ptp(cycle))
    if not len(above):
        return 0, 0
    lengths = np.diff(above, prepend=above[-1] - POINTS) - 1
    return int(above[lengths.argmax()]), int(lengths.max())


def _start(cycle: Floats, onset: int) -> int:
    return _rest(onset * cycle)[0] if onset else int(cycle.argmin())


def _onsets(
    times: Floats, values: Floats, starts: Floats, ends: Floats, period: float, height: float
) -> Floats:
    """The times near these boundaries of cycles at which the values leave their rest."""
    expected = np.union1d(starts, ends)
    # Each onset has a level of its own, since a sensor may drift.
    rests = ends[:, None] - _LEAST_REST * period * np.linspace(0, 1, 25)
    rests = rests[(rests[:, -1] >= times[0]) & (rests[:, 0] <= times[-1])]
    if not len(rests):
        return np.empty(0)
    levels = np.median(np.interp(rests, times, values), axis=1)
    # The median passes over a turn, in which the foot is not lifted.
    level = np.interp(times, rests.mean(axis=1), median_filter(levels, 3, mode="nearest"))
    found = rises(times, values - level - _BAND * height)
    if not len(found):
        return found
    nearest = found[((found[1:] + found[:-1]) / 2).searchsorted(expected)]
    return np.unique(nearest[np.abs(nearest - expected) < _NEAR * period])
