"""Finds whether a signal repeats, and its period, by comparing it with itself a lag later."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from srcframe._arrays import Floats
from srcframe._data.cycles.signal import Signal

LEAST_CYCLES = 3
_LEAST_SAMPLES = 6  # in a cycle
_WINDOWS, _BINS = 48, 24
_LAG_RATIO = 1.02
# A window may repeat at a lag this many places from the recording's own: a quarter more or less.
_LEEWAY = 11
# An exact repetition has 1. With that leeway, noise and random walks reach about 0.5.
_LEAST_LIKENESS = 0.75
# Every multiple of the period fits too, so the shortest lag within this of the best is taken.
_TIE = 0.05
# What varies by less than this share of the signal's range is no cycle: mains hum repeats well.
_FAINT = 0.02


class Repetition(NamedTuple):
    period: float
    start: float
    """The time at which the clearest cycles begin."""
    cycle: Floats
    """Their mean (bins, D)."""


def repeating_coordinates(signal: Signal) -> list[bool]:
    """Say of each coordinate whether it repeats when it is taken alone."""
    columns = (Signal(signal.times, column[:, None]) for column in signal.values.T)
    return [find_repetition(column) is not None for column in columns]


def find_repetition(signal: Signal) -> Repetition | None:
    """Return the lag at which the signal repeats, or None if there is none.

    Each window is only two lags long, so that the cadence and the level may drift.
    """
    times = signal.times
    if len(times) <= LEAST_CYCLES * _LEAST_SAMPLES:
        return None
    shortest, longest = _LEAST_SAMPLES * np.median(np.diff(times)), np.ptp(times) / LEAST_CYCLES
    lags = np.exp(np.arange(np.log(shortest), np.log(longest), np.log(_LAG_RATIO)))
    if not len(lags):
        return None
    centres = np.quantile(times, (np.arange(_WINDOWS) + 0.5) / _WINDOWS, method="nearest")
    spans = 2 * lags[:, None]
    starts = np.clip(centres - spans / 2, times[0], times[-1] - spans)
    floors = (_FAINT * np.ptp(np.quantile(signal.values, [0.05, 0.95], axis=0), axis=0)) ** 2
    windows = (_windows(signal, *each) for each in zip(starts, lags, strict=True))
    likeness, weights = np.stack([_likeness(each, floors) for each in windows], axis=1)
    nearby = maximum_filter1d(likeness, 2 * _LEEWAY + 1, axis=0)
    scores = np.sum(nearby * weights, axis=1)
    if scores.max() < _LEAST_LIKENESS:
        return None
    # The scores have a plateau about each multiple of the period. Take the top of the first.
    first = int(np.argmax(scores >= scores.max() - _TIE))
    top = first + int(scores[first : first + 2 * _LEEWAY].argmax())
    near = np.arange(max(top - _LEEWAY, 0), min(top + _LEEWAY + 1, len(lags)))
    own = near[likeness[near].argmax(axis=0)]
    clarity = np.clip(nearby[top], 0, 1) * weights[top]
    period = np.quantile(lags[own], 0.5, weights=clarity, method="inverted_cdf")
    best = clarity.argmax()
    start = starts[own[best], best]
    cycle = _windows(signal, start[None], lags[own[best]])[0].mean(axis=0)
    return Repetition(float(period), float(start), cycle - cycle.mean(axis=0))


def _windows(signal: Signal, starts: Floats, lag: float) -> Floats:
    """Two stretches of one lag from each start on (starts, 2, bins, D), without their drift."""
    elapsed = np.arange(2 * _BINS + 1) / _BINS
    windows = signal.means(starts[:, None] + lag * elapsed).reshape(len(starts), 2, _BINS, -1)
    slopes = np.diff(windows, axis=1).mean(axis=2, keepdims=True)
    return np.asarray(windows - slopes * elapsed[:-1].reshape(2, _BINS, 1))


def _likeness(windows: Floats, floors: Floats) -> tuple[Floats, Floats]:
    """Each window's autocorrelation at its lag, and its weight, which is small in a pause."""
    variances = windows.var(axis=(1, 2))
    changes = np.mean(np.diff(windows, axis=1) ** 2, axis=(1, 2))
    moves = variances > floors + 1e-12 * np.mean(windows**2, axis=(1, 2))  # above rounding errors
    ratios = np.divide(changes, 2 * variances, out=np.ones_like(changes), where=moves)
    # The cap keeps one jolt from outweighing the rest.
    caps = np.sort(variances, axis=0)[-_WINDOWS // 5]
    weights = np.divide(variances, caps, out=moves * 1.0, where=caps > 0).clip(0, 1).sum(axis=1)
    return 1 - ratios.mean(axis=1), weights / (weights.sum() or 1)
