"""Clusters that differ in spread: cluster k multiplies the covariance V by c_k."""

from typing import ClassVar, NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters, State

_PRIOR_COUNT = 2.0


class SpreadStatistics(NamedTuple):
    counts: Floats  # (K,): the number of values
    squares: Floats  # (K,): Σ E[residualᵀ (c V)⁻¹ residual]


class Spread(Component):
    """Each c has a prior worth two values at c = 1, which keeps a small cluster's from 0."""

    # The axis c has length 1 once the search has added the spreads, and 0 until then.
    axes: ClassVar = {"log_spreads": "K c"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        return {"log_spreads": np.zeros((1, 0))}

    def sufficient_statistics(self, expected: Expectations) -> SpreadStatistics | None:
        if not expected.likelihood.parameters.log_spreads.size:
            return None
        prior = expected.likelihood.prior
        precisions = prior.precisions[expected.cluster]
        (own, unknown), (shared, shared_unknown) = expected.levels
        deviations = prior.has_mean * (own - prior.means[expected.cluster])
        from_prior = np.einsum("pi,pij,pj->p", deviations, precisions, deviations)
        from_prior += expected.shares * np.sum(shared**2, axis=1)
        # The latent values' uncertainty adds as many squares as the curve determines values.
        determined = len(prior.has_mean) - np.einsum("pij,pij->p", precisions, unknown)
        determined += expected.shares * (shared.shape[1] - np.einsum("pii->p", shared_unknown))
        squares = expected.weights * (expected.quadratic.squared_mahalanobis - from_prior)
        counts = expected.likelihood.chunk.counts[expected.subject]
        return SpreadStatistics(*(expected.membership @ np.c_[counts, squares + determined]).T)

    def m_step(
        self, likelihood: Likelihood, state: State, statistics: SpreadStatistics | None
    ) -> Arrays:
        if statistics is None:
            return {}
        model, parameters, (counts, squares) = likelihood.model, state.parameters, statistics
        least = np.max(model.noise_floor / np.exp(parameters.log_noise_sds)) ** 2
        # The noise takes the common factor in the same iteration, as far as its floor allows.
        common, prior = max(squares.sum() / counts.sum(), least), _PRIOR_COUNT
        spreads = (squares * parameters.spreads / common + prior) / (counts + prior)
        return {"log_spreads": np.log(np.maximum(spreads, least / common))[:, None]}

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: object) -> float:
        return max(state.parameters.log_spreads.size - 1, 0)

    def penalty(self, model: Model, parameters: Parameters) -> float:
        logs = parameters.log_spreads
        return _PRIOR_COUNT * float(np.sum(logs + np.expm1(-logs))) / 2
