"""A recording's typical cycle, and the shift that matches one cycle to another."""

from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.cycles.period import LEAST_CYCLES, find_repetition
from srcframe._data.cycles.rule import POINTS
from srcframe._data.cycles.signal import Signal
from srcframe._data.cycles.tiling import resampled, tile

# The typical cycle is the mean of at most this many, on either side of the clearest.
_REACH = 30
# Equal parts of a cycle are cycles themselves if they differ by less than this share of variance.
_LEAST_DIFFERENCE = 0.05
_MOST_PARTS = 8


class Typical(NamedTuple):
    period: float
    cycle: Floats
    """(POINTS, D), about its mean and from an arbitrary start."""

    def part(self, count: int) -> "Typical":
        """Return the mean of `count` equal parts."""
        parts = resampled(self.cycle, count * POINTS).reshape(count, POINTS, -1)
        return Typical(self.period / count, parts.mean(axis=0))

    def doubled(self) -> "Typical":
        return Typical(2 * self.period, resampled(np.tile(self.cycle, (2, 1)), POINTS))


def typical_cycle(signal: Signal) -> Typical | None:
    """Return the mean of the signal's cycles, or None if it does not repeat."""
    if (found := find_repetition(signal)) is None:
        return None
    near = np.abs(signal.times - found.start) < _REACH * found.period
    signal = Signal(signal.times[near], signal.values[near])
    starts, ends = tile(signal, found.cycle, found.period)
    whole = (starts >= signal.times[0]) & (ends <= signal.times[-1])
    if whole.sum() < LEAST_CYCLES - 1:
        return None
    cycles = signal.shapes(starts[whole], ends[whole])
    return Typical(found.period, cycles.mean(axis=0)).part(_count_parts(cycles))


def _count_parts(cycles: Floats) -> int:
    """How often these cycles (N, POINTS, D) repeat within themselves.

    In a noisy signal a multiple of the period can fit best. Its mean has only every k-th harmonic.
    """
    harmonics = np.fft.rfft(standardised(cycles), axis=1)
    noise = harmonics.var(axis=0, ddof=1) / len(cycles)
    power = np.sum(np.abs(harmonics.mean(axis=0)) ** 2 - noise, axis=1)
    least = (1 - _LEAST_DIFFERENCE) * power.sum()
    return max((k for k in range(2, _MOST_PARTS + 1) if power[::k].sum() > least), default=1)


def standardised(cycles: Floats) -> Floats:
    """Scale centred cycles (..., D) so that each coordinate counts alike."""
    scales = cycles.reshape(-1, cycles.shape[-1]).std(axis=0)
    return np.asarray(cycles / np.where(scales > 0, scales, 1))


def best_shift(cycle: Floats, reference: Floats) -> tuple[int, float]:
    """Return the roll of a cycle that correlates best with the reference, and that correlation."""
    own, other = (np.fft.rfft(standardised(each), axis=0) for each in (cycle, reference))
    correlations = np.fft.irfft(own.conj() * other, POINTS, axis=0).mean(axis=1) / POINTS
    return int(correlations.argmax()), float(correlations.max())


def rolled_to(cycle: Floats, reference: Floats) -> Floats:
    return np.roll(cycle, best_shift(cycle, reference)[0], axis=0)
