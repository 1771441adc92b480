"""The mean μ and the covariance H of the random warps."""

from typing import ClassVar, NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import Arrays, Component, Expectations
from srcframe._em.components.warp_covariance import form_of
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters, State

_INITIAL_SD = 0.05
LEAST_VARIANCE = 1e-10


class Moments(NamedTuple):
    """Sums over each cluster's subjects of the posterior moments of a random effect w."""

    sizes: Floats  # (K,)
    first: Floats  # (K, m): Σ E[w]
    second: Floats  # (K, m, m): Σ E[wwᵀ]
    posterior_covariance: Floats  # (K, m, m): Σ Var[w], a part of `second`


class WarpPrior(Component):
    axes: ClassVar = {"warp_means": "K m", "warp_covariances": "K m m"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        shape = form_of(likelihood.model.warp).shape
        covariance = _INITIAL_SD**2 * shape / shape.diagonal().max(initial=1e-300)
        return {"warp_means": np.zeros((1, len(shape))), "warp_covariances": covariance[None]}

    def sufficient_statistics(self, expected: Expectations) -> Moments:
        membership, warps, root = expected.membership, expected.warps, expected.quadratic.root
        posterior_covariance = np.tensordot(membership, root.transpose(0, 2, 1) @ root, 1)
        second = posterior_covariance + (membership[:, None] * warps.T) @ warps
        return Moments(membership.sum(axis=1), membership @ warps, second, posterior_covariance)

    def m_step(self, likelihood: Likelihood, state: State, statistics: Moments) -> Arrays:
        """A cluster's own template absorbs any mean warp, so its mean is held at zero.

        Under a shared template the means are free, but for their average, which sets the
        template's time.
        """
        model, (sizes, first, second, posterior_covariance) = likelihood.model, statistics
        means = np.zeros_like(first)
        if model.shared_template:
            centred = first - sizes[:, None] * first.sum(axis=0) / sizes.sum()
            means = model.advance(means, centred / np.maximum(sizes, 1e-6)[:, None])
        cross = means[:, :, None] * (first - sizes[:, None] * means / 2)[:, None, :]
        covariances = _average(model, second - cross - cross.transpose(0, 2, 1), sizes)
        if model.m:
            old, unknown = state.parameters.warp_covariances, posterior_covariance
            covariances = form_of(model.warp).m_step(
                old, covariances, _average(model, unknown, sizes)
            )
        covariances = covariances + LEAST_VARIANCE * np.eye(model.m)
        return {"warp_means": means, "warp_covariances": covariances}

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: object) -> float:
        model, n_clusters = likelihood.model, state.n_clusters
        means = model.m * (n_clusters - model.n_templates(n_clusters))
        return means + form_of(model.warp).n_parameters() * (1 if model.warp.pooled else n_clusters)

    def shortened(self, old: Parameters, new: Parameters, is_last_try: bool) -> Arrays:
        return super().shortened(old, new, is_last_try) | {"warp_means": new.warp_means}


def _average(model: Model, totals: Floats, sizes: Floats) -> Floats:
    """Divide each cluster's totals by its size, or give all clusters the pooled average."""
    pooled = totals.sum(axis=0) / sizes.sum()
    if model.warp.pooled:
        return np.repeat(pooled[None], len(sizes), axis=0)
    # A trace of the pooled one gives an empty cluster a covariance.
    return (totals + 1e-3 * pooled) / (sizes + 1e-3)[:, None, None]
