"""Permutation tests of the largest t² over the columns of a table and the pairs of groups."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._parallel.workers import one_library_thread, share_out
from srcframe._prepare.design import Design

# A batch of permutations holds this many labels: enough to be worth a worker, and 80 MB.
_BATCH_LABELS = 10_000_000
# The entries of the largest array that is worked on at once.
_AT_ONCE = 1_000_000
# Standardised values, and statistics, that agree to this share differ by rounding alone.
_ROUNDING = 1e-9

Moments = Iterator[tuple[Floats, Floats]]
"""For each pair of groups, the difference of their means and its variance, each (B, J)."""


class Paired:
    """The paired t of each column, under permutations of each subject's conditions."""

    def __init__(self, design: Design, rows: Floats) -> None:
        self._values = design.unit_means(rows).reshape(design.n_subjects, len(design.names), -1)
        self._pairs = design.pairs
        self.observed: Ints = design.groups.reshape(design.n_subjects, -1)
        self.width = self._values.size

    def moments(self, orders: Ints) -> Moments:
        subjects = np.arange(len(self._values))
        for pair in self._pairs:
            one, other = (self._values[subjects, orders[..., k]] for k in pair)
            one -= other
            yield one.mean(axis=1), one.var(axis=1, ddof=1) / len(subjects)


class Unpaired:
    """The two-sample t of each column, under permutations of the subjects.

    Where all subjects have as many trials, the groups' variances are pooled. Otherwise each group
    has its own, as in Welch's t. A mean of few trials varies more than one of many, so such
    subjects are not exchangeable. Each is therefore divided by its own standard deviation, and
    multiplied by that of the subject whose place it takes.
    """

    def __init__(self, design: Design, rows: Floats) -> None:
        # The subjects of one cell have the same group and the same number of trials.
        cells = np.c_[design.groups, design.trials]
        cells, self.observed = np.unique(cells, axis=0, return_inverse=True)
        means = design.unit_means(rows)
        self._groups, self._pairs, self._sizes = cells[:, 0], design.pairs, design.sizes
        self._scales = _scales(design, rows, means, cells[:, 1])
        scales = self._scales[self.observed]
        self._values = (means - np.average(means, axis=0, weights=scales**-2)) / scales
        self._squares, self._is_pooled = self._values**2, design.is_balanced
        self.width = len(design.names) * rows.shape[1]

    def moments(self, cells: Ints) -> Moments:
        sums, squares = np.zeros((2, len(self._sizes), len(cells), self._values.shape[1]))
        for cell, (group, scale) in enumerate(zip(self._groups, self._scales, strict=True)):
            members = (cells == cell).astype(float)
            sums[group] += scale * (members @ self._values)
            squares[group] += scale**2 * (members @ self._squares)
        sizes = self._sizes[:, None, None]
        means = sums / sizes
        squares = np.maximum(squares - sizes * means**2, 0)
        pooled = squares.sum(axis=0) / np.sum(sizes - 1)
        variances = (pooled if self._is_pooled else squares / (sizes - 1)) / sizes
        for one, other in self._pairs:
            yield means[one] - means[other], variances[one] + variances[other]


def _scales(design: Design, rows: Floats, means: Floats, trials: Ints) -> Floats:
    """The relative standard deviation (C, J) of a mean of each number of trials.

    The variances between and within subjects are estimated by moments, without the groups.
    """
    departures = rows[design.tested] - means[design.unit_of]
    within = np.sum(departures**2, axis=0) / max(len(departures) - len(means), 1)
    between = np.maximum(means.var(axis=0, ddof=1) - within * np.mean(1 / design.trials), 0)
    variances = between + within / trials[:, None] + _ROUNDING**2
    return np.sqrt(variances / variances.max(axis=0))


Table = Paired | Unpaired


@dataclass(frozen=True, eq=False)
class Test:
    """The test of one table. The first three arrays are (P, J), for pairs of groups and columns."""

    differences: Floats
    errors: Floats
    statistics: Floats
    largest: Floats
    """The largest statistic under each permutation, of which the first is the observed one."""

    @property
    def p_values(self) -> Floats:
        """The p-values that allow for all pairs and columns."""
        return _upper_tail(self.largest, self.statistics)

    def margins(self, level: float) -> Floats:
        """Half the width of a band that excludes 0 just where the p-value is below 1 − level.

        It is infinite if the permutations allow no such p-value.
        """
        is_usual = _upper_tail(self.largest, self.largest) >= round(1 - level, 12)
        critical = self.largest[is_usual].max() / (1 - _ROUNDING)
        if is_usual.all():
            return np.where(self.errors > 0, np.inf, 0.0)
        return np.sqrt(critical) * self.errors


def permutation_tests(
    design: Design, tables: Sequence[Floats], n_permutations: int, seed: int, n_jobs: int | None
) -> list[Test]:
    """Test each table, which has a row for each curve, under the same permutations."""
    kind = Paired if design.is_paired else Unpaired
    prepared: list[Table] = [kind(design, rows) for rows in tables]
    observed = prepared[0].observed
    with one_library_thread():
        if is_exhaustive(design, n_permutations):
            every = np.array(list(product(*map(_arrangements, np.atleast_2d(observed)))))
            every = every.reshape(-1, *observed.shape)
            is_other = (every != observed).reshape(len(every), -1).any(axis=1)
            others = _largest_under(prepared, every[is_other])
        else:
            batch = max(_BATCH_LABELS // observed.size, 1)
            firsts = range(0, n_permutations, batch)
            tasks = [(min(batch, n_permutations - first), seed + first) for first in firsts]
            others = np.hstack(list(share_out(_largest, prepared, tasks, n_jobs)))
        tests = []
        for table, largest in zip(prepared, others, strict=True):
            moments = np.array(list(table.moments(observed[None])))[:, :, 0]
            differences, errors, statistics = _studentised(moments[:, 0], moments[:, 1])
            tests.append(Test(differences, errors, statistics, np.r_[statistics.max(), largest]))
    return tests


def is_exhaustive(design: Design, n_permutations: int) -> bool:
    """Whether the design has so few distinct permutations that all are taken."""
    if design.is_paired:
        count = math.factorial(len(design.names)) ** design.n_subjects
    else:
        sizes = np.unique(np.c_[design.groups, design.trials], axis=0, return_counts=True)[1]
        count = math.prod(map(math.comb, sizes.cumsum().tolist(), sizes.tolist()))
    return count <= int(n_permutations) + 1


def _arrangements(labels: Ints) -> Iterator[Ints]:
    """Each distinct order of the labels."""
    rest = labels[labels != labels[0]]
    for order in _arrangements(rest) if len(rest) else [rest]:
        for places in combinations(range(len(labels)), len(rest)):
            arranged = np.full_like(labels, labels[0])
            arranged[list(places)] = order
            yield arranged


def overall_p_values(tests: Sequence[Test]) -> tuple[Floats, Floats]:
    """Each test's p-value; and the same adjusted for all tests, by their least p-value."""
    ranks = np.array([_upper_tail(test.largest, test.largest) for test in tests])
    return ranks[:, 0], _upper_tail(-ranks.min(axis=0), -ranks[:, 0])


def _largest(tables: list[Table], count: int, seed: int) -> Floats:
    """Each table's largest statistic under `count` random permutations, (tables, count)."""
    copies = np.repeat(tables[0].observed[None], count, axis=0)
    return _largest_under(tables, np.random.default_rng(seed).permuted(copies, axis=-1))


def _largest_under(tables: list[Table], permuted: Ints) -> Floats:
    found = np.zeros((len(tables), len(permuted)))
    for table, largest in zip(tables, found, strict=True):
        step = max(_AT_ONCE // table.width, 1)
        for rows in (slice(first, first + step) for first in range(0, len(permuted), step)):
            for moments in table.moments(permuted[rows]):
                largest[rows] = np.maximum(largest[rows], _studentised(*moments)[2].max(axis=1))
    return found


def _studentised(differences: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """The differences, their standard errors and t², with rounding errors set to 0."""
    differences = np.where(np.abs(differences) > _ROUNDING, differences, 0.0)
    # A difference without any spread gets a large t, and the same one in every permutation.
    errors = np.sqrt(np.maximum(variances * (variances > _ROUNDING**2), _ROUNDING * differences**2))
    ratios = np.divide(differences, errors, out=np.zeros_like(errors), where=errors > 0)
    return differences, errors, ratios**2


def _upper_tail(reference: Floats, values: Floats) -> Floats:
    """The fraction of `reference` that is at least each value, but for rounding."""
    below = np.searchsorted(np.sort(reference), values - _ROUNDING * np.abs(values))
    return (len(reference) - below) / len(reference)
