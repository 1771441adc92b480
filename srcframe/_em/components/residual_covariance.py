"""The noise and the amplitude process. Their M-step is one of Fisher scoring, within bounds.

Whitening turns a curve into independent innovations v_t with standard deviations s_t. In their
terms the information is Σ 2 ∂log s ∂log sᵀ + ∂v ∂vᵀ / s², for any kernel, Markov or dense. So a
kernel need supply no derivatives: one finite difference for each parameter gives both the score
and the information. Noise and amplitude trade off against each other, and so step together.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._em.components.point_sums import Request
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Covariance, Parameters, State
from srcframe.seams._guard import call

_FINITE_DIFFERENCE = 1e-4
_LONGEST_STEP = 1.0
# Bounds on standardised values that keep every factorisation well within double precision.
NOISE_SD = (1e-4, 1e3)
_AMPLITUDE_OVER_NOISE = (1e-3, 3e3)


class InnovationStatistics(NamedTuple):
    """Sums for each coordinate's v parameters. The first is the noise, which scales all of V."""

    counts: Floats  # (D, v, v): Σ ∂log s ∂log sᵀ; row 0 is thus Σ ∂log s
    squares: Floats  # (D, v): Σ (v²/s²) ∂log s − v ∂v / s²
    changes: Floats  # (D, v, v): Σ ∂v ∂vᵀ / s²


class ResidualCovariance(Component):
    # The ratio is of the amplitude's standard deviation to the noise's; r is 0 without amplitude.
    axes: ClassVar = {
        "log_noise_sds": "D",
        "log_amplitude_ratios": "D r",
        "log_kernel_parameters": "D h",
    }

    def initial(self, likelihood: Likelihood) -> Arrays:
        model = likelihood.model
        ratio = [2.0] if model.kernel.has_amplitude else []
        kernel_parameters = [parameter.initial for parameter in call(model.kernel, "parameters")]
        noise = np.maximum(0.3 * likelihood.data.spread, 1e-2)
        noise = np.full(len(noise), noise.mean()) if model.shared_variances else noise
        logs = np.log([[each, *ratio, *kernel_parameters] for each in noise])
        return _named(np.clip(logs, *_bounds(model)), len(ratio))

    def perturbed(self, parameters: Parameters, coordinates: Floats, by: float) -> list[Parameters]:
        """A copy for each of the v parameters, with it raised in the coordinates marked 1."""
        logs, r = _stacked(parameters), parameters.log_amplitude_ratios.shape[1]
        return [
            parameters.replace(**_named(logs + by * np.outer(coordinates, unit), r))
            for unit in np.eye(logs.shape[1])
        ]

    def further_covariances(self, parameters: Parameters) -> list[Covariance]:
        everywhere = np.ones(len(parameters.log_noise_sds))
        _, *others = self.perturbed(parameters, everywhere, _FINITE_DIFFERENCE)
        return [covariance for other in others for covariance in other.covariances]

    def request(self, expected: Expectations) -> Request:
        """The latent values' uncertainty adds B A⁻¹ Bᵀ to the residual's outer product."""
        count, size = expected.latent.shape
        mixing = np.zeros((count, 1 + size, 1 + size))
        mixing[:, 0, 0], mixing[:, 1:, 1:] = np.sqrt(expected.weights), expected.roots.mT
        mixing *= np.sqrt(expected.responsibilities / expected.spreads)[:, None, None]
        return Request(mixing=mixing)

    def sufficient_statistics(self, expected: Expectations) -> InnovationStatistics:
        chunk, whitener = expected.likelihood.chunk, expected.likelihood.whitener
        lower, squares = expected.sums.innovations, expected.sums.squares
        n_coordinates, size, _ = lower.shape
        products = lower + lower.mT * (1 - np.eye(size))

        inverse_sds = whitener.weights.reshape(size, n_coordinates, -1)
        inverse_sds = np.where(chunk.grid_observed, inverse_sds, 1.0)
        # ∂log s, (D, v, points of the grids)
        slopes = (np.log(inverse_sds[0] / inverse_sds) / _FINITE_DIFFERENCE).transpose(1, 0, 2)
        slopes[:, 0] = chunk.grid_observed
        grids, weights = chunk.grid[expected.subject], expected.responsibilities
        present = np.bincount(grids, weights, len(chunk.grid_offsets) - 1)[chunk.grid_of_point]
        products[:, :, 0] = 0.0
        drift = products[:, 0] / _FINITE_DIFFERENCE
        products[:, 0] = 0.0
        return InnovationStatistics(
            # Unlike `@`, `dot` lets other threads run even where the result is small.
            np.array([np.dot(rows * present, rows.T) for rows in slopes]),
            np.einsum("avg,ag->av", slopes, squares) - drift,
            products / _FINITE_DIFFERENCE**2,
        )

    def m_step(
        self, likelihood: Likelihood, state: State, statistics: InnovationStatistics
    ) -> Arrays:
        model, logs = likelihood.model, _stacked(state.parameters)
        if model.shared_variances:
            statistics = InnovationStatistics(*(part.sum(axis=0)[None] for part in statistics))
        lower, upper = _bounds(model)
        (counts, squares, changes), own = statistics, slice(len(statistics.counts))
        # The overall scale has a closed form; scoring starts from there.
        best = np.log(np.maximum(squares[:, 0], 1e-300) / np.maximum(counts[:, 0, 0], 1e-300)) / 2
        shift = np.clip(best, (lower - logs)[own, 0], (upper - logs)[own, 0])
        logs[own, 0] += shift
        rescale = np.exp(-2 * shift)[:, None]
        score = rescale * squares - counts[:, 0]
        information = 2 * counts + rescale[:, None] * changes
        logs[own] += _scoring_steps(score, information, (lower - logs)[own], (upper - logs)[own])
        if model.shared_variances:
            logs[1:] = logs[0]
        return _named(logs, model.kernel.has_amplitude)

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: object) -> float:
        return _stacked(state.parameters)[: 1 if likelihood.model.shared_variances else None].size

    def at_bounds(self, model: Model, parameters: Parameters) -> Ints:
        """For each coordinate's noise, amplitude and kernel parameters, which bound it is at.

        The result is (D, v): −1 for the lower, 1 for the upper, and 0 for neither.
        """
        logs, (lower, upper) = _stacked(parameters), _bounds(model)
        return (logs > upper - 1e-3).astype(np.int64) - (logs < lower + 1e-3)


def _stacked(parameters: Parameters) -> Floats:
    """The arrays side by side, (D, v), as Fisher scoring takes them."""
    return np.column_stack([parameters.arrays[name] for name in ResidualCovariance.axes])


def _named(logs: Floats, n_amplitudes: int) -> Arrays:
    """The inverse of `_stacked`."""
    parts = logs[:, 0], logs[:, 1 : 1 + n_amplitudes], logs[:, 1 + n_amplitudes :]
    return dict(zip(ResidualCovariance.axes, parts, strict=True))


def _scoring_steps(score: Floats, information: Floats, least: Floats, most: Floats) -> Floats:
    """Each coordinate's step (D, v), shortened along flat directions and bent along any bounds."""
    step, free = np.zeros(score.shape), np.ones(score.shape, dtype=bool)
    while True:
        step[free] = 0.0
        # A parameter that is held gets a direction of its own, with no score along it.
        curvatures, axes = np.linalg.eigh(information * free[:, None] * free[:, :, None])
        rest = free * (score - np.einsum("aij,aj->ai", information, step))
        along = np.einsum("aij,ai->aj", axes, rest)
        along /= np.maximum(curvatures, np.abs(along) / _LONGEST_STEP + 1e-3)
        step += free * np.einsum("aij,aj->ai", axes, along)
        excess = np.where(free, np.maximum(least - step, step - most), -np.inf)
        if not len(beyond := np.flatnonzero(excess.max(axis=1) > 0)):
            return step
        at = beyond, excess[beyond].argmax(axis=1)
        step[at], free[at] = np.clip(step[at], least[at], most[at]), False


def _bounds(model: Model) -> tuple[Floats, Floats]:
    """The least and the greatest logs, each (D, v)."""
    rest = [_AMPLITUDE_OVER_NOISE] if model.kernel.has_amplitude else []
    rest += [(each.lower, each.upper) for each in call(model.kernel, "parameters")]
    least, most = NOISE_SD
    bounds = np.log([[(max(floor, least), most), *rest] for floor in model.noise_floor])
    return bounds[:, :, 0], bounds[:, :, 1]
