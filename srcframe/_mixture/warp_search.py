"""Registration by exhaustive trial on a coarse grid, which finds what Gauss–Newton cannot reach.

A few hundred warps are drawn from the random warp's own distribution, so that the search suits any
family and is as wide as the data's warps. Every trial is then one entry of a matrix product.
"""

from collections.abc import Iterator
from functools import cache, reduce
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.special import ndtri

from srcframe._arrays import Floats
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters
from srcframe._mixture.whitening import kernel_matrix
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import COARSE_POINTS, Chunk, Data

_TRIALS = 192
# Distances are differences of squares. Below this, single precision gets them to about 0.01.
_MOST_FOR_SINGLES = 1e5


class CoarseSearch:
    """The model's own distance between curves, on the coarse grid."""

    def __init__(self, model: Model, parameters: Parameters) -> None:
        parameters = parameters.ignoring_covariates()
        self.model, self.parameters = model, parameters
        self.prior = prior = latent_prior(model, parameters)
        variances = np.linalg.inv(prior.total_precisions[0]).diagonal()[: prior.n_scores]
        self._gain_variance = float(variances @ prior.scales_template)
        self.grid = grid = model.domain.grid(COARSE_POINTS)
        identity, inverses = np.eye(len(grid)), []
        # The other linear effects count as amplitude, in each coordinate by itself.
        loadings = model.basis.evaluate(prior.loadings, grid) / np.sqrt(len(prior.loadings))
        loadings *= np.sqrt(variances * (1 - prior.scales_template))[:, None]
        for a, (noise, amplitude, kernel_parameters) in enumerate(parameters.covariances):
            covariance = amplitude * kernel_matrix(model.kernel, kernel_parameters, grid, grid)
            covariance += (own := loadings[..., a].reshape(len(grid), -1)) @ own.T
            # A coarse curve holds as much information as its original, whatever their lengths.
            covariance += noise * len(identity) / model.typical_points * identity
            inverses.append(dtrtri(np.linalg.cholesky(covariance), lower=True)[0])
        squares = np.mean(parameters.templates**2, axis=2) @ np.exp(-2 * parameters.log_noise_sds)
        size = model.typical_points * squares.max()
        self._type: Any = np.float32 if size < _MOST_FOR_SINGLES else np.float64
        self._whiteners = np.array(inverses).transpose(0, 2, 1).astype(self._type, "C")

    def whiten(self, coarse_curves: Floats) -> Floats:
        """Whiten curves (P, D, n), and flatten them to (P, Dn)."""
        white = np.empty(coarse_curves.shape, self._type)
        by_coordinate = coarse_curves.transpose(1, 0, 2).astype(self._type, copy=False)
        np.matmul(by_coordinate, self._whiteners, out=white.transpose(1, 0, 2))
        return white.reshape(len(coarse_curves), -1)

    def trial_warps(self, cluster: int, widen: float = 1.0) -> tuple[Floats, Floats]:
        """Warps (L, m), the first of them the mean, and the cost of each under its prior."""
        model, own, mean = (
            self.model,
            slice(self.prior.n_scores, None),
            self.parameters.warp_means[cluster],
        )
        root = np.linalg.cholesky(self.parameters.total_warp_covariances[cluster])
        steps = widen * _draws(model.m) @ root.T
        if model.domain.n_phases:
            steps = _with_phases(steps, model.domain.phase_range)
        deviations = model.advance(np.tile(mean, (len(steps), 1)), steps) - mean
        costly = deviations * self.prior.has_mean[own]
        costs = np.sum(costly @ self.prior.total_precisions[cluster, own, own] * costly, axis=1)
        return mean + deviations, costs

    def best_warps(self, data: Data) -> tuple[Floats, Floats]:
        """For each subject and cluster the best trial warp (N, K, m), and its cost (N, K)."""
        n_clusters, m = self.parameters.warp_means.shape
        warps, costs = np.empty((len(data), n_clusters, m)), np.empty((len(data), n_clusters))
        banks = list(self._banks())
        coarse_curves, seen = data.coarse_curves, (data.counts > 0).astype(self._type)

        def work(chunk: Chunk) -> None:
            rows = chunk.subjects
            white = self.whiten(-2 * coarse_curves[rows] * seen[rows, :, None])
            is_whole = seen[rows].all()
            for k, (trials, prior, bank) in enumerate(banks):
                parts = bank.reshape(len(bank), seen.shape[1], -1)
                distances = white @ bank.T
                squares = np.einsum("laj,laj->al", parts, parts)
                squares = squares.sum(axis=0) if is_whole else seen[rows] @ squares
                if self._gain_variance:  # less what the best gain saves
                    slopes = np.minimum(distances, 0) / 2 + squares
                    distances -= slopes**2 / (squares + 1 / self._gain_variance)
                distances += squares + prior.astype(self._type)
                best = distances.argmin(axis=1)
                warps[rows, k], costs[rows, k] = trials[best], distances[np.arange(len(best)), best]

        list(data.each_chunk(work))
        return warps, costs

    def _banks(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each cluster the trial warps, their costs, and the whitened template under each."""
        model = self.model
        for k in range(len(self.parameters.warp_means)):
            if k == 0 or model.shared_template or not model.warp.pooled:
                trials, prior = self.trial_warps(k)
                times = model.warped_grid(trials, self.grid)
            bank = self.prior.template_at(model.template_of(k), times)
            yield trials, prior, self.whiten(bank.transpose(1, 0, 2))

    def distances(self, data: Data, widen: float) -> Floats:
        """Squared distances (N, N) between the curves, each pair under its best trial warp."""
        coarse_curves = data.coarse_curves.astype(self._type)
        white = self.whiten(coarse_curves)
        twice = -2 * white
        trials = self.trial_warps(0, widen)[0][: _TRIALS // 2 if self.model.m else 1]
        warped = self.model.warped_grid(trials, self.grid)

        def work(some: Floats) -> Floats:
            least = np.full((len(white), len(white)), np.inf, self._type)
            for times in some:
                moved = self.whiten(self.model.domain.interpolate(coarse_curves, times))
                squares = twice @ moved.T
                squares += np.einsum("nj,nj->n", moved, moved)
                np.minimum(least, squares, out=least)
            return least

        parts = np.array_split(warped, min(data.threads, len(warped)))
        least = reduce(np.minimum, in_threads(work, parts, data.threads))
        least += np.sum(white**2, axis=1)[:, None]
        np.fill_diagonal(least, 0.0)
        return np.maximum(least + least.T, 0.0, dtype=float) / 2


def _with_phases(steps: Floats, width: float) -> Floats:
    """Give the trials evenly spaced phases; the first half of them have no other warp."""
    steps, (half, place) = steps.copy(), np.divmod(np.arange(len(steps)), len(steps) // 2)
    steps[half == 0] = 0.0
    steps[:, -1] = width * (((2 * place + half) / len(steps) + 0.5) % 1 - 0.5)
    return steps


@cache
def _draws(m: int) -> Floats:
    """Zero, then evenly spread normal points (L, m), of varied width. Always the same."""
    from scipy.stats.qmc import Halton

    points = Halton(m + 1, seed=0).random(_TRIALS)
    draws = ndtri(points[:, :m]) * (0.5 + points[:, m:])
    draws[0] = 0.0
    return draws
