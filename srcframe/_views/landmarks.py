"""The fitted curves that the views have clustered, among which any other curve is placed."""

from dataclasses import dataclass

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import Data
from srcframe._views import grid
from srcframe._views.graph import neighbour_count
from srcframe.seams import View
from srcframe.seams._guard import distances_from, features_from

_BATCH = 500
# Beside the furthest neighbour's distance, what is this small is rounding.
_ROUNDING = 1e-4


@dataclass(frozen=True, eq=False)
class Landmarks:
    views: list[View]
    parameters: list[Floats]
    """What each view has learnt."""
    size: int
    """The points of a typical curve, from which the grid follows."""
    least_span: float
    chosen: Ints
    """The places of the M landmarks among the fitted curves."""
    support: Floats
    """(M, K): the probability that the views give each cluster."""
    shares: Floats
    """(K,): the mean support of all fitted subjects, which is the prior that the support holds."""

    def support_of_fitted(self, fitted: Data) -> Floats:
        """Each fitted subject's support for each cluster; NaN if its curves are too short."""
        support = np.full((len(fitted), self.support.shape[1]), np.nan)
        support[self.chosen] = self.support
        return self._completed(support, fitted, fitted)

    def support_of_new(self, new: Data, fitted: Data) -> Floats:
        """The same for new subjects."""
        return self._completed(np.full((len(new), self.support.shape[1]), np.nan), new, fitted)

    def _completed(self, support: Floats, data: Data, fitted: Data) -> Floats:
        is_long = grid.is_long_enough(data, self.size, self.least_span)
        if len(open_ := np.flatnonzero(is_long & np.isnan(support[:, 0]))):
            known = self._features(fitted.take(self.chosen))
            batches = np.array_split(open_, -(-len(open_) // _BATCH))
            found = in_threads(
                lambda batch: self._interpolated(data.take(batch), known), batches, data.threads
            )
            support[open_] = np.vstack(list(found))
        totals = data.sum_by_subject(np.nan_to_num(support))
        with np.errstate(invalid="ignore"):
            return totals / totals.sum(axis=1, keepdims=True)

    def _features(self, data: Data) -> list[Floats]:
        curves = grid.on_grid(data, self.size)
        return [
            features_from(*each, curves) for each in zip(self.views, self.parameters, strict=True)
        ]

    def _interpolated(self, data: Data, known: list[Floats]) -> Floats:
        """Average the nearest landmarks' support by inverse distance; a copy gets its own."""
        count, votes = neighbour_count(*self.support.shape), []
        for each in zip(self.views, self.parameters, self._features(data), known, strict=True):
            distances = distances_from(*each)
            closest = np.argpartition(distances, min(count, len(self.support)) - 1)[:, :count]
            near = np.take_along_axis(distances, closest, axis=1)
            near /= np.maximum(near.max(axis=1, keepdims=True), 1e-300)
            weights = 1 / np.where(near < _ROUNDING, 1e-15, near)
            totals = np.einsum("nj,njk->nk", weights, self.support[closest])
            votes.append(totals / weights.sum(axis=1, keepdims=True))
        return np.mean(votes, axis=0)
