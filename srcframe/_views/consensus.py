"""Spectral clustering under several views at once.

Each view's graph of nearest neighbours is embedded by itself, and k-means runs on all the
embeddings side by side. In a sum of the graphs, a view that sees no groups would bridge the gaps
that another sees. Here it only adds noise, and its narrow eigengap gives it little weight.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats, Ints
from srcframe._numerics.graph import adjacency, embedding, nearest, spectrum
from srcframe._numerics.k_means import k_means
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import Data
from srcframe._search.starts import with_labels
from srcframe._views import grid
from srcframe._views.landmarks import Landmarks
from srcframe._views.propagation import propagated
from srcframe.seams import View
from srcframe.seams._guard import array_from, distances_from, features_from

# The work on the landmarks grows with their square, and that on other curves with their number.
# In a smaller sample, the seed that draws it can change the clusters.
_MOST_LANDMARKS = 1200
_MOST_LABELLED = 1500
# Even where every view agrees, another sample of subjects could have given other clusters.
_LEAST_VARIANCE = 0.15


class _Measured(NamedTuple):
    parameters: Floats
    distances: Floats
    """Between the curves."""
    neighbours: Ints
    """Of each subject, by the mean over its trials."""


@dataclass(frozen=True, eq=False)
class Consensus:
    """The views of one cohort. Their distances are computed once, for every number of clusters."""

    views: list[View]
    cohort_data: Data
    seed: int
    most_clusters: int = 1

    @cached_property
    def chosen(self) -> Ints:
        """The landmarks: the distinct curves that are long enough, of a sample of the subjects."""
        data = self.cohort_data
        whole = np.flatnonzero(grid.is_long_enough(data, self._size, self._least_span))
        if not (len(whole) and self.views):
            return whole if self.views else data.seen
        long, most = data.take(whole), max(_MOST_LANDMARKS, 10 * self.most_clusters)
        drawn = whole[long.with_held(long.some(most, self.seed), _MOST_LABELLED, self.seed)]
        # Copies would be each other's only neighbours. Left out, each gets its original's support.
        rows = grid.on_grid(data.take(drawn), self._size, self.views[0])
        firsts = {row.tobytes(): place for row, place in zip(rows[::-1], drawn[::-1], strict=True)}
        return np.sort(list(firsts.values()))

    @cached_property
    def data(self) -> Data:
        """The landmarks' curves."""
        return self.cohort_data.take(self.chosen)

    @property
    def n_subjects(self) -> int:
        return len(np.unique(self.cohort_data.subject_of[self.chosen]))

    def landmarks(self, n_clusters: int, aligned_times: Floats | None = None) -> Landmarks:
        """Cluster the landmarks. Views of aligned curves take part if given the warped times."""
        measured = self._unaligned
        if aligned_times is not None:
            aligned = [i for i, view in enumerate(self.views) if view.aligned]
            measured = measured | {i: self._measured(i, aligned_times) for i in aligned}
        graphs = [adjacency(each.neighbours, n_clusters) for each in measured.values()]
        blocks, gaps = zip(*(embedding(graph, n_clusters) for graph in graphs), strict=True)
        weights = np.array(gaps) / sum(gaps)
        points = np.hstack([rows * w**0.5 for rows, w in zip(blocks, weights, strict=True)])
        rng = np.random.default_rng([self.seed, n_clusters])
        squares = _squares_to_centres(points, n_clusters, self.data, rng)
        variance = max(squares.min(axis=1).mean(), _LEAST_VARIANCE)
        support, graph = softmax(-squares / variance, axis=1), np.tensordot(weights, graphs, 1)
        # A subject whose neighbours lie in other clusters is in doubt, wherever it is embedded.
        support = (support + graph @ support / graph.sum(axis=1, keepdims=True)) / 2
        if self.data.n_classes > 1:
            support = propagated(support, graphs, self.distances(), self.data)
        return self.frozen(support)

    def eigenvalue_ratios(self, most: int) -> dict[int, float]:
        """For each K, an average of λ_K / λ_(K+1) over the views; small if they have K parts.

        Every K is scored on the same graphs. They have at most ten neighbours and little
        regularisation, since both would lift the lowest eigenvalues and so favour a large K. The
        root mean square of the logs lets a clear view count more. Gaps narrow with K in any graph,
        which a power of K makes up for.
        """
        graphs = (adjacency(each.neighbours[:, :10], 3) for each in self._unaligned.values())
        values = np.array([spectrum(graph, most + 1, 0.05)[0][1:] for graph in graphs])
        gaps = np.sqrt(np.mean(np.diff(np.log(values)) ** 2, axis=0))
        return {k: float(np.exp(-gap * k**0.25)) for k, gap in enumerate(gaps, 2)}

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

    @cached_property
    def _unaligned(self) -> dict[int, _Measured]:
        """The views by which new subjects are placed: all, if each wants aligned curves."""
        every = list(range(len(self.views)))
        wanted = [i for i in every if not self.views[i].aligned] or every
        return dict(zip(wanted, in_threads(self._measured, wanted, self.data.threads), strict=True))

    def _measured(self, index: int, times: Floats | None = None) -> _Measured:
        view, by_subject = self.views[index], self.data.mean_by_subject
        if times is None:
            curves = grid.on_grid(self.data, self._size, view)
        else:
            curves = grid.on_grid(self.cohort_data, self._size, view, times)[self.chosen]
        rng = np.random.default_rng([self.seed, index])
        parameters = array_from(view, "learn", None, curves, rng)
        features = features_from(view, parameters, curves)
        distances = distances_from(view, parameters, features, features)
        return _Measured(parameters, distances, nearest(by_subject(by_subject(distances).T)))

    @cached_property
    def _size(self) -> int:
        return grid.grid_size(self.cohort_data)

    @cached_property
    def _least_span(self) -> float:
        return grid.least_span(self.cohort_data, self._size)


def _squares_to_centres(
    points: Floats, n_clusters: int, data: Data, rng: np.random.Generator
) -> Floats:
    """Each subject's squared distances (S, K) from the centres of k-means, with any labels held."""
    members = np.eye(n_clusters)[k_means(points, n_clusters, 20, rng, data.cohort.weights)]
    allowed = data.allowed(n_clusters)[data.first_curves]
    for _ in range(20 if data.n_classes else 1):
        members = with_labels(members, allowed) if data.n_classes else members
        members = members * data.weights[:, None]
        centres = members.T @ points / np.maximum(members.sum(axis=0), 1e-300)[:, None]
        squares = np.column_stack([np.sum((points - centre) ** 2, axis=1) for centre in centres])
        members = np.eye(n_clusters)[squares.argmin(axis=1)]
    return squares
