"""The E-step for subjects that the fit has not seen."""

from dataclasses import replace

import numpy as np

from srcframe._engine.model import Alignment, Parameters, State
from srcframe._engine.steps import Steps

# EM spreads its steps over many iterations. Here all are taken at once, and to a finer tolerance.
_STEPS = 40
_TOLERANCE = 1e-6


def classify(steps: Steps, parameters: Parameters) -> State:
    """Register every pair twice, from the mean warp and from a global guess; keep the better."""
    steps = replace(steps, tol=_TOLERANCE)
    shape = len(steps.data), len(parameters.warp_means)
    means = np.tile(parameters.warp_means, (shape[0], 1, 1))
    blank = Alignment(means, np.ones(shape), np.full(shape, -np.inf))
    near = steps.align(parameters, blank, _STEPS)
    if not steps.model.m:
        return steps.weigh(parameters, near)
    # Any guess beats a blank, so none is dropped before it has been followed to its end.
    far = steps.align(parameters, steps.leap(parameters, blank), _STEPS)
    # Where both found one mode, rounding must not choose between them.
    better = far.log_density > near.log_density + 1e-2
    best = Alignment(
        np.where(better[:, :, None], far.warps, near.warps),
        np.where(better, far.trust, near.trust),
        np.where(better, far.log_density, near.log_density),
    )
    return steps.weigh(parameters, best)
