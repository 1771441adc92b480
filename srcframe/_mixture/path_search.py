"""Guesses a warp by dynamic programming, where it has too many parameters to be found by trial.

The path between a curve and a template is projected on the warp family, linearised at the
identity. Each point of it counts by the template's slope there, as it would in the likelihood.
"""

import numpy as np

from srcframe._arrays import Bools, Floats, Ints
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters
from srcframe._numerics.dynamic_programming import warping_paths
from srcframe._parallel.threads import in_threads
from srcframe._prepare.data import FINE_POINTS, Data

_BAND = FINE_POINTS // 5
# A step off the diagonal costs this fraction of the template's variance.
_PENALTY = 0.02
_BATCH = 500


def path_warps(
    model: Model, parameters: Parameters, data: Data, warps: Floats, active: Bools
) -> Floats:
    """A copy of `warps` (N, K, m) with a guess for each `active` pair. Any phase stays as it is."""
    grid, m, result = model.domain.grid(FINE_POINTS), model.n_warp_parameters, warps.copy()
    jacobian = model.linearise(np.zeros((1, model.m)), grid, np.array([0, len(grid)]))[1][:, :m]
    parameters = parameters.ignoring_covariates()
    prior = latent_prior(model, parameters)
    fine_curves, has_offsets = data.fine_curves, model.variation.offset is True
    precisions = np.linalg.inv(parameters.total_warp_covariances[:, :m, :m])
    weights = np.exp(-2 * parameters.log_noise_sds) * model.typical_points / len(grid)

    def work(task: tuple[int, Ints]) -> None:
        (k, chosen), mean = task, parameters.warp_means[task[0]]
        phases = warps[chosen, k, m:]
        # Without a phase, one row of times serves all the curves.
        times = grid + phases[: None if phases.size else 1].sum(axis=1, keepdims=True)
        values = prior.template_at(model.template_of(k), times).transpose(1, 2, 0)
        slopes = np.diff(values, axis=1, append=values[:, -1:]) * (len(grid) - 1)
        curves = _matched(fine_curves[chosen].mT, values, has_offsets)
        paths, penalty = (
            np.empty(curves.shape[:2]),
            _PENALTY * values.var(axis=1).sum() / len(values),
        )
        warping_paths(curves, np.broadcast_to(values, curves.shape).copy(), penalty, _BAND, paths)
        met = paths.clip(0, len(grid) - 1).astype(int)
        weighted = np.take_along_axis(slopes**2 @ weights, met, 1)[:, None] * jacobian.T
        moves = weighted @ (paths / (len(grid) - 1) - grid - jacobian @ mean[:m])[..., None]
        start, step = np.tile(mean, (len(chosen), 1)), np.zeros((len(chosen), model.m))
        start[:, m:] = phases
        step[:, :m] = np.linalg.solve(weighted @ jacobian + precisions[k], moves)[..., 0]
        result[chosen, k] = model.advance(start, step)

    tasks = [
        (k, chosen)
        for k, everyone in enumerate(map(np.flatnonzero, active.T))
        for chosen in np.array_split(everyone, 1 + len(everyone) // _BATCH)
        if len(chosen)
    ]
    list(in_threads(work, tasks, data.threads))
    return result


def _matched(curves: Floats, templates: Floats, has_offsets: bool) -> Floats:
    """The curves (P, n, D), moved to their templates' levels if the model allows for that."""
    levels = (templates - curves).mean(axis=1, keepdims=True)
    return np.ascontiguousarray(curves + has_offsets * levels)
