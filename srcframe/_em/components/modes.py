"""Modes of variation: splines that a subject adds to its template, with standard normal scores.

Each template has its own, and a mode spans the coordinates. The M-step is that of factor analysis
with a roughness penalty. It also moves the scores' estimated covariance into the modes, as
parameter-expanded EM does, or their lengths would converge slowly.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._em.components.point_sums import Request
from srcframe._em.information import effective_count, solve_penalised
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import LinearEffects, Model
from srcframe._mixture.parameters import Parameters, State


class ModeStatistics(NamedTuple):
    information: Floats  # (G, D, Mq, Mq)
    score: Floats  # (G, D, Mq)
    sizes: Floats  # (G,)
    second: Floats  # (G, M, M): Σ E[ssᵀ]


class Modes(Component):
    axes: ClassVar = {"modes": "G M D q"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        """None: the search adds them to a fit that has found its clusters."""
        shape = 1, 0, likelihood.data.values.shape[1], likelihood.model.basis.size
        return {"modes": np.zeros(shape)}

    def linear_effects(self, model: Model, parameters: Parameters) -> LinearEffects | None:
        count = parameters.modes.shape[1]
        return LinearEffects(parameters.modes, np.eye(count), False) if count else None

    def request(self, expected: Expectations) -> Request | None:
        if (own := expected.likelihood.prior.columns.get(self)) is None:
            return None
        rows, columns = np.triu_indices(own.stop - own.start)
        precisions = expected.responsibilities / expected.spreads
        return Request(precisions[:, None] * _second_moments(expected, own)[:, rows, columns])

    def sufficient_statistics(self, expected: Expectations) -> ModeStatistics | None:
        if (own := expected.likelihood.prior.columns.get(self)) is None:
            return None
        n_templates, count, n_coordinates, q = expected.likelihood.parameters.modes.shape
        second, precisions = (
            _second_moments(expected, own),
            expected.responsibilities / expected.spreads,
        )
        # ΨᵀV⁻¹ E[residual × scores], where the residual moves with the latent values.
        weighted = expected.weights[:, None] * expected.latent[:, own]
        moments = np.concatenate([weighted[:, None], -expected.covariances[:, :, own]], axis=1)
        cross = expected.sums.mixed @ moments[:, None]
        of_template = expected.template == np.arange(n_templates)[:, None]
        score = np.tensordot(of_template * precisions, cross, 1).transpose(0, 1, 3, 2)
        blocks = np.empty((n_templates, n_coordinates, count, q, count, q))
        for i, j, block in zip(*np.triu_indices(count), expected.sums.blocks[self], strict=True):
            blocks[:, :, i, :, j] = blocks[:, :, j, :, i] = block
        membership = of_template * expected.responsibilities
        return ModeStatistics(
            blocks.reshape(n_templates, n_coordinates, count * q, count * q),
            score.reshape(n_templates, n_coordinates, -1),
            membership.sum(axis=1),
            np.tensordot(membership, second, 1),
        )

    def m_step(
        self, likelihood: Likelihood, state: State, statistics: ModeStatistics | None
    ) -> Arrays:
        if statistics is None:
            return {}
        model, old = likelihood.model, state.parameters.modes
        count, by_coordinate = old.shape[1], old.transpose(0, 2, 1, 3)
        curvature, flat = (
            _penalty_matrix(model, count),
            by_coordinate.reshape(statistics.score.shape),
        )
        gradient = statistics.score - flat @ curvature
        matrices = statistics.information.reshape(-1, *curvature.shape)
        step = solve_penalised(matrices, curvature, gradient.reshape(len(matrices), -1))
        modes = (by_coordinate + step.reshape(by_coordinate.shape)).transpose(0, 2, 1, 3)
        # The penalty also bears on the covariance, which to first order shrinks it by this much.
        roughness = model.penalty * np.einsum(
            "glai,gmai->glm", modes @ model.basis.roughness, modes
        )
        sizes = statistics.sizes[:, None, None] + 1e-6
        values, axes = np.linalg.eigh(np.eye(count) + roughness / sizes)
        shrink = axes * values[:, None] ** -0.5 @ axes.mT
        values, axes = np.linalg.eigh(shrink @ (statistics.second / sizes) @ shrink)
        root = axes * np.sqrt(np.maximum(values, 1e-2))[:, None] @ axes.mT
        return {"modes": np.einsum("glm,gmai->glai", root, modes)}

    def n_parameters(
        self, likelihood: Likelihood, state: State, statistics: ModeStatistics | None
    ) -> float:
        """The effective number, less the rotations of the modes, which change nothing."""
        if statistics is None:
            return 0.0
        n_templates, count = state.parameters.modes.shape[:2]
        matrices = statistics.information.reshape(-1, *statistics.information.shape[2:])
        curvature = _penalty_matrix(likelihood.model, count)
        rotations = n_templates * count * (count - 1) / 2
        return effective_count(matrices, curvature[None, None]) - rotations

    def penalty(self, model: Model, parameters: Parameters) -> float:
        modes = parameters.modes
        return model.penalty * float(np.sum(modes @ model.basis.roughness * modes)) / 2


def _second_moments(expected: Expectations, own: slice) -> Floats:
    """Each pair's E[ussᵀ] for these scores s, where u is the tail's weight."""
    scores, weights = expected.latent[:, own], expected.weights[:, None, None]
    return weights * scores[:, :, None] * scores[:, None] + expected.covariances[:, own, own]


def _penalty_matrix(model: Model, count: int) -> Floats:
    return model.penalty * np.kron(np.eye(count), model.basis.roughness)
