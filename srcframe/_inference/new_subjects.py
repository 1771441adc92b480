"""The E-step for subjects that the fit has not seen.

It starts from the mean warp, and from global searches under several relaxations of the model.
These stand in for the many iterations and fresh guesses that EM gives a fitted subject's warp.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srcframe._em.e_step import compute_responsibilities, global_warp_search, update_warp_modes
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, Parameters, State

_STEPS = 40
_SEARCH_STEPS = 8
_TOLERANCE = 1e-6
# Where two starts found one mode, rounding must not choose between them.
_CLEAR_GAIN = 1e-2


def classify(likelihood: Likelihood, parameters: Parameters) -> State:
    """Register subjects from several starts, keep the best, and compute responsibilities."""
    fine = replace(likelihood, tol=_TOLERANCE)
    means = np.tile(parameters.warp_means, (len(likelihood.data), 1, 1))
    blank = Alignment.starting_at(means, likelihood.n_scores(parameters))
    best = update_warp_modes(fine, parameters, blank, _STEPS)
    for relaxed in _relaxations(parameters) if likelihood.model.m else ():
        # Any guess beats a blank, so none is dropped before it has been followed to its end.
        guess = global_warp_search(likelihood, relaxed, blank)
        guess = update_warp_modes(likelihood, relaxed, guess, _SEARCH_STEPS)
        found = update_warp_modes(fine, parameters, guess.with_full_steps(), _STEPS)
        best = best.merged(found, found.log_density > best.log_density + _CLEAR_GAIN)
    return compute_responsibilities(likelihood, parameters, best)


def _relaxations(parameters: Parameters) -> Iterator[Parameters]:
    """Yield the parameters as fitted and with wider warps; then both with much more noise."""
    wide = parameters.replace(warp_covariances=3 * parameters.warp_covariances)
    yield from (parameters, wide)
    if parameters.log_amplitude_ratios.size:
        # The noise rises to the amplitude, which stays as it is, so that only gross shape counts.
        rise = np.maximum(parameters.log_amplitude_ratios, 0)
        blurred = {
            "log_noise_sds": parameters.log_noise_sds + rise[:, 0],
            "log_amplitude_ratios": parameters.log_amplitude_ratios - rise,
        }
        yield from (each.replace(**blurred) for each in (parameters, wide))
