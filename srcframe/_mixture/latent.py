"""A subject's latent values z = (s, w), and their prior.

The scores s weigh splines that are added to the template, so that the curve is linear in them.
Components supply those splines, the loadings. The warp w comes last.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from srcframe._arrays import Floats
from srcframe._mixture.model import LinearEffects, Model
from srcframe._mixture.parameters import Parameters
from srcframe._numerics.loops import Splines


@dataclass(frozen=True, eq=False)
class LatentPrior:
    """The prior of L scores and m warp parameters in each of K clusters."""

    loadings: Floats  # (G, L, D, q)
    scales_template: Floats  # (L,): 1 where the loading is the template itself
    columns: dict[object, slice]
    """The scores of each component that has any."""
    means: Floats  # (K, L + m)
    precisions: Floats  # (K, L + m, L + m)
    log_dets: Floats  # (K,), of the covariances
    has_mean: Floats
    """(L + m,): 0 for a phase, whose prior is flat, and 1 for all else."""
    splines: Splines

    @property
    def n_scores(self) -> int:
        return len(self.scales_template)

    def gains(self, scores: Floats) -> Floats:
        """The factor on the template, for scores (..., L)."""
        return 1 + scores @ self.scales_template

    def coefficients(self, template: Floats, index: int, scores: Floats) -> Floats:
        """The spline coefficients (..., D, q) of the template plus its weighted loadings."""
        return template + np.tensordot(scores, self.loadings[index], 1)


@lru_cache(maxsize=8)
def latent_prior(model: Model, parameters: Parameters) -> LatentPrior:
    """Gather the components' linear effects and the warp into one prior."""
    templates, n_clusters = parameters.templates, len(parameters.warp_means)
    parts: dict[object, LinearEffects] = {
        component: effects
        for component in model.components
        if (effects := component.linear_effects(model, parameters))
    }
    size = sum(len(part.covariance) for part in parts.values())
    loadings = np.empty((len(templates), size, *templates.shape[1:]))
    covariances, scales = np.zeros((n_clusters, size + model.m, size + model.m)), np.zeros(size)
    columns, start = {}, 0
    for component, part in parts.items():
        columns[component] = own = slice(start, start + len(part.covariance))
        loadings[:, own], covariances[:, own, own] = part.loadings, part.covariance
        scales[own], start = part.scales_template, own.stop
    covariances[:, size:, size:] = parameters.warp_covariances
    has_mean = np.ones(size + model.m)
    has_mean[size + model.n_warp_parameters :] = 0.0
    return LatentPrior(
        loadings,
        scales,
        columns,
        np.hstack([np.zeros((n_clusters, size)), parameters.warp_means]),
        np.asarray(np.linalg.inv(covariances), dtype=float),
        np.linalg.slogdet(covariances)[1],
        has_mean,
        model.splines(np.concatenate([templates[:, None], loadings], axis=1)),
    )
