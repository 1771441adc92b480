"""Registration: finds the most probable warp of each pair of a subject and a cluster."""

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import ChunkLikelihood, QuadraticModel

_LEAST_STEP_SIZE = 1 / 64


def optimise_warps(
    likelihood: ChunkLikelihood,
    subject: Ints,
    cluster: Ints,
    warps: Floats,
    step_size: Floats,
    n_steps: int,
    tol: float,
) -> QuadraticModel:
    """Improve `warps` and `step_size` in place by damped Gauss–Newton, and return the fit there.

    A pair rests once a step promises less log density than `tol`.
    """
    best = likelihood.evaluate(subject, cluster, warps)
    for _ in range(n_steps):
        gradient = best.whitened_gradient
        moving = np.flatnonzero(step_size * np.einsum("pm,pm->p", gradient, gradient) > 2 * tol)
        if not len(moving):
            break
        step = np.einsum("pij,pi->pj", best.root[moving], gradient[moving])
        tried = likelihood.model.advance(warps[moving], step_size[moving, None] * step)
        trial = likelihood.evaluate(subject[moving], cluster[moving], tried)
        better = trial.squared_mahalanobis < best.squared_mahalanobis[moving]
        resized = step_size[moving] * np.where(better, 2, 0.25)
        step_size[moving] = np.clip(resized, _LEAST_STEP_SIZE, 1)
        gained = moving[better]
        warps[gained] = tried[better]
        for kept, new in zip(best, trial, strict=True):
            kept[gained] = new[better]
    return best
