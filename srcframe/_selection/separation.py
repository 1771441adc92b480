"""The evidence that two clusters which touch are two groups, and not one population cut in two.

Each subject gets a position on the line from one cluster to the other: its distance from the first
less that from the second, with itself left out of its own cluster. Two groups leave a valley in the
density of these positions. A cut through one population leaves none.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import ndtr, ndtri

from srcframe._arrays import Floats, Ints
from srcframe._em.e_step import squared_mahalanobis
from srcframe._em.estimate import Estimate
from srcframe._numerics.valley import deepest_valley
from srcframe._rules import (
    CLEAR_GAIN,
    CLEAR_P,
    GAIN_BY_SKEW,
    LEAST_GROUP,
    MOST_EXCESS,
    NULL_MEAN_OF_SEARCH,
    NULL_MEAN_OF_VIEWS,
    NULL_SD,
    SAME_ORDER,
    WEAK_P,
)

Finding = Literal["apart", "overlapping", "unclear", "not apart", "too small"]

N_BINS = 36
BIN_EDGES = np.linspace(-1, 2, N_BINS + 1)
"""The bins of the positions, on a scale that has the clusters' medians at 0 and 1."""


@dataclass(frozen=True)
class Pair:
    cluster: int
    other: int
    sizes: list[int]
    """The distinct subjects of each that took part."""
    z: float
    """The valley's score in standard deviations above that of a cut through one population."""
    adjusted_p_value: float
    """For the number of pairs, by Benjamini and Hochberg (1995)."""
    valley_density: float
    counts: list[list[int]]
    """The histograms of the positions: in `cluster`, in `other`, and of any subjects between."""
    criterion_gain: float | None = None
    """How much worse the criterion is with the two merged, where the model can be trusted."""

    @property
    def p_value(self) -> float:
        return float(ndtr(-self.z))

    @property
    def finding(self) -> Finding:
        gain = self.criterion_gain or 0.0
        if min(self.sizes) < LEAST_GROUP:
            return "too small"
        if self.adjusted_p_value < CLEAR_P:
            return "apart"
        if gain >= CLEAR_GAIN + GAIN_BY_SKEW * sum(self.sizes):
            return "overlapping"
        return "unclear" if self.p_value < WEAK_P or gain > 0 else "not apart"

    @property
    def is_supported(self) -> bool:
        return self.finding in ("apart", "overlapping")


@dataclass(frozen=True)
class Separation:
    """The pairs that touch. They are the shortest links that join all non-empty clusters."""

    n_clusters: int
    pairs: tuple[Pair, ...] = ()

    @property
    def n_supported(self) -> int:
        return sum(pair.is_supported for pair in self.pairs)

    @property
    def n_likely(self) -> int:
        """The number of pairs with at least weak evidence."""
        return sum(pair.is_supported or pair.finding == "unclear" for pair in self.pairs)

    @property
    def verdict(self) -> str | None:
        if self.n_clusters == 1:
            return None
        if self.n_supported == self.n_clusters - 1:
            return "supported"
        return "partly supported" if self.n_supported else "unsupported"

    @property
    def total(self) -> float:
        """The evidence in all. A pair with less than weak evidence counts against it."""
        return float(sum(pair.z + ndtri(WEAK_P) for pair in self.pairs))

    def renumbered(self, numbers: Ints) -> "Separation":
        """The same evidence, with cluster k called `numbers[k]`, and the lower of a pair first."""
        pairs = []
        for pair in self.pairs:
            a, b, counts = int(numbers[pair.cluster]), int(numbers[pair.other]), pair.counts
            if a > b:
                a, b, counts = b, a, [counts[side][::-1] for side in (1, 0, 2)]
            pairs.append(replace(pair, cluster=a, other=b, counts=counts))
        return replace(self, pairs=tuple(sorted(pairs, key=lambda p: (p.cluster, p.other))))


def separation_by_views(distances: Floats, labels: Ints, n_clusters: int) -> Separation:
    """The separation under V views, from the squared distances (V, S, S) between the subjects.

    A subject's distance from a cluster is the mean of those from the nearest quarter of its
    members, since a real group is seldom a ball. They stay squared, as their roots would make a
    valley at any cut through a line.
    """
    others = distances + np.diag(np.full(len(labels), np.inf))
    found = np.zeros((*distances.shape[:2], n_clusters))
    for k in np.unique(labels):
        count = max(int(np.sum(labels == k)) // 4, 1)
        nearest = np.partition(others[:, :, labels == k], count - 1)[:, :, :count]
        found[:, :, k] = np.nan_to_num(nearest.mean(axis=2), posinf=0.0)
    return _separation(found, labels, NULL_MEAN_OF_VIEWS)


def separation_by_model(estimate: Estimate) -> Separation:
    """The separation under a fitted mixture, by the Mahalanobis distances from its clusters."""
    data, state = estimate.likelihood.data, estimate.state
    kept = distinct_subjects(estimate)
    labels = state.labels[data.first_curves][kept]
    density = data.sum_by_subject(state.alignment.log_density)[kept]
    # How a subject's trials differ from each other has no part in its distance from a cluster.
    pooled = data.mean_by_subject if state.parameters.has_subject_level else data.sum_by_subject
    squares = pooled(squared_mahalanobis(estimate.likelihood, state))[kept]
    own, sizes = (np.arange(len(kept)), labels), np.maximum(np.bincount(labels)[labels], 2)
    found = np.sqrt(np.maximum((squares + 2 * density[own])[:, None] - 2 * density, 0))
    # Had a subject been left out of its template, its residuals would be up to this much larger.
    found[own] *= sizes / (sizes - 1)
    return _separation(found[None], labels, NULL_MEAN_OF_SEARCH)


def distinct_subjects(estimate: Estimate) -> Ints:
    """The subjects that count as evidence. Copies do so only in a cluster that has little else."""
    data, state = estimate.likelihood.data, estimate.state
    seen = data.seen_subjects[data.weights[data.seen_subjects] > 0]
    density, labels = (
        data.sum_by_subject(state.alignment.log_density),
        state.labels[data.first_curves],
    )
    firsts = seen[np.unique(density[seen].round(9), axis=0, return_index=True)[1]]
    is_thin = np.bincount(labels[firsts], minlength=state.n_clusters) < LEAST_GROUP
    return np.union1d(firsts, seen[is_thin[labels[seen]]])


def _separation(distances: Floats, labels: Ints, null: float) -> Separation:
    """The separation, from each subject's distances (V, S, K) from the clusters in V measures."""
    present = np.unique(labels)
    members = ((k, distances[:, labels == k]) for k in present)
    differences = [own[..., present] - own[..., [k]] for k, own in members]
    means, sds = (np.stack([f(d, axis=1) for d in differences], axis=1) for f in (np.mean, np.std))
    gaps = means + means.mT
    spreads = sds + sds.mT + 1e-9 * np.abs(gaps) + 1e-300
    lengths = np.mean(gaps / spreads, axis=0)
    tree = minimum_spanning_tree(np.triu(lengths - lengths.min() + 1, 1))
    pairs = [
        _pair(distances, labels, int(present[i]), int(present[j]), spreads[:, i, j], null)
        for i, j in zip(*tree.nonzero(), strict=True)
    ]
    # scipy.stats has this adjustment, but takes longer to import than a small fit takes.
    raw = np.array([pair.p_value for pair in pairs])
    scaled = raw * len(raw) / np.sum(raw <= raw[:, None], axis=1)
    adjusted = (replace(p, adjusted_p_value=float(scaled[raw >= p.p_value].min())) for p in pairs)
    return Separation(distances.shape[2], tuple(adjusted))


def _pair(distances: Floats, labels: Ints, a: int, b: int, spreads: Floats, null: float) -> Pair:
    """Test one pair on the mean of the V positions, each over its spread within the two."""
    by_view = (distances[..., a] - distances[..., b]) / spreads[:, None]
    positions = by_view.mean(axis=0)
    # Leaving out the members of a third cluster that lie between the two would make a false valley.
    sums, is_member = distances[..., a] + distances[..., b], np.isin(labels, [a, b])
    is_near = sums <= np.median(sums[:, is_member], axis=1, keepdims=True)
    sides = labels == a, labels == b, (is_near.mean(axis=0) > 0.5) & ~is_member
    groups = [positions[side] for side in sides]
    valley = deepest_valley(*groups)
    first, second = np.median(groups[0]), np.median(groups[1])
    scaled = ((group - first) / (second - first or 1.0) for group in groups)
    counts = [np.histogram(group, BIN_EDGES)[0].tolist() for group in scaled]
    alike = by_view[_rank_correlations(by_view[:, is_member], positions[is_member]) > SAME_ORDER]
    scores = [deepest_valley(*(own[side] for side in sides)).score for own in alike]
    sizes = [len(groups[0]), len(groups[1])]
    sd = NULL_SD[0] + NULL_SD[1] / min(sizes) ** 0.5
    z = (min([valley.score, *(score + MOST_EXCESS * sd for score in scores)]) - null) / sd
    return Pair(a, b, sizes, z, 1.0, valley.density, counts)


def _rank_correlations(rows: Floats, other: Floats) -> Floats:
    """Spearman's correlation of each row with `other`. A constant row has none."""
    ranks = np.vstack([other, rows]).argsort(axis=1, kind="stable").argsort(axis=1)
    return np.atleast_2d(np.corrcoef(ranks))[0, 1:] * (np.ptp(rows, axis=1) > 0)
