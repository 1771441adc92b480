"""Measures a cohort's curves under several views, and clusters them by all at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._fitting.elastic import Reference
from srcframe._numerics.graph import adjacency, among, nearest
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import Data
from srcframe._views import grid
from srcframe._views.adjustment import Adjustment
from srcframe._views.aspect import Aspect
from srcframe._views.landmarks import Landmarks
from srcframe._views.propagation import propagated
from srcframe._views.rare import rare_groups
from srcframe._views.spectral import spectral_support
from srcframe.seams import View
from srcframe.seams._guard import array_from, distances_from, features_from

# The work on the landmarks grows with their square, and that on other curves with their number.
# In a smaller sample, the seed that draws it can change the clusters.
_MOST_LANDMARKS = 1200
_MOST_LABELLED = 1500
# Further copies of one curve would add nothing to the evidence that they are a group.
_MOST_COPIES = 20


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
    cluster_by: str = "any"
    adjustment: Adjustment | None = None

    @property
    def chosen(self) -> Ints:
        """The landmarks: the distinct curves that are long enough, of a sample of the subjects."""
        return self._distinct[0]

    @cached_property
    def data(self) -> Data:
        """The landmarks' curves."""
        return self.cohort_data.take(self.chosen)

    @property
    def n_subjects(self) -> int:
        return len(np.unique(self.cohort_data.subject_of[self.chosen]))

    def landmarks(self, n_clusters: int, aligned_times: Floats | None = None) -> Landmarks:
        """Cluster the landmarks. Views of aligned curves take part if given the warped times.

        Each rare group gets a cluster, as long as one is left for the other subjects.
        """
        measured = self._unaligned
        if aligned_times is not None:
            aligned = [i for i, view in enumerate(self.views) if view.aligned]
            measured = measured | {i: self._measured(i, aligned_times) for i in aligned}
        rare, support = self.rare[: n_clusters - 1], np.zeros((self.n_subjects, n_clusters))
        if self.n_subjects - sum(map(len, rare)) <= n_clusters - len(rare):
            rare = []  # too few others would be left for their clusters
        for k, members in enumerate(rare, n_common := n_clusters - len(rare)):
            support[members, k] = 1.0
        common = np.flatnonzero(~support.any(axis=1))
        data = self.data.take(self.data.curves_of(common))
        graphs = [adjacency(among(each.neighbours, common), n_common) for each in measured.values()]
        support[common, :n_common] = spectral_support(graphs, n_common, data, self.seed)
        if self.data.n_classes > 1:
            support = propagated(support, graphs, self.distances(), self.data)
        return self.frozen(support)

    @cached_property
    def nearest(self) -> Floats:
        """The nearest landmarks of the cohort's other curves, as `Landmarks.nearest` gives them."""
        landmarks = self.frozen(np.ones((self.n_subjects, 1)))
        return landmarks.nearest(self.cohort_data, self.cohort_data, self.chosen)

    def keeps_rare_groups(self, labels: Ints) -> bool:
        """Whether `labels` give the rare groups their own clusters, as `landmarks` does."""
        own = labels[self.chosen][self.data.first_curves]
        clusters = (np.flatnonzero(own == own[members[0]]) for members in self.rare)
        pairs = islice(zip(clusters, self.rare, strict=True), labels.max())
        return all(set(cluster) == set(members) for cluster, members in pairs)

    def between_subjects(self, labels: Ints) -> tuple[Floats, Ints]:
        """The distances (V, S, S) between the landmarks' subjects, and their part of all `labels`.

        Copies count only in a rare group, which may have no other members.
        """
        counts = np.ones(self.n_subjects, dtype=np.int64)
        for members in self.rare:
            counts[members] = np.minimum(self._copies[members], _MOST_COPIES)
        rows = np.repeat(np.arange(self.n_subjects), counts)
        distances = self._between[:, rows][:, :, rows] if counts.max() > 1 else self._between
        return distances, labels[self.chosen][self.data.first_curves][rows]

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
            aspect=self._aspect,
            adjustment=self.adjustment,
        )

    @cached_property
    def _distinct(self) -> tuple[Ints, Ints]:
        """The landmarks, and the number of drawn curves that equal each."""
        data = self.cohort_data
        whole = np.flatnonzero(grid.is_long_enough(data, self._size, self._least_span))
        if not (len(whole) and self.views):
            chosen = whole if self.views else data.seen
            return chosen, np.ones_like(chosen)
        long, most = data.take(whole), max(_MOST_LANDMARKS, 10 * self.most_clusters)
        drawn = whole[long.with_held(long.some(most, self.seed), _MOST_LABELLED, self.seed)]
        # Copies would be each other's only neighbours. Left out, each gets its original's support.
        rows, firsts = grid.on_grid(data.take(drawn), self._size, self.views[0]), dict[bytes, int]()
        pairs = zip(rows, drawn.tolist(), strict=True)
        return np.unique([firsts.setdefault(r.tobytes(), i) for r, i in pairs], return_counts=True)

    @cached_property
    def _copies(self) -> Ints:
        """The number of subjects that each landmark subject stands for."""
        return np.minimum.reduceat(self._distinct[1], self.data.first_curves)

    @cached_property
    def rare(self) -> list[Ints]:
        """The rare groups among the landmarks' subjects. None is sought beside labels."""
        return [] if self.data.n_classes else rare_groups(self._between, self._copies)

    @cached_property
    def _between(self) -> Floats:
        return np.array(list(map(self._by_subject, self.distances())))

    @cached_property
    def _aspect(self) -> Aspect | None:
        is_any = self.cluster_by == "any" or not self.views
        return None if is_any else Aspect(self.cluster_by, Reference.of(self._adjusted))

    @cached_property
    def _unaligned(self) -> dict[int, _Measured]:
        """The views by which new subjects are placed: all, if each wants aligned curves."""
        every = list(range(len(self.views)))
        wanted = [i for i in every if not self.views[i].aligned] or every
        measured = in_threads(self._measured, wanted, self._seen.threads)
        return dict(zip(wanted, measured, strict=True))

    @cached_property
    def _seen(self) -> Data:
        """The landmarks' curves, as the views are to see them."""
        return self._aspect.of(self._adjusted) if self._aspect else self._adjusted

    @cached_property
    def _adjusted(self) -> Data:
        return self.adjustment.of(self.data) if self.adjustment else self.data

    def _measured(self, index: int, times: Floats | None = None) -> _Measured:
        view, data = self.views[index], self._seen
        if times is not None:
            data = replace(self.cohort_data, times=times).take(self.chosen)
            data = replace(data, values=self._adjusted.values)
            data = self._aspect.of(data) if self._aspect else data
        curves, rng = (
            grid.on_grid(data, self._size, view),
            np.random.default_rng([self.seed, index]),
        )
        parameters = array_from(view, "learn", None, curves, rng)
        features = features_from(view, parameters, curves)
        distances = distances_from(view, parameters, features, features)
        return _Measured(parameters, distances, nearest(self._by_subject(distances)))

    def _by_subject(self, distances: Floats) -> Floats:
        return self.data.mean_by_subject(self.data.mean_by_subject(distances).T)

    @cached_property
    def _size(self) -> int:
        return grid.grid_size(self.cohort_data)

    @cached_property
    def _least_span(self) -> float:
        return grid.least_span(self.cohort_data, self._size)
