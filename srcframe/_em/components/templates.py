"""The templates. Their M-step is penalised least squares, with the warps eliminated.

Templates and warps can stand in for each other, so that updating them in turn is slow. The Schur
complement lets every warp follow the template, and EM then needs about ten iterations.
"""

from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import SHORT_STEP, Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._em.information import Information, add_blocks, solve_penalised
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters, State


class TemplateStatistics(NamedTuple):
    information: Information
    score: Floats  # (G, Dq)


class Templates(Component):
    axes: ClassVar = {"templates": "G D q"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        shape = 1, likelihood.data.values.shape[1], likelihood.model.basis.size
        return {"templates": np.zeros(shape)}

    def sufficient_statistics(self, expected: Expectations) -> TemplateStatistics:
        information, scores = normal_equations(expected)
        by_cluster = expected.membership @ scores
        score = by_cluster.reshape(len(information.blocks), -1, scores.shape[1]).sum(axis=1)
        return TemplateStatistics(information, score)

    def m_step(
        self, likelihood: Likelihood, state: State, statistics: TemplateStatistics
    ) -> Arrays:
        model, old, (information, score) = likelihood.model, state.parameters.templates, statistics
        gradient = score - model.penalty * (old @ model.basis.roughness).reshape(score.shape)
        step = information.solve(model.penalty * model.basis.roughness, gradient)
        return {"templates": old + step.reshape(old.shape)}

    def n_parameters(
        self, likelihood: Likelihood, state: State, statistics: TemplateStatistics
    ) -> float:
        """The effective number: the trace of the penalised fit's hat matrix."""
        model, matrices = likelihood.model, statistics.information.matrices
        hats = solve_penalised(matrices, model.penalty * model.basis.roughness, matrices)
        return float(np.einsum("gii->", hats))

    def penalty(self, model: Model, parameters: Parameters) -> float:
        templates = parameters.templates
        return model.penalty * float(np.sum(templates @ model.basis.roughness * templates)) / 2

    def shortened(self, old: Parameters, new: Parameters, is_last_try: bool) -> Arrays:
        fraction = 0.0 if is_last_try else SHORT_STEP
        return {"templates": old.templates + fraction * (new.templates - old.templates)}


def normal_equations(expected: Expectations) -> tuple[Information, Floats]:
    """The templates' information, and each pair's score (Dq,) per responsibility.

    The scores follow the template all the way, and a warp as far as its step size allows.
    """
    prior, pairs, quadratic = expected.likelihood.prior, expected.pairs, expected.quadratic
    n_templates, n_coordinates, q = expected.likelihood.parameters.templates.shape
    weights, size = expected.responsibilities * expected.weights, n_coordinates * q
    gains = prior.gains(pairs.scores)
    mixed, (blocks,) = expected.spline_products((weights * gains**2 / expected.spreads)[:, None])
    flat = mixed.reshape(len(weights), size, mixed.shape[3])
    # The gain's loading is the template itself, so that its covariance with the residual counts.
    with_gain = expected.covariances[:, :, : prior.n_scores] @ prior.scales_template
    unknown = np.einsum("pjm,pm->pj", flat[:, :, 1:], with_gain / expected.spreads[:, None])
    flat *= (gains / expected.spreads)[:, None, None]
    is_score = np.arange(expected.latent.shape[1]) < prior.n_scores
    step_size = np.where(is_score, 1.0, expected.step_size[:, None])
    coupling = quadratic.root @ flat[:, :, 1:].mT
    following = np.einsum("pmj,pm->pj", coupling, step_size * quadratic.whitened_gradient)
    scores = expected.weights[:, None] * (flat[:, :, 0] - following) - unknown
    coupling *= np.sqrt(weights[:, None] * step_size)[:, :, None]
    bounds = pairwise(pairs.template.searchsorted(range(n_templates + 1)))
    rows = [coupling[start:stop].reshape(-1, size) for start, stop in bounds]
    return Information(blocks, rows), scores


def penalised(model: Model, information: Floats) -> Floats:
    """The information (..., Dq, Dq) plus the curvature of the roughness penalty."""
    return add_blocks(information.copy(), model.penalty * model.basis.roughness)
