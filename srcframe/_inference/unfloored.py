"""A noise floor helps to cluster, but would blur each subject's own curve. This takes it away."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.residual_covariance import initial_variances, update_variances
from srcframe._em.steps import Steps
from srcframe._mixture.model import State
from srcframe._parallel.workers import one_library_thread
from srcframe._selection.fit import Fit

_SUBJECTS = 400
_ITERATIONS = 15
_FOUND: WeakKeyDictionary[Fit, Floats] = WeakKeyDictionary()


def unfloored(fit: Fit) -> Floats:
    """The variances that describe single curves, estimated once for each fit."""
    if fit not in _FOUND:
        with one_library_thread():
            _FOUND[fit] = unfloored_variances(Steps(fit.model, fit.sample.data), fit.state)
    return _FOUND[fit]


def unfloored_variances(steps: Steps, state: State) -> Floats:
    """Noise and amplitude estimated afresh, for the fit's own templates and memberships."""
    model, floors = steps.model, steps.model.least_noise
    if not np.any(np.exp(state.parameters.variances[:, 0]) < 1.001 * floors):
        return state.parameters.variances
    chosen = steps.data.some(_SUBJECTS, 0)
    free = Steps(replace(model, least_noise=0 * floors), steps.data.take(chosen))
    few = replace(
        state,
        alignment=state.alignment.rows(chosen),
        responsibilities=state.responsibilities[chosen],
    )
    # Under a floor the amplitude may have vanished, and from there it would hardly grow.
    variances = initial_variances(free.model, steps.data.spread)
    for _ in range(_ITERATIONS):
        few = with_variances(free, few, variances, 3)
        variances = update_variances(free.model, variances, free.sums(few).variance)
    return variances


def with_variances(steps: Steps, state: State, variances: Floats, n_steps: int = 10) -> State:
    """The warps follow the new variances; the memberships stay."""
    if np.array_equal(variances, state.parameters.variances):
        return state
    parameters = replace(state.parameters, variances=variances)
    trusted = replace(state.alignment, trust=np.ones_like(state.alignment.trust))
    alignment = steps.align(parameters, trusted, n_steps, state.responsibilities > 1e-6)
    return replace(state, parameters=parameters, alignment=alignment)
