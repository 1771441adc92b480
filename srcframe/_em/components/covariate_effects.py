"""The covariates' effects on the means of a curve's gain, offsets and warp.

The effects are common to the clusters. Their M-step is Newton's, with the latent values eliminated:
a regression on the posterior modes would be slow where a curve says little of them.
"""

from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg import eigh

from srcframe._arrays import Floats
from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._em.components.gain_and_offset import GainAndOffset
from srcframe._mixture.latent import LatentPrior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.nesting import NestedTrials
from srcframe._mixture.parameters import Parameters, State
from srcframe._prepare.data import COARSE_POINTS

# With free ends these are a delay, a change of pace, and a delay of the middle alone.
_WARP_DIRECTIONS = 3
# A prior that only keeps an undetermined effect finite: for one standard deviation of a covariate,
# about the whole time domain, or the whole spread of the values.
RIDGE = 1.0


class EffectStatistics(NamedTuple):
    score: Floats  # (cd,), for c columns of the design and d directions
    information: Floats  # (cd, cd)


class CovariateEffects(Component):
    # The axis e has a place for each term of the covariates in `adjust_for`.
    axes: ClassVar = {"size_effects": "e s", "warp_effects": "e m"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        count = likelihood.data.terms.shape[1]
        size = len(GainAndOffset().initial(likelihood)["size_covariance"])
        return {
            "size_effects": np.zeros((count, size)),
            "warp_effects": np.zeros((count, likelihood.model.m)),
        }

    def sufficient_statistics(self, expected: Expectations) -> EffectStatistics | None:
        if not (design := expected.likelihood.terms[expected.subject]).shape[1]:
            return None
        scores, information = normal_equations(expected, design)
        return EffectStatistics(scores.sum(axis=0), information)

    def m_step(
        self, likelihood: Likelihood, state: State, statistics: EffectStatistics | None
    ) -> Arrays:
        if statistics is None:
            return {}
        model, (score, information) = likelihood.model, statistics
        old, size = coefficients(model, state.parameters), len(state.parameters.size_covariance)
        is_free = np.arange(old.shape[1]) >= size * likelihood.holds_size_effects
        free, step = np.tile(is_free, len(old)), np.zeros(old.size)
        curvature = (information + RIDGE * np.eye(old.size))[np.ix_(free, free)]
        step[free] = np.linalg.solve(curvature, (score - RIDGE * old.ravel())[free])
        of_size, of_warp = np.hsplit(old + step.reshape(old.shape), [size])
        return {"size_effects": of_size, "warp_effects": of_warp @ warp_directions(model).T}

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: object) -> float:
        return coefficients(likelihood.model, state.parameters).size

    def penalty(self, model: Model, parameters: Parameters) -> float:
        return RIDGE * float(np.sum(coefficients(model, parameters) ** 2)) / 2


def coefficients(model: Model, parameters: Parameters) -> Floats:
    """Each term's effects (e, d): on gain and offsets, and then along `warp_directions`."""
    if not len(parameters.warp_effects):
        return np.empty((0, 0))
    along = parameters.warp_effects @ np.linalg.pinv(warp_directions(model)).T
    return np.hstack([parameters.size_effects, along])


@lru_cache(maxsize=8)
def warp_directions(model: Model) -> Floats:
    """The family's smoothest warps as columns (m, ≤ 3), each with a mean squared move of 1.

    A free phase has no mean for a covariate to move.
    """
    grid, m = model.domain.grid(COARSE_POINTS), model.n_warp_parameters
    found = np.zeros((model.m, min(m, _WARP_DIRECTIONS)))
    if m:
        moves = model.linearise(np.zeros((1, model.m)), grid, np.array([0, len(grid)]))[1][:, :m]
        bends, sizes = np.diff(moves, 2, axis=0), moves.T @ moves / len(grid)
        found[:m] = eigh(bends.T @ bends, sizes + 1e-12 * np.eye(m))[1][:, :_WARP_DIRECTIONS]
    return found


def normal_equations(expected: Expectations, design: Floats) -> tuple[Floats, Floats]:
    """Each pair's score (P, cd) for the effects of the design (P, c), and their information.

    The scores follow the effects all the way, and a warp as far as its step size allows. What a
    subject's trials share is one more shift of their means, which is eliminated in its turn.
    """
    likelihood, cluster, quadratic = expected.likelihood, expected.cluster, expected.quadratic
    prior, nesting = likelihood.prior, expected.nesting
    directions = _directions(likelihood.model, prior)
    d, shifts = directions.shape[1], np.hstack([directions, prior.between])
    pulls = (prior.precisions @ shifts)[cluster]
    whitened = quadratic.root @ pulls
    following = expected.step_sizes[:, :, None] * whitened
    curvatures = shifts.T @ pulls - whitened.mT @ following
    (own, _), (shared, _) = expected.levels
    slopes = np.einsum("pm,pmu->pu", own - prior.means[cluster], pulls)
    slopes += np.einsum("pm,pmu->pu", quadratic.whitened_gradient, following)

    weights, size = expected.responsibilities * expected.weights, design.shape[1] * d
    scores = (design[:, :, None] * slopes[:, None, :d]).reshape(len(design), size)
    products = weights[:, None, None] * design[:, :, None] * design[:, None]
    information = np.tensordot(products, curvatures[:, :d, :d], (0, 0)).transpose(0, 2, 1, 3)
    information = information.reshape(size, size)
    if isinstance(nesting, NestedTrials):
        cross = nesting.by_group(design[:, :, None, None] * curvatures[:, None, :d, d:])
        cross = cross.reshape(len(cross), size, shared.shape[1])
        precisions = np.eye(shared.shape[1]) + nesting.by_group(curvatures[:, d:, d:])
        solved = np.linalg.solve(precisions, cross.mT)
        left = nesting.by_group(slopes[:, d:]) - shared[nesting.first]
        scores -= expected.shares[:, None] * np.einsum("sb,sbj->sj", left, solved)[nesting.group]
        information -= np.tensordot(weights[nesting.first], cross @ solved, 1)
    return weights[:, None] * scores, information


def _directions(model: Model, prior: LatentPrior) -> Floats:
    """What each coefficient adds to the latent values, (L + m, d)."""
    latent = np.eye(len(prior.has_mean))
    sizes = latent[:, prior.columns.get(GainAndOffset(), slice(0))]
    return np.hstack([sizes, latent[:, prior.n_scores :] @ warp_directions(model)])
