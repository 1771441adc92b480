"""Estimates noise and amplitude without the floor, which would blur each subject's own curve."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from srcframe._em.components import RESIDUAL_COVARIANCE, SPREAD
from srcframe._em.e_step import update_warp_modes
from srcframe._em.m_step import m_step
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import LEAST_RESPONSIBILITY_FOR_BANDS, Parameters, State
from srcframe._parallel.workers import one_library_thread
from srcframe._selection.fit import Fit

_SUBJECTS = 400
_ITERATIONS = 15
_FOUND: WeakKeyDictionary[Fit, Parameters] = WeakKeyDictionary()


def unfloored(fit: Fit) -> Parameters:
    """The fit's parameters with the variances of single curves, estimated once for each fit."""
    if fit not in _FOUND:
        with one_library_thread():
            _FOUND[fit] = _estimate(fit.likelihood, fit.state)
    return _FOUND[fit]


def _estimate(likelihood: Likelihood, state: State) -> Parameters:
    """Fit noise and amplitude afresh, for the fit's own templates and memberships."""
    model, parameters = likelihood.model, state.parameters
    least_noise = np.exp(parameters.log_noise_sds) * min(parameters.spreads.min() ** 0.5, 1.0)
    if not np.any(least_noise < 1.001 * model.noise_floor):
        return parameters
    chosen = likelihood.data.some(_SUBJECTS, 0)
    free = Likelihood(replace(model, noise_floor=0 * model.noise_floor), likelihood.data)
    # Under a floor the amplitude may have vanished, and from there it would hardly grow.
    initial = RESIDUAL_COVARIANCE.initial(free)
    parameters, free = parameters.replace(**initial), free.of_curves(chosen)
    few = replace(
        state,
        alignment=state.alignment.rows(chosen),
        responsibilities=state.responsibilities[chosen],
    )
    for _ in range(_ITERATIONS):
        few = with_parameters(free, few, parameters, 3)
        parameters = m_step(free, few, [RESIDUAL_COVARIANCE, SPREAD])
    return parameters


def with_parameters(
    likelihood: Likelihood, state: State, parameters: Parameters, n_steps: int = 10
) -> State:
    """Register the subjects again under other parameters, and keep their memberships."""
    if parameters is state.parameters:
        return state
    start = state.alignment.with_full_steps()
    active = state.responsibilities > LEAST_RESPONSIBILITY_FOR_BANDS
    alignment = update_warp_modes(likelihood, parameters, start, n_steps, active)
    return replace(state, parameters=parameters, alignment=alignment)
