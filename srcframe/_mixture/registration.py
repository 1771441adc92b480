"""Registration: finds the most probable warp of each pair of a subject and a cluster."""

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import ChunkLikelihood, QuadraticModel

_LEAST_STEP_SIZE = 1 / 64
_FAR = 0.5
_STEPS_WITH_LIMITS = 4


def optimise_warps(
    likelihood: ChunkLikelihood,
    subject: Ints,
    cluster: Ints,
    latent: Floats,
    step_size: Floats,
    n_steps: int,
    tol: float,
) -> QuadraticModel:
    """Improve `latent` and `step_size` in place by damped Gauss–Newton; return the fit there.

    A pair rests once a step promises less log density than `tol`.
    """
    warp = slice(likelihood.prior.n_scores, None)
    best = _solve_scores(likelihood, subject, cluster, latent)
    for _ in range(n_steps):
        gradient = best.whitened_gradient
        moving = np.flatnonzero(step_size * np.einsum("pm,pm->p", gradient, gradient) > 2 * tol)
        if not len(moving):
            break
        step = step_size[moving, None] * np.einsum(
            "pij,pi->pj", best.root[moving], gradient[moving]
        )
        tried = latent[moving] + step
        tried[:, warp] = likelihood.model.advance(latent[moving, warp], step[:, warp])
        trial = _solve_scores(likelihood, subject[moving], cluster[moving], tried)
        better = trial.squared_mahalanobis < best.squared_mahalanobis[moving]
        resized = step_size[moving] * np.where(better, 2, 0.25)
        step_size[moving] = np.clip(resized, _LEAST_STEP_SIZE, 1)
        gained = moving[better]
        latent[gained] = tried[better]
        for kept, new in zip(best, trial, strict=True):
            kept[gained] = new[better]
    return best


def _solve_scores(
    likelihood: ChunkLikelihood, subject: Ints, cluster: Ints, latent: Floats
) -> QuadraticModel:
    """Move the scores in `latent` to their best values for its warps, and return the fit there.

    The curve is linear in them, so that one step is exact. The warp's sensitivities depend on
    them, and so are evaluated again where the gain has changed by much.
    """
    size = likelihood.prior.n_scores
    # With limits it is linear only while the same values are held at them.
    rows = np.arange(len(latent) if size and likelihood.limits is not None else 0)
    for _ in range(_STEPS_WITH_LIMITS):
        if not len(rows):
            break
        moved = latent[rows]
        trial = likelihood.evaluate(subject[rows], cluster[rows], moved)
        is_far = np.square(trial.whitened_gradient[:, :size]).sum(axis=1) > 0.1
        _step_scores(trial, moved, size)
        latent[rows], rows = moved, rows[is_far]
    found = likelihood.evaluate(subject, cluster, latent)
    if size:
        before = likelihood.prior.gains(latent[:, :size])
        _step_scores(found, latent, size)
        after = likelihood.prior.gains(latent[:, :size])
        if len(far := np.flatnonzero(np.abs(after - before) > _FAR * np.abs(after))):
            moved = latent[far]
            again = likelihood.evaluate(subject[far], cluster[far], moved)
            _step_scores(again, moved, size)
            for kept, new in zip((latent, *found), (moved, *again), strict=True):
                kept[far] = new
    return found


def _step_scores(quadratic: QuadraticModel, latent: Floats, size: int) -> None:
    gradient, squares = quadratic.whitened_gradient[:, :size], quadratic.squared_mahalanobis
    latent[:, :size] += np.einsum("pij,pi->pj", quadratic.root[:, :size, :size], gradient)
    squares -= np.einsum("pi,pi->p", gradient, gradient)
    gradient[:] = 0.0
