"""Tests whether groups have equal means, by permuting Welch's statistic.

If the outcome has one distribution in all groups, the test holds its level at any size. If only the
means are equal, it does so in large groups, because each mean is weighted by its own precision.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from srcframe._arrays import Bools, Floats, Ints

_PERMUTATIONS = 4999
# Where every group is this large, Welch's approximation serves and permuting would be slow.
_LARGE = 1000
_BATCH_CELLS = 500_000
# Each group's variance borrows this many observations from that of all subjects. Otherwise a few
# members who agree by chance dominate the permutations, and a skewed outcome loses its power.
_BORROWED = 0.5
# Statistics within this relative distance differ by rounding alone.
_TIED = 1e-9


def equal_means(outcomes: Floats, groups: Ints, seed: int) -> Floats:
    """The p-value of each column of `outcomes` (S, p). No group from 0 to the last is empty."""
    p_values, varies = np.ones(outcomes.shape[1]), np.ptp(outcomes, axis=0) > 0
    if varies.any():
        values = outcomes[:, varies] - outcomes[:, varies].mean(axis=0)
        p_values[varies] = _p_values(values / values.std(axis=0, ddof=1), groups, seed)
    return p_values


def _p_values(values: Floats, groups: Ints, seed: int) -> Floats:
    # Sorting makes the permutations independent of the order of the subjects.
    ordered, sizes = np.sort(values, axis=0), np.bincount(groups)
    n_distinct = 1 + np.count_nonzero(np.diff(ordered, axis=0), axis=0)
    observed, precisions = _statistics(values, groups[None], sizes, n_distinct == 2)
    approximate = _welch_p_values(observed[0], precisions[:, 0], sizes)
    if sizes.min() >= _LARGE:
        return approximate
    above, reached = np.zeros((2, values.shape[1]))
    slack = _TIED * (1 + observed)
    for shuffled in _shuffles(np.sort(groups), seed):
        permuted = _statistics(ordered, shuffled, sizes, n_distinct == 2)[0]
        above += np.sum(permuted > observed + slack, axis=0)
        reached += np.sum(permuted >= observed - slack, axis=0)
    # Repeated values tie many permutations. Counting half of them (the mid-p value) keeps the test
    # from being very conservative.
    counts = np.where(n_distinct < len(values), (above + reached) / 2, reached)
    p_values = (1 + counts) / (1 + _PERMUTATIONS)
    # A correction for many outcomes needs p-values below the least that the permutations can give.
    return np.where(reached == 0, np.minimum(p_values, approximate), p_values)


def _shuffles(groups: Ints, seed: int) -> Iterator[Ints]:
    rng, batch = np.random.default_rng(seed), max(_BATCH_CELLS // len(groups), 1)
    for done in range(0, _PERMUTATIONS, batch):
        yield rng.permuted(np.tile(groups, (min(batch, _PERMUTATIONS - done), 1)), axis=1)


def _statistics(
    values: Floats, groupings: Ints, sizes: Ints, is_binary: Bools
) -> tuple[Floats, Floats]:
    """The statistic (B, p) for each of the `groupings` (B, S), and the means' precisions (K, B, p).

    The columns of `values` have a variance of 1.
    """
    powers, n = np.hstack([values, values**2]), sizes[:, None, None]
    totals = np.array([(groupings == k).astype(float) @ powers for k in range(len(sizes))])
    sums, squares = np.split(totals, 2, axis=2)
    means = sums / n
    variances = (squares - sums * means + _BORROWED) / (n - 1 + _BORROWED)
    # With two values, equal means imply equal variances. Pooling them gives Pearson's statistic.
    precisions = n / np.where(is_binary, 1, variances)
    centre = np.sum(precisions * means, axis=0) / precisions.sum(axis=0)
    return np.sum(precisions * (means - centre) ** 2, axis=0), precisions


def _welch_p_values(statistics: Floats, precisions: Floats, sizes: Ints) -> Floats:
    k, freedom = len(sizes), np.maximum(sizes - 1, 1)[:, None]
    excess = np.sum((1 - precisions / precisions.sum(axis=0)) ** 2 / freedom, axis=0) / (k**2 - 1)
    return fdtrc(k - 1, 1 / (3 * excess), statistics / (k - 1) / (1 + 2 * (k - 2) * excess))
