"""The E-step for subjects that the fit has not seen.

EM gives a warp many iterations and many fresh guesses to find its best mode. A new subject has
them all at once: from the mean warp, and from global searches under several readings of the model.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srcframe._em.steps import Steps
from srcframe._mixture.model import Alignment, Parameters, State

_STEPS = 40
_SEARCH_STEPS = 8
_TOLERANCE = 1e-6
# Where two starts found one mode, rounding must not choose between them.
_CLEAR_GAIN = 1e-2


def classify(steps: Steps, parameters: Parameters) -> State:
    fine = replace(steps, tol=_TOLERANCE)
    shape = len(steps.data), len(parameters.warp_means)
    means = np.tile(parameters.warp_means, (shape[0], 1, 1))
    blank = Alignment(means, np.ones(shape), np.full(shape, -np.inf))
    best = fine.align(parameters, blank, _STEPS)
    for reading in _readings(steps, parameters) if steps.model.m else ():
        # Any guess beats a blank, so none is dropped before it has been followed to its end.
        guess = steps.align(reading, steps.leap(reading, blank), _SEARCH_STEPS)
        found = fine.align(parameters, replace(blank, warps=guess.warps), _STEPS)
        best = best.but(found, found.log_density > best.log_density + _CLEAR_GAIN)
    return steps.weigh(parameters, best)


def _readings(steps: Steps, parameters: Parameters) -> Iterator[Parameters]:
    """As fitted, and with wider warps; then both so noisy that only gross shape counts."""
    wide = replace(parameters, warp_covariances=3 * parameters.warp_covariances)
    yield from (parameters, wide)
    if steps.model.kernel.has_amplitude:
        # The noise rises to the amplitude, which stays as it is.
        rise = np.maximum(parameters.variances[:, 1], 0)
        blurred = parameters.variances.copy()
        blurred[:, 0] += rise
        blurred[:, 1] -= rise
        yield from (replace(each, variances=blurred) for each in (parameters, wide))
