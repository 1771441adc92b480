"""A subject's size and level: its template is multiplied by 1 + γ, and b is added.

γ and each coordinate's b are jointly Gaussian. Their covariance is learnt, so that size and level
still separate the clusters where subjects of one cluster agree in them. The correlation lets the
curves grow about any baseline, and not only about the standardised zero.
"""

from typing import ClassVar

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations, Moments
from srcframe._em.components.warp_covariance import mackay_update
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import LinearEffects, Model
from srcframe._mixture.parameters import Parameters, State

_INITIAL_SD = 0.1
LEAST_VARIANCE = 1e-10
# With more, a gain could often be negative, and a shape would pass for its mirror image.
MOST_GAIN_SD = 0.5


class GainAndOffset(Component):
    axes: ClassVar = {"size_covariance": "s s"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        variation, spread = likelihood.model.variation, likelihood.data.spread
        sds = [_INITIAL_SD] * (variation.gain is True)
        sds += [max(0.3 * each, 1e-2) for each in spread] * (variation.offset is True)
        return {"size_covariance": np.diag(np.square(sds))}

    def linear_effects(self, model: Model, parameters: Parameters) -> LinearEffects | None:
        if not (size := len(parameters.size_covariance)):
            return None
        templates, gains = parameters.templates, int(model.variation.gain is True)
        loadings = np.empty((len(templates), size, *templates.shape[1:]))
        loadings[:, :gains] = templates[:, None]
        # B-splines sum to 1, so that equal coefficients give a constant.
        loadings[:, gains:] = np.eye(size - gains, templates.shape[1])[:, :, None]
        between = parameters.subject_size_covariance.sum(axis=0)
        is_gain, effects = np.arange(size) < gains, parameters.size_effects
        return LinearEffects(loadings, parameters.size_covariance, is_gain, between, effects)

    def sufficient_statistics(self, expected: Expectations) -> Moments | None:
        columns = expected.likelihood.prior.columns.get(self)
        return columns and expected.moments(columns)

    def m_step(self, likelihood: Likelihood, state: State, statistics: Moments | None) -> Arrays:
        if statistics is None:
            return {}
        sizes, _, second, unknown = (part.sum(axis=0, keepdims=True) for part in statistics)
        old = state.parameters.size_covariance[None]
        (new,) = size_step(likelihood.model, old, second / sizes.sum(), unknown / sizes.sum())
        return {"size_covariance": new}

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: object) -> float:
        size = len(state.parameters.size_covariance)
        return size * (size + 1) // 2


def size_step(model: Model, old: Floats, scatter: Floats, posterior_covariance: Floats) -> Floats:
    """The next covariance (1, s, s) of gain and offsets, from the moments of `Form.m_step`."""
    (new,) = mackay_update(old, scatter, posterior_covariance)
    if model.variation.gain is True and new[0, 0] > MOST_GAIN_SD**2:
        # The offsets keep their regression on the gain, and their variance about it.
        new -= (1 - MOST_GAIN_SD**2 / new[0, 0]) * np.outer(new[0], new[0]) / new[0, 0]
    return (new + LEAST_VARIANCE * np.eye(len(new)))[None]
