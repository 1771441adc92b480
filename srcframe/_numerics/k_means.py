"""k-means for first guesses. On so few rows, scikit-learn's is mostly import and checks."""

import numpy as np

from srcframe._arrays import Floats, Ints

_MOST_ITERATIONS = 300
# The centres' squared movement that counts as none, over the mean variance of the columns.
_TOLERANCE = 1e-4


def k_means(
    rows: Floats,
    n_clusters: int,
    tries: int,
    rng: np.random.Generator,
    weights: Floats | None = None,
) -> Ints:
    """The labels of the best of several tries. Too few distinct rows leave clusters empty."""
    # scikit-learn's k-means draws from this generator too, so the tests can compare the two.
    draws = np.random.RandomState(int(rng.integers(2**31)))
    rows, weights = rows - rows.mean(axis=0), np.ones(len(rows)) if weights is None else weights
    norms = np.einsum("nj,nj->n", rows, rows)
    found = [
        _lloyd(rows, norms, weights, _first_centres(rows, norms, weights, n_clusters, draws))
        for _ in range(tries)
    ]
    return by_appearance(min(found, key=lambda each: each[0])[1])


def by_appearance(labels: Ints) -> Ints:
    """Renumber the clusters by their first members, so that equal partitions look equal."""
    _, first, labels = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[labels]


def _first_centres(
    rows: Floats, norms: Floats, weights: Floats, count: int, draws: np.random.RandomState
) -> Floats:
    """Greedy k-means++: each centre is the best of a few draws."""
    chosen, nearest = list[int](), np.full(len(rows), np.inf)
    drawn = np.array([draws.choice(len(rows), p=weights / weights.sum())])
    while True:
        squares = (norms[drawn, None] + norms - 2 * rows[drawn] @ rows.T).clip(0, nearest)
        best = int(np.argmin(squares @ weights))
        chosen.append(int(drawn[best]))
        if len(chosen) == count:
            return rows[chosen]
        nearest = squares[best]
        totals = np.cumsum(weights * nearest)
        drawn = totals[:-1].searchsorted(totals[-1] * draws.uniform(size=2 + int(np.log(count))))


def _lloyd(rows: Floats, norms: Floats, weights: Floats, centres: Floats) -> tuple[float, Ints]:
    """Iterate from these centres, and give the weighted sum of squares and the labels."""
    clusters, moved = np.arange(len(centres))[:, None], np.inf
    enough = _TOLERANCE * norms.sum() / rows.size
    for _ in range(_MOST_ITERATIONS):
        squares = np.einsum("kj,kj->k", centres, centres) - 2 * (rows @ centres.T)
        labels = squares.argmin(axis=1)
        if moved <= enough:
            break
        members = (labels == clusters) * weights
        if len(empty := np.flatnonzero(~members.any(axis=1))):
            furthest = np.argsort(-(norms + squares.min(axis=1)) * (weights > 0))[: len(empty)]
            members[:, furthest] = 0.0
            members[empty[: len(furthest)], furthest] = weights[furthest]
        sizes = members.sum(axis=1, keepdims=True)
        means = np.divide(members @ rows, sizes, out=centres.copy(), where=sizes > 0)
        moved, centres = np.sum((means - centres) ** 2), means
    return float(weights @ (norms + squares.min(axis=1))), labels
