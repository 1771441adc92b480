"""The templates. Their M-step is penalised least squares, with the warps eliminated.

Templates and warps can stand in for each other, so that updating them in turn is slow. The Schur
complement lets every warp follow the template, and EM then needs about ten iterations.

The penalty acts on the template and the data see gain × template, so that a template could evade
the penalty by shrinking, and an estimated penalty would grow in turn. Where it is estimated, each
step therefore ends by moving the members' mean gain and other mean scores into the template.

Under a level for the subject, the step holds what each subject's trials share, and then makes the
same move. The prior of a few subjects would otherwise let a template shrink under any penalty.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import SHORT_STEP, Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._em.components.point_sums import Request
from srcframe._em.information import Information, add_blocks, effective_count
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters, State
from srcframe._numerics.banded import penalty_traces

# These keep the penalised information well within double precision.
_PENALTY_BOUNDS = (1e-2, 1e6)
_UNUSED = np.empty(0)


class TemplateStatistics(NamedTuple):
    information: Information
    score: Floats  # (G, Dq)
    # The rest are needed, and taken, only where the scores are centred or the penalties estimated.
    sizes: Floats = _UNUSED  # (G,): the members' weights
    latent_totals: Floats = _UNUSED  # (G, L): the weighted sum of their scores
    latent_slopes: Floats = _UNUSED  # (G, L, Dq): how that sum falls as the coefficients rise
    points: Floats = _UNUSED  # (G, q): the weight of the points after each coefficient
    time_variances: Floats = _UNUSED  # (G, q): the weighted sum of their warped times' variances


class Templates(Component):
    axes: ClassVar = {"templates": "G D q", "penalties": "G D"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        shape = 1, likelihood.data.values.shape[1], likelihood.model.basis.size
        return {
            "templates": np.zeros(shape),
            "penalties": np.full(shape[:2], likelihood.model.penalty),
        }

    def request(self, expected: Expectations) -> Request:
        """The estimated penalties also need the variances of the warped times.

        A trial's is that about its subject's warp, whose error the subject's shape takes up.
        """
        weights = (
            expected.responsibilities * expected.weights * expected.gains**2 / expected.spreads
        )
        if not expected.likelihood.model.estimates_penalties:
            return Request(weights[:, None])
        own = slice(expected.likelihood.prior.n_scores, None)
        is_uncertain = expected.node_of is None  # the warp of a node is known
        return Request(weights[:, None], None, is_uncertain * expected.quadratic.root[:, own, own])

    def normal_equations(self, expected: Expectations) -> tuple[Information, Floats]:
        """The templates' information, and each pair's score (Dq,) per responsibility.

        The scores follow the template all the way, and a warp as far as its step size allows.
        """
        prior, quadratic, mixed = expected.likelihood.prior, expected.quadratic, expected.sums.mixed
        (count, n_coordinates, q, width), scales = mixed.shape, expected.gains / expected.spreads
        steps = (expected.step_sizes * quadratic.whitened_gradient)[:, None] @ quadratic.root
        of_score = np.concatenate([np.ones((count, 1)), -steps[:, 0]], axis=1)
        of_score *= (scales * expected.weights)[:, None]
        # The gain's loading is the template itself, so its covariance with the residual counts.
        with_gain = expected.covariances[:, :, : prior.n_scores] @ prior.scales_template
        of_score[:, 1:] -= with_gain / expected.spreads[:, None]
        scores = (mixed @ of_score[:, None, :, None]).reshape(count, n_coordinates * q)
        roots = expected.weighted(scales[:, None, None] * quadratic.root)
        coupling = np.empty((count, width - 1, n_coordinates, q))
        np.matmul(roots[:, None], mixed[..., 1:].mT, out=coupling.swapaxes(1, 2))
        rows = expected.eliminated(coupling.reshape(count, width - 1, n_coordinates * q))
        return Information(expected.sums.blocks[self][0], rows), scores

    def sufficient_statistics(self, expected: Expectations) -> TemplateStatistics:
        information, scores = self.normal_equations(expected)
        by_cluster = expected.membership @ scores
        score = by_cluster.reshape(len(information.blocks), -1, scores.shape[1]).sum(axis=1)
        model, further = expected.likelihood.model, tuple[Floats, ...]()
        if _centres_scores(model, expected.likelihood.parameters):
            further += _score_totals(expected, information)
        if model.estimates_penalties:
            further += expected.sums.points, expected.sums.time_variances
        return TemplateStatistics(information, score, *further)

    def m_step(
        self, likelihood: Likelihood, state: State, statistics: TemplateStatistics
    ) -> Arrays:
        model, parameters, old = likelihood.model, state.parameters, state.parameters.templates
        step, penalties = _step(model, statistics, old, parameters.penalties)
        if not _centres_scores(model, parameters):
            return {"templates": old + step}
        falls = np.einsum("glj,gj->gl", statistics.latent_slopes, step.reshape(len(step), -1))
        means = (statistics.latent_totals - falls) / np.maximum(statistics.sizes, 1e-6)[:, None]
        moved = np.einsum("gl,glaq->gaq", means, latent_prior(model, parameters).loadings)
        return {"templates": old + step + moved, "penalties": penalties}

    def n_parameters(
        self, likelihood: Likelihood, state: State, statistics: TemplateStatistics
    ) -> float:
        """The effective number: the trace of the penalised fit's hat matrix."""
        curvature = penalty_blocks(likelihood.model, state.parameters)
        return effective_count(statistics.information.matrices, curvature)

    def penalty(self, model: Model, parameters: Parameters) -> float:
        return float(np.sum(parameters.penalties * _roughness(model, parameters.templates))) / 2

    def shortened(self, old: Parameters, new: Parameters, is_last_try: bool) -> Arrays:
        fraction = 0.0 if is_last_try else SHORT_STEP
        return {"templates": old.templates + fraction * (new.templates - old.templates)}


def penalty_blocks(model: Model, parameters: Parameters) -> Floats:
    """The curvature of the roughness penalty, for each template and coordinate: (G, D, q, q)."""
    return parameters.penalties[:, :, None, None] * model.basis.roughness


def penalised(model: Model, parameters: Parameters, information: Floats) -> Floats:
    """The information (G, Dq, Dq) plus the curvature of the roughness penalty."""
    return add_blocks(information.copy(), penalty_blocks(model, parameters))


def _centres_scores(model: Model, parameters: Parameters) -> bool:
    return model.estimates_penalties or parameters.has_subject_level


def _step(
    model: Model, statistics: TemplateStatistics, old: Floats, penalties: Floats
) -> tuple[Floats, Floats]:
    """Newton's step (G, D, q), and the weights (G, D) of the penalty under which it is taken."""
    of_log_det = np.zeros(())
    if model.estimates_penalties:
        of_log_det = _log_det_curvature(model, statistics)
        blocks = statistics.information.blocks + of_log_det
        penalties = _estimated_penalties(model, old, penalties, blocks)
    curvature = penalties[:, :, None, None] * model.basis.roughness
    curvature += of_log_det
    gradient = statistics.score - (curvature @ old[..., None]).reshape(len(old), -1)
    return statistics.information.solve(curvature, gradient).reshape(old.shape), penalties


def _score_totals(
    expected: Expectations, information: Information
) -> tuple[Floats, Floats, Floats]:
    """The `sizes`, `latent_totals` and `latent_slopes` of `TemplateStatistics`."""
    own = slice(expected.likelihood.prior.n_scores)
    weights = expected.responsibilities * expected.weights * expected.shares
    is_member = expected.template == np.arange(len(information.blocks))[:, None]
    roots = expected.quadratic.root[:, :, own]
    steps = np.einsum(
        "pml,pm->pl", roots, expected.step_sizes * expected.quadratic.whitened_gradient
    )
    of_scores = expected.eliminated(expected.weighted(roots * expected.shares[:, None, None]))
    slopes = [left.T @ rows for left, rows in zip(of_scores, information.couplings, strict=True)]
    totals = (is_member * weights) @ (expected.adjusted[:, own] + steps)
    return is_member @ weights, totals, np.array(slopes)


def _log_det_curvature(model: Model, statistics: TemplateStatistics) -> Floats:
    """The curvature (G, D, q, q) that the likelihood's log-determinant adds to the penalty's.

    An uncertain warp leaves a residual of the template's slope times the error in time. That
    residual is taken as a spline, with the members' mean error at each knot. Without this term a
    template grows ripples, the warps fit the noise to them, and the estimated penalty falls.
    """
    errors = np.sqrt(statistics.time_variances / np.maximum(statistics.points, 1e-300))
    errors = errors[:, None] / model.basis.spacing
    errors[..., -1] *= model.basis.is_cyclic
    curvature = errors[..., None] * errors[..., None, :] * statistics.information.blocks
    spare = np.empty_like(curvature)
    for old, new in (curvature, spare), (spare.mT, curvature.mT):  # a slope is a difference
        np.subtract(old[..., :-1, :], old[..., 1:, :], out=new[..., 1:, :])
        new[..., 0, :] = old[..., -1, :] - old[..., 0, :]
    return curvature


def _roughness(model: Model, templates: Floats) -> Floats:
    return np.sum(templates @ model.basis.roughness * templates, axis=2)


def _estimated_penalties(model: Model, templates: Floats, old: Floats, blocks: Floats) -> Floats:
    """One update of Fellner and Schall: the effective number of coefficients over the roughness.

    The number is taken for each coordinate by itself, as if the latent values were known.
    """
    counts = model.basis.size - penalty_traces(blocks, old, model.basis.roughness)
    if np.isnan(counts).any():
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    roughness = _roughness(model, templates)
    estimates = np.divide(counts, roughness, old.copy(), where=roughness > 0)
    return np.clip(estimates, *_PENALTY_BOUNDS)
