"""Guesses a warp by dynamic programming, where it has too many parameters to be found by trial.

The path between a curve and a template is projected on the warp family, linearised at the
identity. Each point of it counts by the template's slope there, as it would in the likelihood.
"""

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters
from srcframe._numerics.dynamic_programming import warping_paths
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
    for k, mean in enumerate(parameters.warp_means):
        precision = np.linalg.inv(parameters.total_warp_covariances[k, :m, :m])
        everyone = np.flatnonzero(active[:, k])
        for chosen in (
            np.array_split(everyone, 1 + len(everyone) // _BATCH) if len(everyone) else ()
        ):
            times = grid + warps[chosen, k, m:].sum(axis=1, keepdims=True)
            values = prior.template_at(model.template_of(k), times).transpose(1, 2, 0).copy()
            curves = _matched(data.fine_curves[chosen].mT, values, model.variation.offset is True)
            paths = np.empty(times.shape)
            warping_paths(
                curves, values, _PENALTY * values.var(axis=1).sum() / len(chosen), _BAND, paths
            )
            slopes = np.diff(values, axis=1, append=values[:, -1:]) * (len(grid) - 1)
            slopes = np.take_along_axis(
                slopes, paths.clip(0, len(grid) - 1).astype(int)[..., None], 1
            )
            weights = (
                slopes**2 @ np.exp(-2 * parameters.log_noise_sds) * model.typical_points / len(grid)
            )
            weighted = weights[:, None] * jacobian.T
            moves = weighted @ (paths / (len(grid) - 1) - grid - jacobian @ mean[:m])[..., None]
            start, step = np.tile(mean, (len(chosen), 1)), np.zeros((len(chosen), model.m))
            start[:, m:] = warps[chosen, k, m:]
            step[:, :m] = np.linalg.solve(weighted @ jacobian + precision, moves)[..., 0]
            result[chosen, k] = model.advance(start, step)
    return result


def _matched(curves: Floats, templates: Floats, has_offsets: bool) -> Floats:
    """The curves (P, n, D), moved to their templates' levels if the model allows for that."""
    levels = (templates - curves).mean(axis=1, keepdims=True)
    return np.ascontiguousarray(curves + has_offsets * levels)
