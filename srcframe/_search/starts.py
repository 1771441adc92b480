"""First partitions, from several sets of features, since each is best on some data."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count

import numpy as np
from scipy.linalg import solve_triangular

from srcframe._arrays import Bools, Floats, Ints
from srcframe._em.components.templates import penalised
from srcframe._em.m_step import template_scores
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._mixture.warp_search import CoarseSearch
from srcframe._numerics.k_means import k_means
from srcframe._prepare.data import Data

Start = tuple[str, Floats]  # a name, and responsibilities

# Two subjects differ by two warps, and a one-cluster fit is apt to understate each.
_PAIR_WIDTH = 2.0
# Distances between all pairs cost the square of the subjects, and their axes the cube.
_MOST_FOR_DISTANCES = 1500
_MANY_COORDINATES = 5


class InitialFeatures:
    """Features of the subjects, from the one-cluster fit `pooled`, for k-means to start from."""

    def __init__(self, likelihood: Likelihood, pooled: State) -> None:
        self.likelihood, self.pooled = likelihood, pooled
        self.warps = pooled.alignment.warps[:, 0]

    def informed(self, n_clusters: int, rng: np.random.Generator) -> Iterator[Start]:
        """Yield starts without end, the most promising first. Later ones vary more."""
        model, cohort = self.likelihood.model, self.likelihood.data.cohort
        features: dict[str, Callable[[], Floats]] = {
            "residuals": lambda: self.residuals,
            "sizes and levels": self._sizes_and_levels,
            "clearest coordinates": lambda: self._clearest_coordinates(n_clusters),
            "covariates": lambda: cohort.covariates[self.likelihood.data.subject_of],
            "elastic graph": lambda: spectral_embedding(self.distances, n_clusters),
            "elastic distances": lambda: self.coordinates[:, : 4 * n_clusters],
            "aligned curves": lambda: self._curves(self.warps),
            "raw curves": lambda: self._curves(None),
            "warps": lambda: self.warps,
        }
        if len(self.likelihood.data) > _MOST_FOR_DISTANCES:
            del features["elastic graph"], features["elastic distances"]
        if cohort.neighbours is not None:
            features = {"neighbourhoods": self._neighbourhoods} | features
        if model.shared_template:
            features = {"warps": features["warps"]} | features
        return by_k_means(self.likelihood.data, features, n_clusters, rng)

    @cached_property
    def residuals(self) -> Floats:
        """Each subject's whitened score for the template: residuals that compare across grids."""
        likelihood, pooled = self.likelihood, self.pooled
        information, scores = template_scores(likelihood, pooled)
        metric = penalised(likelihood.model, pooled.parameters, information)[0] / len(scores)
        timing = whiten(self.warps, pooled.parameters.warp_covariances[0])
        return np.hstack([whiten(scores, metric), timing])

    @cached_property
    def distances(self) -> Floats:
        model, data = self.likelihood.model, self.likelihood.data
        return CoarseSearch(model, self.pooled.parameters).distances(data, _PAIR_WIDTH)

    @cached_property
    def coordinates(self) -> Floats:
        """Classical scaling of the elastic distances, the leading axis first."""
        centred = self.distances - self.distances.mean(axis=0)
        values, axes = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
        return (axes * np.sqrt(np.maximum(values, 0.0)))[:, ::-1]

    def _curves(self, warps: Floats | None) -> Floats:
        model, data = self.likelihood.model, self.likelihood.data
        coarse_curves = data.coarse_curves
        if warps is not None:
            coarse_curves = data.interpolate(model.warped(warps, data.times, data.offsets))
        return (coarse_curves / np.maximum(data.spread, 1e-6)[:, None]).reshape(len(data), -1)

    def _clearest_coordinates(self, n_clusters: int) -> Floats:
        """Of many coordinates, the aligned curves of the two that k-means explains best.

        In every other feature, many coordinates without groups would drown the few with them.
        """
        data, rng = self.likelihood.data, np.random.default_rng(0)
        if len(data.spread) < _MANY_COORDINATES or not self.likelihood.model.is_extended:
            return np.empty((len(data), 0))
        curves, explained = self._curves(self.warps).reshape(len(data), len(data.spread), -1), []
        for rows in (curves - curves.mean(axis=0)).transpose(1, 0, 2):
            members = np.eye(n_clusters)[k_means(rows, n_clusters, 1, rng)]
            between = np.sum((members.T @ rows) ** 2, axis=1) / np.maximum(members.sum(axis=0), 1)
            explained.append(between.sum() / max(np.sum(rows**2), 1e-300))
        return curves[:, np.argsort(explained, kind="stable")[-2:]].reshape(len(data), -1)

    def _sizes_and_levels(self) -> Floats:
        """The scores, each times the size of its loading. The other features are blind to them."""
        (loadings,) = latent_prior(self.likelihood.model, self.pooled.parameters).loadings
        return self.pooled.alignment.scores[:, 0] * np.linalg.norm(loadings, axis=(1, 2))

    def _neighbourhoods(self) -> Floats:
        """The residuals averaged over neighbours, which brings out a faint difference."""
        data = self.likelihood.data
        graph, blurred = data.cohort.neighbours, data.mean_by_subject(self.residuals)
        for _ in range(3):
            blurred = (blurred + graph @ blurred) / (1 + graph.sum(axis=1))[:, None]
        return blurred[data.subject_of]


def whiten(rows: Floats, covariance: Floats) -> Floats:
    if not rows.size:
        return rows
    return solve_triangular(np.linalg.cholesky(covariance), rows.T, lower=True).T


def spectral_embedding(distances: Floats, n_clusters: int) -> Floats:
    """Embed the graph of nearest neighbours, which can follow a cluster drawn out in time."""
    n = len(distances)
    nearest = np.argsort(distances, kind="stable")[:, : 1 + np.clip(n // (2 * n_clusters), 3, 10)]
    # The faint complete graph keeps the embedding defined where the other falls apart.
    graph = np.full((n, n), 1e-2 / n) * np.exp(-distances / max(distances.mean(), 1e-300))
    graph[np.arange(n)[:, None], nearest] += 1.0
    graph = graph + graph.T
    scales = graph.sum(axis=1) ** -0.5
    rows = np.linalg.eigh(scales[:, None] * graph * scales)[1][:, -n_clusters:]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def by_k_means(
    data: Data, features: dict[str, Callable[[], Floats]], n_clusters: int, rng: np.random.Generator
) -> Iterator[Start]:
    for round_ in count():
        for name, feature in features.items():
            if (rows := feature()).size:
                rows, tries = data.mean_by_subject(rows), 1 if round_ else 4
                labels = k_means(rows, n_clusters, tries, rng, data.cohort.weights)
                yield name, np.eye(n_clusters)[labels[data.subject_of]]


def with_labels(data: Data, n_clusters: int, proposals: Iterator[Start]) -> Iterator[Start]:
    """Yield the starts, renumbered to agree best with the held curves, and with those in place."""
    allowed = data.allowed(n_clusters)
    if data.is_all_held:
        yield "labels", allowed / allowed.sum(axis=1, keepdims=True)
        return
    for name, responsibilities in proposals:
        renumbered = responsibilities[:, matching(responsibilities, allowed)]
        yield name, np.where(allowed.all(axis=1, keepdims=True), renumbered, allowed)


def matching(responsibilities: Floats, allowed: Bools) -> Ints:
    """The order of the clusters in which most subjects lie where they are allowed."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(allowed.T @ responsibilities, maximize=True)[1]


def at_random(n: int, n_clusters: int, rng: np.random.Generator) -> Iterator[Start]:
    while True:
        responsibilities = rng.uniform(size=(n, n_clusters))
        yield "random", responsibilities / responsibilities.sum(axis=1, keepdims=True)
