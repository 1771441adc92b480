"""One recording as a function of time, whatever its sampling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._data.cycles.rule import POINTS

_LONGEST_GAP = 0.2


def longest_step(times: Floats, durations: Floats | float) -> Floats:
    """Return the longest step between samples that is no gap in cycles of these durations."""
    # Where a cycle has few samples, an ordinary step is a large share of it.
    return np.asarray(np.maximum(_LONGEST_GAP * durations, 1.5 * np.median(np.diff(times))))


@dataclass(frozen=True, eq=False)
class Signal:
    """Rising times (n,) and their values (n, D), joined by straight lines across any gaps."""

    times: Floats
    values: Floats

    @classmethod
    def of(cls, times: Floats, values: Floats) -> "Signal":
        """Keep the first of the rows at each time, and only rows that have a value."""
        rows = np.flatnonzero(~np.isnan(values).all(axis=1))
        rows = rows[np.diff(times[rows], prepend=-np.inf) > 0]
        times, values = times[rows], values[rows]
        for column in values.T:
            seen = ~np.isnan(column)
            column[:] = np.interp(times, times[seen], column[seen]) if seen.any() else 0.0
        return cls(times, values)

    @cached_property
    def _integrals(self) -> Floats:
        # Centred, so that a high level does not cost the differences their digits.
        centred = self.values - self.values.mean(axis=0)
        areas = np.diff(self.times) * (centred[1:] + centred[:-1]).T / 2
        return np.pad(areas.cumsum(axis=1), ((0, 0), (1, 0)))

    def means(self, edges: Floats) -> Floats:
        """Return the means (..., n, D) between edges (..., n + 1), less the signal's own mean."""
        sums = np.stack([np.interp(edges, self.times, each) for each in self._integrals], axis=-1)
        return np.asarray(np.diff(sums, axis=-2) / np.diff(edges)[..., None])

    def shapes(self, starts: Floats, ends: Floats) -> Floats:
        """Return these stretches (N, POINTS, D), each about its own mean."""
        means = self.means(np.linspace(starts, ends, POINTS + 1, axis=-1))
        return np.asarray(means - means.mean(axis=1, keepdims=True))

    def covers(self, times: Floats, longest: Floats) -> Bools:
        """Mark the times that lie between two samples which are at most this far apart."""
        steps = np.diff(self.times, prepend=-np.inf, append=np.inf)
        return np.asarray(steps[self.times.searchsorted(times)] <= longest)
