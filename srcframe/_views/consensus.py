"""Clusters on which the views and the model's own fit agree.

Each view's graph is embedded by itself, and k-means runs on all the embeddings side by side, with
the model's memberships as one more. In a sum of the graphs, a view that sees no groups would
bridge the gaps that another sees; here it only adds noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._numerics.k_means import k_means
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import Data
from srcframe._search.search import classes_first
from srcframe._search.starts import matching
from srcframe._views import grid
from srcframe._views.graph import adjacency, embedding, nearest, spectrum
from srcframe._views.landmarks import Landmarks
from srcframe._views.propagation import propagated
from srcframe.seams import View
from srcframe.seams._guard import array_from, distances_from, features_from

# The work on the landmarks grows with their square, and that on other curves with their number.
_MOST_LANDMARKS = 600
_LANDMARKS_PER_CLUSTER = 10
_MOST_LABELLED = 1500
_TRIES = 10
_STEPS_WITH_LABELS = 20
# Even where every view agrees, other subjects could have told otherwise.
_LEAST_VARIANCE = 0.15
# Every number of clusters is judged on the graphs that would suit this one.
_TYPICAL_COUNT = 3
_NARROWING = 0.25


class _Measured(NamedTuple):
    parameters: Floats
    distances: Floats
    """Between the curves."""
    neighbours: Ints
    """Of each subject, by the mean over its trials."""


@dataclass(frozen=True, eq=False)
class Consensus:
    """The views of one cohort. Those that need no alignment are computed once for every K."""

    views: list[View]
    likelihood: Likelihood
    seed: int
    most_clusters: int

    @cached_property
    def chosen(self) -> Ints:
        """The landmarks: the distinct curves that are long enough, of a sample of the subjects."""
        data = self.likelihood.data
        whole = np.flatnonzero(grid.is_long_enough(data, self._size, self._least_span))
        if not (len(whole) and self.views):
            return whole if self.views else data.seen
        most, long = (
            max(_MOST_LANDMARKS, _LANDMARKS_PER_CLUSTER * self.most_clusters),
            data.take(whole),
        )
        drawn = whole[long.with_held(long.some(most, self.seed), _MOST_LABELLED, self.seed)]
        # Copies would be each other's only neighbours. Left out, each gets its original's support.
        rows = grid.on_grid(data.take(drawn), self._size)
        firsts = {row.tobytes(): place for row, place in zip(rows[::-1], drawn[::-1], strict=True)}
        return np.sort(list(firsts.values()))

    @property
    def n_subjects(self) -> int:
        return len(np.unique(self.likelihood.data.subject_of[self.chosen]))

    def landmarks(self, state: State) -> Landmarks:
        """Cluster the landmarks, into as many clusters as the model's own fit has."""
        own = state.responsibilities[self.chosen[self.data.first_curves]]
        return self._clustered(self._neighbours(state), state.n_clusters, [own])

    def supports(self, state: State, counts: list[int]) -> list[Floats]:
        """Each subject's support (S, K) for each K of `counts`, by the views alone.

        `state` aligns the curves. A subject that the views cannot judge gets the clusters' shares.
        """
        neighbours = self._neighbours(state)
        each = [self._clustered(neighbours, count, []) for count in counts]
        support = np.hstack([one.support for one in each])
        together = replace(each[0], support=support, shares=support.mean(axis=0))
        found = together.support_of_fitted(self.likelihood.data)
        found = np.where(np.isnan(found), np.nanmean(found, axis=0), found)
        parts = np.hsplit(found, np.cumsum(counts)[:-1])
        sizes = (np.bincount(part.argmax(axis=1), minlength=part.shape[1]) for part in parts)
        return [
            part[:, classes_first(np.argsort(-size, kind="stable"), self.data.n_classes)]
            for part, size in zip(parts, sizes, strict=True)
        ]

    def eigenvalue_ratios(self, most: int) -> dict[int, float]:
        """For each K, an average of λ_K / λ_(K+1) over the views; small if they have K parts.

        The root mean square of the logs lets a clear view count more. Gaps narrow with K in any
        graph, which a power of K makes up for.
        """
        graphs = (adjacency(each.neighbours, _TYPICAL_COUNT) for each in self._unaligned.values())
        values = np.array([spectrum(graph, most + 1)[0][1:] for graph in graphs])
        gaps = np.sqrt(np.mean(np.diff(np.log(values)) ** 2, axis=0))
        return {k: float(np.exp(-gap * k**_NARROWING)) for k, gap in enumerate(gaps, 2)}

    def _clustered(
        self, neighbours: list[Ints], n_clusters: int, further: list[Floats]
    ) -> Landmarks:
        graphs = [adjacency(each, n_clusters) for each in neighbours]
        blocks = self._weighted([embedding(graph, n_clusters) for graph in graphs]) + further
        points, rng = np.hstack(blocks), np.random.default_rng([self.seed, n_clusters])
        squares = _squares_to_centres(points, n_clusters, self.data, rng)
        variance = max(squares.min(axis=1).mean(), _LEAST_VARIANCE * len(blocks))
        support, graph = softmax(-squares / variance, axis=1), np.sum(graphs, axis=0)
        # A subject whose neighbours lie in other clusters is in doubt, wherever it is embedded.
        support = (support + graph @ support / graph.sum(axis=1, keepdims=True)) / 2
        if self.data.n_classes > 1:
            support = propagated(support, graphs, self.distances(), self.data)
        return self.frozen(support)

    def distances(self) -> list[Floats]:
        """The distances between the landmarks, under each view that places new subjects."""
        return [measured.distances for measured in self._unaligned.values()]

    def frozen(self, support: Floats) -> Landmarks:
        """The landmarks, with this support (S, K) of their subjects."""
        support = np.maximum(support, 1e-300)
        return Landmarks(
            views=[self.views[i] for i in self._unaligned],
            parameters=[measured.parameters for measured in self._unaligned.values()],
            size=self._size,
            least_span=self._least_span,
            chosen=self.chosen,
            support=support[self.data.subject_of],
            shares=support.mean(axis=0),
        )

    def _weighted(self, embeddings: list[tuple[Floats, float]]) -> list[Floats]:
        """Weigh each view by its eigengap. That of an aligned view is the model's doing."""
        gaps = {i: gap for i, (_, gap) in enumerate(embeddings) if not self.views[i].aligned}
        weights = {i: gap * len(gaps) / sum(gaps.values()) for i, gap in gaps.items()}
        return [rows * np.sqrt(weights.get(i, 1.0)) for i, (rows, _) in enumerate(embeddings)]

    def _neighbours(self, state: State) -> list[Ints]:
        data, model = self.data, self.likelihood.model
        warps = state.alignment.warps[self.chosen, state.labels[self.chosen]]
        aligned = grid.on_grid(data, self._size, model.warped(warps, data.times, data.offsets))
        return [
            (self._measured(i, aligned) if view.aligned else self._unaligned[i]).neighbours
            for i, view in enumerate(self.views)
        ]

    @cached_property
    def _unaligned(self) -> dict[int, _Measured]:
        """The views by which new subjects are placed: all, if each wants aligned curves."""
        curves, every = grid.on_grid(self.data, self._size), list(range(len(self.views)))
        wanted = [i for i in every if not self.views[i].aligned] or every
        found = in_threads(lambda i: self._measured(i, curves), wanted, self.data.threads)
        return dict(zip(wanted, found, strict=True))

    def _measured(self, index: int, curves: Floats) -> _Measured:
        view, by_subject = self.views[index], self.data.mean_by_subject
        parameters = array_from(
            view, "learn", None, curves, np.random.default_rng([self.seed, index])
        )
        features = features_from(view, parameters, curves)
        distances = distances_from(view, parameters, features, features)
        return _Measured(parameters, distances, nearest(by_subject(by_subject(distances).T)))

    @cached_property
    def data(self) -> Data:
        return self.likelihood.data.take(self.chosen)

    @cached_property
    def _size(self) -> int:
        return grid.grid_size(self.likelihood.data)

    @cached_property
    def _least_span(self) -> float:
        return grid.least_span(self.likelihood.data, self._size)


def _squares_to_centres(
    points: Floats, n_clusters: int, data: Data, rng: np.random.Generator
) -> Floats:
    """Each subject's squared distances (S, K) from the centres of k-means with its labels."""
    members = np.eye(n_clusters)[k_means(points, n_clusters, _TRIES, rng, data.cohort.weights)]
    allowed = data.allowed(n_clusters)[data.first_curves]
    if data.n_classes:
        members = members[:, matching(members, allowed)]
    for _ in range(_STEPS_WITH_LABELS if data.n_classes else 1):
        members = (
            np.where(allowed.all(axis=1, keepdims=True), members, allowed) * data.weights[:, None]
        )
        centres = members.T @ points / np.maximum(members.sum(axis=0), 1e-300)[:, None]
        squares = np.column_stack([np.sum((points - centre) ** 2, axis=1) for centre in centres])
        members = np.eye(n_clusters)[squares.argmin(axis=1)]
    return squares
