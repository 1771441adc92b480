"""Standardised curves, cut into chunks of subjects."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from srcframe._arrays import Bools, Floats, Ints, gather, owners_of
from srcframe._numerics.small import resample
from srcframe._numerics.time_domain import INTERVAL, TimeDomain
from srcframe._parallel.threads import in_threads
from srcframe.seams import Cohort

T = TypeVar("T")

# Chunks bound the memory in use. They never depend on the number of cores, so nor do the sums.
_CHUNK_SUBJECTS = 1000
# In a staged cohort each subject stands for dozens of nodes of a quadrature.
_CHUNK_STAGED_SUBJECTS = 150
_CHUNK_DENSE_ENTRIES = 4_000_000
# Far more fall out of the cache; with fewer, threads wait for the interpreter.
_CHUNK_POINTS = 50_000
COARSE_POINTS = 64
FINE_POINTS = 160


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive subjects. Those with the same times and gaps share a grid, and so a whitener."""

    subjects: slice
    times: Floats  # (T,)
    values: Floats  # (D, T), 0 in the gaps
    offsets: Ints
    grid: Ints  # each subject's
    grid_times: Floats  # (G,)
    grid_observed: Bools  # (D, G)
    grid_offsets: Ints
    grid_repeats: Floats  # (D, G): how many observations each value is the mean of; 0 in the gaps

    def times_of(self, subjects: Ints) -> tuple[Floats, Ints]:
        """The times of these subjects, one after another, and their offsets."""
        places, offsets = gather(self.offsets, subjects)
        return self.times[places], offsets

    @cached_property
    def rows(self) -> Ints:
        """Where each subject's points start and stop, (N, 2)."""
        return np.column_stack([self.offsets[:-1], self.offsets[1:]])

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max())

    @property
    def cost(self) -> float:
        """The values of an average curve, by which the time for a pass over it goes."""
        return self.values.size / len(self.grid)

    @cached_property
    def grid_previous(self) -> Floats:
        previous = np.r_[-np.inf, self.grid_times]
        previous[self.grid_offsets] = -np.inf
        return previous[:-1]

    @cached_property
    def counts(self) -> Floats:
        """The number of each subject's observed values."""
        seen = self.grid_observed.sum(axis=0)
        totals = np.bincount(self.grid_of_point, seen, len(self.grid_offsets) - 1)
        return totals[self.grid].astype(float)

    @cached_property
    def grid_of_point(self) -> Ints:
        return owners_of(self.grid_offsets)


@dataclass(frozen=True, eq=False)
class Data:
    """N curves. A curve is a subject, unless `trial_of` groups consecutive ones as trials."""

    times: Floats  # (T,), sorted within each subject
    values: Floats  # (T, D), NaN in the gaps
    offsets: Ints
    cohort: Cohort
    """It has a row for each subject."""
    dense: bool = False
    """Whether each distinct grid will need a dense factor."""
    threads: int = 1
    domain: TimeDomain = INTERVAL
    limits: Floats | None = None
    """Each coordinate's floor and ceiling, (D, 2), if any has one."""
    trial_of: Ints | None = None
    """Each curve's subject, (N,)."""
    has_replicates: bool = False
    """Whether any subject of the whole cohort has several trials. A sample of it keeps this."""
    held: Ints | None = None
    """The cluster in which each curve is held, or −1 if it is free, (N,)."""
    start: Ints | None = None
    """The cluster in which the user starts each curve, (N,)."""
    repeats: Floats | None = None
    """In binned curves, how many observations each value is the mean of, (T, D)."""
    curve_terms: Floats | None = None
    """The standardised terms (N, e) of the covariates that act on the curves."""
    stages: Floats | None = None
    """In a cohort that follows one long course, a first guess of each curve's lead, (N,)."""

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def take(self, chosen: Ints) -> "Data":
        """These curves, in this order. A subject's trials must stay together."""
        rows, offsets = gather(self.offsets, chosen)
        subjects, trial_of, graph = chosen, None, self.cohort.neighbours
        if self.trial_of is not None:
            is_first = np.diff(self.trial_of[chosen], prepend=-1) != 0
            subjects, trial_of = self.trial_of[chosen[is_first]], np.cumsum(is_first) - 1
        graph = None if graph is None else graph[subjects][:, subjects]
        weights = None if self.cohort.weights is None else self.cohort.weights[subjects]
        return replace(
            self,
            times=self.times[rows],
            values=self.values[rows],
            offsets=offsets,
            cohort=Cohort(self.cohort.covariates[subjects], graph, weights),
            trial_of=trial_of,
            held=None if self.held is None else self.held[chosen],
            start=None if self.start is None else self.start[chosen],
            repeats=None if self.repeats is None else self.repeats[rows],
            curve_terms=self.terms[chosen],
            stages=None if self.stages is None else self.stages[chosen],
        )

    @property
    def terms(self) -> Floats:
        """`curve_terms`, without any columns if there are none."""
        return np.zeros((len(self), 0)) if self.curve_terms is None else self.curve_terms

    def some(self, size: int, seed: int) -> Ints:
        """Draw a few subjects that have values, and give about `size` curves of theirs in order.

        A further subject tells more than a further trial, once each subject has two.
        """
        rng, count = np.random.default_rng(seed), -(-size * len(self.cohort) // len(self))
        drawn = rng.permutation(self.seen_subjects)
        curves = self.curves_of(drawn[self.weights[drawn] > 0][: max(count, -(-size // 2))])
        if self.trial_of is None or len(curves) <= size:
            return curves
        owners = self.trial_of[curves]
        ranks = np.empty_like(curves)
        ranks[np.lexsort((rng.random(len(curves)), owners))] = np.arange(len(curves))
        ranks -= owners.searchsorted(owners)
        return curves[ranks <= np.sort(ranks)[size - 1]]

    def with_held(self, chosen: Ints, size: int, seed: int) -> Ints:
        """These curves, and about `size` more with labels, among which is every class."""
        if self.held is None:
            return chosen
        drawn = np.random.default_rng(seed).permutation(self.seen[self.held[self.seen] >= 0])
        drawn = drawn[self.weights[self.subject_of[drawn]] > 0]
        each = [drawn[self.held[drawn] == k][:2] for k in range(self.n_classes)]
        return np.unique(np.concatenate([chosen, drawn[:size], *each]))

    @cached_property
    def seen(self) -> Ints:
        """The curves that have values."""
        return np.flatnonzero(self.counts.any(axis=1))

    @cached_property
    def seen_subjects(self) -> Ints:
        return np.unique(self.subject_of[self.seen])

    @cached_property
    def subject_of(self) -> Ints:
        """Each curve's subject."""
        return np.arange(len(self)) if self.trial_of is None else self.trial_of

    @cached_property
    def first_curves(self) -> Ints:
        """Each subject's first curve."""
        return np.flatnonzero(np.diff(self.subject_of, prepend=-1))

    def curves_of(self, subjects: Ints) -> Ints:
        """The curves of these subjects that have values, in their order."""
        return self.seen[np.isin(self.subject_of[self.seen], subjects)]

    def allowed(self, n_clusters: int) -> Bools:
        """The clusters (N, K) that each curve may join."""
        if self.held is None or n_clusters == 1:  # the fits of one cluster that guide the others
            return np.ones((len(self), n_clusters), dtype=bool)
        return (self.held[:, None] < 0) | (self.held[:, None] == np.arange(n_clusters))

    @property
    def n_classes(self) -> int:
        """The number of clusters in which curves are held. They come first."""
        return 0 if self.held is None else int(self.held.max()) + 1

    @property
    def is_all_held(self) -> bool:
        return self.held is not None and bool(np.all(self.held[self.seen] >= 0))

    @cached_property
    def weights(self) -> Floats:
        """How many times each subject counts."""
        return np.ones(len(self.cohort)) if self.cohort.weights is None else self.cohort.weights

    @cached_property
    def trial_weights(self) -> Floats:
        """Weights for the curves, under which a subject counts the same with any number of them."""
        trials = np.maximum(np.bincount(self.subject_of[self.seen], minlength=len(self.cohort)), 1)
        return (self.weights * trials.mean() / trials)[self.subject_of]

    def with_subjects_balanced(self) -> "Data":
        """The data with `trial_weights` as the weights, for a fit that takes trials one by one."""
        if not self.has_replicates:
            return self
        weights = self.trial_weights[self.first_curves]
        return replace(self, cohort=replace(self.cohort, weights=weights))

    def sum_by_subject(self, rows: Floats) -> Floats:
        """Add up a row for each curve to a row for each subject."""
        return rows if self.trial_of is None else np.add.reduceat(rows, self.first_curves)

    def mean_by_subject(self, rows: Floats) -> Floats:
        return (self.sum_by_subject(rows).T / np.bincount(self.subject_of)).T

    def each_chunk(self, work: Callable[[Chunk], T]) -> Iterator[T]:
        """Run `work` on every chunk, in their order."""
        return in_threads(work, self.chunks, self.threads)

    @cached_property
    def counts(self) -> Ints:
        """The observed values of each subject and coordinate, (N, D)."""
        running = np.pad(np.cumsum(~np.isnan(self.values), axis=0), [(1, 0), (0, 0)])
        return np.diff(running[self.offsets], axis=0)

    @property
    def typical_points(self) -> float:
        """The observations in one coordinate of an average curve."""
        if self.repeats is None:
            return float(self.counts.mean())
        return float(self.repeats.sum() / self.counts.size)

    @cached_property
    def coarse_curves(self) -> Floats:
        """The curves interpolated on a coarse grid, (N, D, n). They serve first guesses only."""
        return self.interpolate(self.times)

    @cached_property
    def fine_curves(self) -> Floats:
        """The same on a finer grid, for curves of many features."""
        return self.interpolate(self.times, FINE_POINTS)

    def interpolate(self, times: Floats, size: int = COARSE_POINTS) -> Floats:
        """The coarse curves that the values would give at these times (T,)."""
        coarse_curves = np.zeros((len(self), self.values.shape[1], size))
        resample(times, np.ascontiguousarray(self.values), self.offsets, coarse_curves)
        for a, absent in enumerate(self.counts.T == 0):
            if absent.any() and not absent.all():
                coarse_curves[absent, a] = coarse_curves[~absent, a].mean(axis=0)
        return coarse_curves

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation between subjects, for each coordinate."""
        return np.sqrt(self.coarse_curves.var(axis=0).mean(axis=1))

    @cached_property
    def chunks(self) -> list[Chunk]:
        repeats = ~np.isnan(self.values) if self.repeats is None else self.repeats
        points = float(len(self.times))
        while points > _CHUNK_POINTS:
            points /= 2  # equal halves, so that 2, 4 or 8 threads finish together
        chunks, first, entries = [], 0, 0
        most = _CHUNK_STAGED_SUBJECTS if self.domain.is_course else _CHUNK_SUBJECTS
        grids: dict[bytes, int] = {}
        owners: list[int] = []
        ends_subject = np.diff(self.subject_of, append=-1).astype(bool).tolist()
        for i, (start, stop) in enumerate(pairwise(self.offsets.tolist())):
            key = self.times[start:stop].tobytes() + repeats[start:stop].tobytes()
            entries += 0 if key in grids else (stop - start) ** 2
            owners.append(grids.setdefault(key, i))
            if ends_subject[i] and (
                i + 1 >= min(len(self), first + most)
                or stop - self.offsets[first] >= points
                or (self.dense and entries >= _CHUNK_DENSE_ENTRIES)
            ):
                chunks.append(self._chunk(slice(first, i + 1), np.array(owners), repeats))
                first, entries, grids, owners = i + 1, 0, {}, []
        return chunks

    def _chunk(self, subjects: slice, owners: Ints, repeats: Bools | Floats) -> Chunk:
        offsets = self.offsets[subjects.start : subjects.stop + 1]
        rows = slice(offsets[0], offsets[-1])
        distinct, grid = np.unique(owners, return_inverse=True)
        grid_rows, grid_offsets = gather(self.offsets, distinct)
        return Chunk(
            subjects,
            np.array(self.times[rows]),
            np.ascontiguousarray(np.where(repeats[rows], self.values[rows], 0.0).T),
            offsets - offsets[0],
            grid,
            self.times[grid_rows],
            np.ascontiguousarray(repeats[grid_rows].T, bool),
            grid_offsets,
            np.ascontiguousarray(repeats[grid_rows].T, float),
        )
