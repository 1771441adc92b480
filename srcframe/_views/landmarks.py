"""The fitted curves that the views have clustered, among which any other curve is placed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from srcframe._arrays import Floats, Ints
from srcframe._numerics.graph import neighbour_count
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import Data
from srcframe._views import grid
from srcframe._views.adjustment import Adjustment
from srcframe._views.aspect import Aspect
from srcframe.seams import View
from srcframe.seams._guard import distances_from, features_from

_BATCH = 500
_MOST_VOTES = 10
# Beside the furthest neighbour's distance, what is this small is rounding.
_ROUNDING = 1e-4

_Summary = Callable[[Iterable[Floats], int], Floats]


class Discriminant(NamedTuple):
    """A classifier's log odds: a kernel expansion in each of V views, and the likelihood's part."""

    coefficients: Floats  # (V, M, K)
    bandwidths: Floats  # (V,)
    intercepts: Floats  # (K,)
    likelihood: Floats  # the weight and the reach of `likelihood_scores`

    def of_views(self, distances: Iterable[Floats], n_curves: int) -> Floats:
        """The views' part (N, K), from each view's distances (N, M) to the landmarks."""
        total = np.zeros((n_curves, len(self.intercepts)))
        for each, width, own in zip(distances, self.bandwidths, self.coefficients, strict=True):
            total += np.exp(-each / width) @ own
        return total

    def log_odds(self, of_views: Floats, log_densities: Floats, shares: Floats) -> Floats:
        weight, reach = self.likelihood
        return of_views + self.intercepts + weight * likelihood_scores(log_densities, shares, reach)

    def times(self, scale: float) -> "Discriminant":
        """The discriminant whose log odds are `scale` times these."""
        coefficients, intercepts = scale * self.coefficients, scale * self.intercepts
        return Discriminant(coefficients, self.bandwidths, intercepts, self.likelihood * [scale, 1])


def likelihood_scores(log_densities: Floats, shares: Floats, reach: float) -> Floats:
    """Log posterior probabilities (S, K) over `reach`, cut off at −1 lest a misfit dominate."""
    return np.maximum(log_softmax(log_densities + np.log(shares), axis=1) / reach, -1.0)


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
    discriminant: Discriminant | None = None
    """In a classifier, this places other curves, and not the landmarks' support."""
    aspect: Aspect | None = None
    """What the views see of a curve, if not all of it."""
    adjustment: Adjustment | None = None
    """What takes the effects of `adjust_for` out of a curve, before anything else."""

    def support_of_fitted(self, fitted: Data, nearest: Floats) -> Floats:
        """Each fitted subject's support for each cluster; NaN if its curves are too short."""
        rows = self._interpolated(nearest)
        rows[self.chosen] = self.support
        return _mean_of_long_curves(fitted, rows)

    def support_of_new(
        self, new: Data, fitted: Data, log_densities: Floats | None, skip: Ints | None = None
    ) -> Floats:
        """The same for new subjects but `skip`. A classifier needs their log densities (S, K)."""
        if (discriminant := self.discriminant) is None:
            return _mean_of_long_curves(new, self._interpolated(self.nearest(new, fitted, skip)))
        assert log_densities is not None
        rows = np.full((len(new), len(self.shares)), np.nan if self.views else 0.0)
        self._fill(rows, discriminant.of_views, new, fitted, skip)
        log_odds = discriminant.log_odds(
            _mean_of_long_curves(new, rows), log_densities, self.shares
        )
        return np.maximum(softmax(log_odds, axis=1), 1e-300)

    def nearest(self, data: Data, fitted: Data, skip: Ints | None) -> Floats:
        """The places and the distances (N, V, 2, count) of each curve's nearest landmarks.

        They are NaN for a curve that is skipped or too short, and serve any number of clusters.
        """
        count = min(_MOST_VOTES, len(self.chosen))

        def closest(by_view: Iterable[Floats], n_curves: int) -> Floats:
            found = np.empty((n_curves, len(self.views), 2, count))
            for i, distances in enumerate(by_view):
                places = np.argpartition(distances, count - 1)[:, :count]
                order = np.lexsort((places, np.take_along_axis(distances, places, 1)))
                places = np.take_along_axis(places, order, 1)
                found[:, i, 0], found[:, i, 1] = places, np.take_along_axis(distances, places, 1)
            return found

        rows = np.full((len(data), len(self.views), 2, count), np.nan)
        self._fill(rows, closest, data, fitted, skip)
        return rows

    def _fill(
        self, rows: Floats, summary: _Summary, data: Data, fitted: Data, skip: Ints | None
    ) -> None:
        """Give each curve that is long enough a summary of its distances to the landmarks."""
        wanted = np.flatnonzero(grid.is_long_enough(data, self.size, self.least_span))
        if self.views and len(wanted := wanted if skip is None else np.setdiff1d(wanted, skip)):
            known = self._features(fitted.take(self.chosen))

            def work(batch: Ints) -> Floats:
                features = self._features(data.take(batch))
                distances = map(distances_from, self.views, self.parameters, features, known)
                return summary(distances, len(batch))

            batches = np.array_split(wanted, -(-len(wanted) // _BATCH))
            for batch, found in zip(batches, in_threads(work, batches, data.threads), strict=True):
                rows[batch] = found

    def _features(self, data: Data) -> list[Floats]:
        data = self.adjustment.of(data) if self.adjustment else data
        data = self.aspect.of(data) if self.aspect else data
        return [
            features_from(view, parameters, grid.on_grid(data, self.size, view))
            for view, parameters in zip(self.views, self.parameters, strict=True)
        ]

    def _interpolated(self, nearest: Floats) -> Floats:
        """Average the nearest landmarks' support by inverse distance; a copy gets its own."""
        count, is_known = neighbour_count(*self.support.shape), ~np.isnan(nearest[:, 0, 0, 0])
        rows = np.where(is_known[:, None], np.zeros(len(self.shares)), np.nan)
        for places, near in np.moveaxis(nearest[is_known, :, :, :count], 0, 2):
            near = near / np.maximum(near.max(axis=1, keepdims=True), 1e-300)
            weights = 1 / np.where(near < _ROUNDING, 1e-15, near)
            totals = np.einsum("nj,njk->nk", weights, self.support[places.astype(np.int64)])
            rows[is_known] += totals / weights.sum(axis=1, keepdims=True)
        return rows / len(self.views)


def _mean_of_long_curves(data: Data, rows: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return data.sum_by_subject(np.nan_to_num(rows)) / data.sum_by_subject(1.0 * ~np.isnan(rows))
