"""One coordinate of all curves without its gaps, and the statistics that `robust` takes of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from srcframe_plugins._types import Bools, Floats, Ints

WINDOW = 5
# Rounded data meet thresholds exactly. This factor keeps a change of units from deciding a tie.
SLACK = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class Series:
    """The values of one coordinate, by subject and then by time."""

    values: Floats
    clock: Floats
    owners: Ints
    rows: Ints
    """Where each value is in the curves."""
    n_subjects: int

    def where(self, kept: Bools) -> Self:
        if kept.all():
            return self
        arrays = self.values[kept], self.clock[kept], self.owners[kept], self.rows[kept]
        return type(self)(*arrays, self.n_subjects)

    def count(self, marked: Bools) -> Ints:
        """Count the marked values of each subject."""
        return np.bincount(self.owners[marked], minlength=self.n_subjects)

    def of_subjects_with(self, marked: Bools) -> Self:
        return self.where((self.count(marked) > 0)[self.owners])

    @cached_property
    def lengths(self) -> Ints:
        return np.bincount(self.owners, minlength=self.n_subjects)

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """For each value, the places of its subject's first and last."""
        stops = np.cumsum(self.lengths)
        return (stops - self.lengths)[self.owners], stops[self.owners] - 1

    @cached_property
    def smooth(self) -> Floats:
        """The median of the five values around each, or of all where a subject has fewer.

        It follows slopes and steps exactly, and ignores one or two values in a row.
        """
        first, last = self.ends
        smooth = np.empty(len(first))
        if len(first) >= WINDOW:
            a, b, c, d, e = (self.values[i : len(first) - WINDOW + 1 + i] for i in range(WINDOW))
            low = np.maximum(np.minimum(a, b), np.minimum(c, d))
            high = np.minimum(np.maximum(a, b), np.maximum(c, d))
            medians = np.clip(e, np.minimum(low, high), np.maximum(low, high))
            starts = np.clip(np.arange(len(first)) - 2, first, last - WINDOW + 1)
            smooth = medians.take(starts, mode="clip")
        if (short := last - first < WINDOW - 1).any():
            owners = self.owners[short]
            smooth[short] = self.medians(self.values[short], owners)[owners]
        return smooth

    @cached_property
    def heights(self) -> Floats:
        return self.values - self.smooth

    def bends(self, tiny: float) -> tuple[Floats, Ints]:
        """Return the second differences above `tiny`, and their subjects.

        They are scaled so that, for Gaussian noise, their median is its standard deviation.
        """
        bends = np.abs(np.diff(self.values, 2)) / (0.6745 * 6**0.5)
        kept = (self.owners[2:] == self.owners[:-2]) & (bends > tiny)
        return bends[kept], self.owners[2:][kept]

    def medians(self, values: Floats, owners: Ints) -> Floats:
        """Return each subject's median of `values`, or 0 if it has none."""
        by_value = np.argsort(values)
        ranked = values[by_value[np.argsort(owners[by_value], kind="stable")]]
        counts, medians = np.bincount(owners, minlength=self.n_subjects), np.zeros(self.n_subjects)
        starts, sizes = (np.cumsum(counts) - counts)[counts > 0], counts[counts > 0]
        medians[counts > 0] = (ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2
        return medians

    def extremes(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each subject's least and greatest of `values`, or NaN if it has none."""
        seen, (low, high) = self.lengths > 0, np.full((2, self.n_subjects), np.nan)
        starts = (np.cumsum(self.lengths) - self.lengths)[seen]
        low[seen] = np.minimum.reduceat(values, starts)
        high[seen] = np.maximum.reduceat(values, starts)
        return low, high

    @cached_property
    def ranges(self) -> Floats:
        """How far each subject's running median moves."""
        low, high = self.extremes(self.smooth)
        return high - low
