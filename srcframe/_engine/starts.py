"""First partitions: k-means on several views of the subjects, since each view wins somewhere."""

import warnings
from collections.abc import Iterator
from itertools import count

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._engine.model import State
from srcframe._engine.steps import Steps
from srcframe._engine.templates import penalised


def views(steps: Steps, pooled: State) -> dict[str, Floats]:
    """Features (N, ·) by name, most promising first. `pooled` is the one-cluster fit."""
    model, data, n = steps.model, steps.data, len(steps.data)
    sums, warps = steps.sums(pooled), pooled.alignment.warps[:, 0]
    # How each subject pulls at the template, in the model's own metric: whitened residuals
    # that can be compared across grids.
    pulls = sphered(sums.subject_scores, penalised(model, sums.information[0]) / n)
    timing = sphered(warps, pooled.parameters.warp_covariances[0])
    units = np.maximum(data.spread, 1e-6)[:, None]
    aligned = data.interpolate(model.warped(warps, data.times, data.offsets))
    found = {
        "residuals": np.hstack([pulls, timing]),
        "covariates": data.cohort.covariates,
        "aligned curves": (aligned / units).reshape(n, -1),
        "raw curves": (data.sketch / units).reshape(n, -1),
        "warps": warps,
    }
    if (graph := data.cohort.neighbours) is not None:
        # Averaging over neighbourhoods brings out a difference too faint to see in one subject.
        blurred = found["residuals"]
        for _ in range(3):
            blurred = (blurred + graph @ blurred) / (1 + graph.sum(axis=1))[:, None]
        found = {"neighbourhoods": blurred} | found
    if model.shared_template:
        found = {"warps": warps} | found
    return {name: features for name, features in found.items() if features.size}


def sphered(rows: Floats, covariance: Floats) -> Floats:
    return np.linalg.solve(np.linalg.cholesky(covariance), rows.T).T


def informed(
    features: dict[str, Floats], n_clusters: int, rng: np.random.Generator
) -> Iterator[tuple[str, Floats]]:
    """Endless starts, each a name and responsibilities. Later rounds try less, to vary more."""
    for round_ in count():
        for name, rows in features.items():
            labels = k_means(rows, n_clusters, 1 if round_ else 4, rng)
            yield name, np.eye(n_clusters)[labels]


def at_random(n: int, n_clusters: int, rng: np.random.Generator) -> Iterator[tuple[str, Floats]]:
    while True:
        shares = rng.uniform(size=(n, n_clusters))
        yield "random", shares / shares.sum(axis=1, keepdims=True)


def k_means(rows: Floats, n_clusters: int, tries: int, rng: np.random.Generator) -> Ints:
    """Labels, numbered in order of appearance so that equal partitions look equal."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        # Too few distinct rows leave a cluster empty, which EM repairs or reports.
        warnings.simplefilter("ignore", ConvergenceWarning)
        means = KMeans(n_clusters, n_init=tries, random_state=int(rng.integers(2**31))).fit(rows)
    _, first, labels = np.unique(means.labels_, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[labels]
