"""First partitions, by k-means on several sets of features, since each is best on some data."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count

import numpy as np
from scipy.linalg import solve_triangular

from srcframe._arrays import Bools, Floats, Ints
from srcframe._em.components.templates import penalised
from srcframe._em.m_step import template_scores
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._mixture.warp_search import CoarseSearch
from srcframe._numerics.graph import adjacency, embedding, nearest
from srcframe._numerics.k_means import k_means
from srcframe._prepare.data import Data

Start = tuple[str, Floats]  # a name, and responsibilities
Features = dict[str, Callable[[], Floats]]

# Distances between all pairs cost the square of the subjects, and their axes the cube.
_MOST_FOR_DISTANCES = 1500


class InitialFeatures:
    """Features of the subjects, from the one-cluster fit `pooled`, for k-means to start from."""

    def __init__(self, likelihood: Likelihood, pooled: State) -> None:
        self.likelihood, self.pooled = likelihood, pooled
        self.warps = pooled.alignment.warps[:, 0]

    def by_name(self, n_clusters: int) -> Features:
        """The sets of features, the most promising first."""
        data = self.likelihood.data
        features: Features = {
            "residuals": lambda: self.residuals,
            "clearest coordinates": lambda: self._clearest_coordinates(n_clusters),
            "covariates": lambda: data.cohort.covariates[data.subject_of],
            "elastic graph": lambda: self._spectral_embedding(n_clusters),
            "elastic distances": lambda: self._principal_coordinates[:, : 4 * n_clusters],
            "aligned curves": lambda: self._curves(self.warps),
            "raw curves": lambda: self._curves(None),
            "warps": lambda: self.warps,
        }
        if len(data) > _MOST_FOR_DISTANCES:
            del features["elastic graph"], features["elastic distances"]
        if data.cohort.neighbours is not None:
            features = {"neighbourhoods": self._neighbourhoods} | features
        if self.likelihood.model.shared_template:
            features = {"warps": features["warps"]} | features
        return features

    @cached_property
    def residuals(self) -> Floats:
        """Each subject's whitened score for the template: residuals that compare across grids."""
        likelihood, pooled = self.likelihood, self.pooled
        information, scores = template_scores(likelihood, pooled)
        data = likelihood.data
        metric = penalised(likelihood.model, pooled.parameters, information)[0] / len(data.cohort)
        scores = data.sum_by_subject(scores)[data.subject_of]
        timing = whiten(self.warps, pooled.parameters.total_warp_covariances[0])
        return np.hstack([whiten(scores, metric), timing])

    @cached_property
    def _distances(self) -> Floats:
        # Two subjects differ by two warps, so the trial warps are twice as wide.
        search = CoarseSearch(self.likelihood.model, self.pooled.parameters)
        return search.distances(self.likelihood.data, 2.0)

    @cached_property
    def _principal_coordinates(self) -> Floats:
        """Classical scaling of the elastic distances, the leading axis first."""
        centred = self._distances - self._distances.mean(axis=0)
        values, axes = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
        return (axes * np.sqrt(np.maximum(values, 0.0)))[:, ::-1]

    def _spectral_embedding(self, n_clusters: int) -> Floats:
        """Embed the graph of nearest neighbours, which can follow a cluster drawn out in time."""
        if len(self._distances) <= n_clusters:
            return np.empty((len(self._distances), 0))
        return embedding(adjacency(nearest(self._distances), n_clusters), n_clusters)[0]

    def _curves(self, warps: Floats | None) -> Floats:
        model, data = self.likelihood.model, self.likelihood.data
        coarse_curves = data.coarse_curves
        if warps is not None:
            coarse_curves = data.interpolate(model.warped(warps, data.times, data.offsets))
        return (coarse_curves / np.maximum(data.spread, 1e-6)[:, None]).reshape(len(data), -1)

    def _clearest_coordinates(self, n_clusters: int) -> Floats:
        """Of over two coordinates, the aligned curves of the two that k-means explains best.

        In every other feature, many coordinates without groups would drown the few with them.
        """
        data, rng = self.likelihood.data, np.random.default_rng(0)
        if len(data.spread) <= 2:
            return np.empty((len(data), 0))
        curves, explained = self._curves(self.warps).reshape(len(data), len(data.spread), -1), []
        for rows in (curves - curves.mean(axis=0)).transpose(1, 0, 2):
            members = np.eye(n_clusters)[k_means(rows, n_clusters, 1, rng)]
            between = np.sum((members.T @ rows) ** 2, axis=1) / np.maximum(members.sum(axis=0), 1)
            explained.append(between.sum() / max(np.sum(rows**2), 1e-300))
        return curves[:, np.argsort(explained, kind="stable")[-2:]].reshape(len(data), -1)

    def _neighbourhoods(self) -> Floats:
        """The residuals averaged over neighbours, which brings out a faint difference."""
        data = self.likelihood.data
        graph, blurred = data.cohort.neighbours, data.mean_by_subject(self.residuals)
        for _ in range(3):
            blurred = (blurred + graph @ blurred) / (1 + graph.sum(axis=1))[:, None]
        return blurred[data.subject_of]


def starts_from(
    features: InitialFeatures, init: str, n_clusters: int, rng: np.random.Generator
) -> Iterator[Start]:
    """Yield the user's start or labels if they settle the matter, and else starts without end."""
    data = features.likelihood.data
    allowed = data.allowed(n_clusters)
    if data.start is not None:
        yield "given", np.eye(n_clusters)[data.start]
    elif data.is_all_held:
        yield "labels", allowed / allowed.sum(axis=1, keepdims=True)
    else:
        sets = features.by_name(n_clusters)
        sets = {init: sets[init]} if init == "covariates" else sets
        starts = _by_k_means(data, sets, n_clusters, rng)
        for name, members in _at_random(data, n_clusters, rng) if init == "random" else starts:
            yield name, with_labels(members, allowed) if data.n_classes else members


def whiten(rows: Floats, covariance: Floats) -> Floats:
    if not rows.size:
        return rows
    return solve_triangular(np.linalg.cholesky(covariance), rows.T, lower=True).T


def with_labels(members: Floats, allowed: Bools) -> Floats:
    """Renumber the clusters to agree best with the labels, and put the labelled in their own."""
    from scipy.optimize import linear_sum_assignment

    order: Ints = linear_sum_assignment(allowed.T @ members, maximize=True)[1]
    return np.where(allowed.all(axis=1, keepdims=True), members[:, order], allowed)


def _by_k_means(
    data: Data, features: Features, n_clusters: int, rng: np.random.Generator
) -> Iterator[Start]:
    """Go through the features again and again. Later rounds try only once, and so vary more."""
    for round_ in count():
        for name, feature in features.items():
            if (rows := feature()).size:
                rows, tries = data.mean_by_subject(rows), 1 if round_ else 4
                labels = k_means(rows, n_clusters, tries, rng, data.cohort.weights)
                yield name, np.eye(n_clusters)[labels[data.subject_of]]


def _at_random(data: Data, n_clusters: int, rng: np.random.Generator) -> Iterator[Start]:
    while True:
        responsibilities = rng.uniform(size=(len(data.cohort), n_clusters))[data.subject_of]
        yield "random", responsibilities / responsibilities.sum(axis=1, keepdims=True)
