"""Registration: finds the most probable warp of each pair of a subject and a cluster.

`loops.register` does the same for a spline warp, pair by pair. The steps here serve other warps,
and trials that share latent values.
"""

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import ChunkLikelihood, QuadraticModel, Steps
from srcframe._mixture.nesting import Nesting
from srcframe._numerics.loops import FAR_GAIN, LEAST_FALL, LEAST_STEP_SIZE, STEPS_WITH_LIMITS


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

    A pair rests once a step promises less log density than `tol`. Trials that share latent values
    step and rest together.
    """
    if likelihood.can_optimise:
        return likelihood.optimise(subject, cluster, latent, Steps(n_steps, tol, step_size))
    warp, nesting = slice(likelihood.prior.n_scores, None), likelihood.nesting(subject, cluster)
    step_size[:] = nesting.mean(step_size)
    best = solve_scores(likelihood, subject, cluster, latent)
    for _ in range(n_steps):
        gradient = nesting.followed(best.coupling, best.whitened_gradient, latent.shape[1])
        promise = nesting.mean(np.einsum("pm,pm->p", gradient, best.whitened_gradient))
        if not len(moving := np.flatnonzero(step_size * promise > 2 * tol)):
            break
        step = step_size[moving, None] * np.einsum(
            "pij,pi->pj", best.root[moving], gradient[moving]
        )
        tried = latent[moving] + step
        tried[:, warp] = likelihood.model.advance(latent[moving, warp], step[:, warp])
        trial = solve_scores(likelihood, subject[moving], cluster[moving], tried)
        change = trial.squared_mahalanobis - best.squared_mahalanobis[moving]
        better = likelihood.nesting(subject[moving], cluster[moving]).total(change) < 0
        resized = step_size[moving] * np.where(better, 2, 0.25)
        step_size[moving] = np.clip(resized, LEAST_STEP_SIZE, 1)
        gained = moving[better]
        latent[gained] = tried[better]
        for kept, new in zip(best, trial, strict=True):
            kept[gained] = new[better]
    return best


def solve_scores(
    likelihood: ChunkLikelihood, subject: Ints, cluster: Ints, latent: Floats
) -> QuadraticModel:
    """Move the scores in `latent` to their best values for its warps, and return the fit there.

    The curve is linear in them, so that one step is exact. The warp's sensitivities depend on
    them, and so are evaluated again where the gain has changed by much.
    """
    if likelihood.can_optimise:
        return likelihood.optimise(subject, cluster, latent, Steps(0, 0.0, np.zeros(len(latent))))
    size = likelihood.prior.n_scores
    # With limits it is linear only while the same values are held at them.
    rows = np.arange(len(latent) if size and likelihood.limits is not None else 0)
    for _ in range(STEPS_WITH_LIMITS):
        if not len(rows):
            break
        moved, nesting = latent[rows], likelihood.nesting(subject[rows], cluster[rows])
        trial = likelihood.evaluate(subject[rows], cluster[rows], moved)
        is_far = nesting.mean(_step_scores(trial, nesting, moved, size)) > LEAST_FALL
        latent[rows], rows = moved, rows[is_far]
    found = likelihood.evaluate(subject, cluster, latent)
    if size:
        nesting = likelihood.nesting(subject, cluster)
        before = likelihood.prior.gains(latent[:, :size])
        _step_scores(found, nesting, latent, size)
        after = likelihood.prior.gains(latent[:, :size])
        is_far = np.abs(after - before) > FAR_GAIN * np.abs(after)
        if len(far := np.flatnonzero(nesting.total(is_far.astype(float)))):
            moved = latent[far]
            again = likelihood.evaluate(subject[far], cluster[far], moved)
            _step_scores(again, likelihood.nesting(subject[far], cluster[far]), moved, size)
            for kept, new in zip((latent, *found), (moved, *again), strict=True):
                kept[far] = new
    return found


def _step_scores(quadratic: QuadraticModel, nesting: Nesting, latent: Floats, size: int) -> Floats:
    """Take the scores' step in `latent` and in `quadratic`, and give each pair's fall in d²."""
    squares, _, root, gradient, coupling = quadratic
    step = nesting.followed(coupling, gradient, size)
    latent[:, :size] += np.einsum("pij,pi->pj", root[:, :size, :size], step[:, :size])
    falls = np.einsum("pi,pi->p", gradient[:, :size], step[:, :size])
    squares -= falls
    gradient[:, :size], gradient[:, size:] = 0.0, step[:, size:]
    return falls
