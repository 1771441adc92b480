"""The mean μ and the covariance H of the random warps."""

from typing import ClassVar, NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._em.components.warp_covariance import form_of
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters, State

_INITIAL_SD = 0.05
LEAST_VARIANCE = 1e-10


class WarpStatistics(NamedTuple):
    """The fields of `Moments`, and then the subjects' number and the sum of their own warps."""

    sizes: Floats
    first: Floats
    second: Floats
    posterior_covariance: Floats
    # These two are taken only under a shared template.
    subjects: Floats = np.empty(0)  # (K,)
    subject_totals: Floats = np.empty(0)  # (K, m)


class WarpPrior(Component):
    axes: ClassVar = {"warp_means": "K m", "warp_covariances": "K m m"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        shape = form_of(likelihood.model.warp).shape
        covariance = _INITIAL_SD**2 * shape / shape.diagonal().max(initial=1e-300)
        return _with_phase(likelihood.model, np.zeros((1, len(shape))), covariance[None])

    def sufficient_statistics(self, expected: Expectations) -> WarpStatistics:
        first, model = expected.likelihood.prior.n_scores, expected.likelihood.model
        moments = expected.moments(own := slice(first, first + model.n_warp_parameters))
        if not model.shared_template:
            return WarpStatistics(*moments)
        shared = expected.subject_moments
        return WarpStatistics(*moments, shared.sizes, shared.first[:, own])

    def m_step(self, likelihood: Likelihood, state: State, statistics: WarpStatistics) -> Arrays:
        """A cluster's own template absorbs any mean warp, so its mean is held at zero.

        Under a shared template the means are free, but for their average, which sets the
        template's time.
        """
        model, (sizes, first, second, posterior_covariance, *shared) = likelihood.model, statistics
        means = np.zeros_like(first)
        if model.shared_template:
            means = model.advance(means, _centred_means(sizes, first))
        cross = means[:, :, None] * (first - sizes[:, None] * means / 2)[:, None, :]
        covariances = _average(model, second - cross - cross.transpose(0, 2, 1), sizes)
        if m := model.n_warp_parameters:
            old, unknown = state.parameters.warp_covariances[:, :m, :m], posterior_covariance
            covariances = form_of(model.warp).m_step(
                old, covariances, _average(model, unknown, sizes)
            )
        if model.shared_template:  # or the subjects' own warps would give up a mean only slowly
            means = model.advance(means, _centred_means(*shared))
        return _with_phase(model, means, covariances + LEAST_VARIANCE * np.eye(m))

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: object) -> float:
        model, n_clusters = likelihood.model, state.n_clusters
        means = model.n_warp_parameters * (n_clusters - model.n_templates(n_clusters))
        return means + form_of(model.warp).n_parameters() * (1 if model.warp.pooled else n_clusters)

    def shortened(self, old: Parameters, new: Parameters, is_last_try: bool) -> Arrays:
        return super().shortened(old, new, is_last_try) | {"warp_means": new.warp_means}


def _centred_means(sizes: Floats, totals: Floats) -> Floats:
    centred = totals - sizes[:, None] * totals.sum(axis=0) / sizes.sum()
    return centred / np.maximum(sizes, 1e-6)[:, None]


def _with_phase(model: Model, means: Floats, covariances: Floats) -> Arrays:
    """Append any phase, with the variance at which a Gaussian's peak is the uniform density."""
    if model.domain.n_phases:
        means, covariances = (
            np.pad(means, [(0, 0), (0, 1)]),
            np.pad(covariances, [(0, 0), (0, 1), (0, 1)]),
        )
        covariances[:, -1, -1] = model.domain.phase_range**2 / (2 * np.pi)
    return {"warp_means": means, "warp_covariances": covariances}


def _average(model: Model, totals: Floats, sizes: Floats) -> Floats:
    """Divide each cluster's totals by its size, or give all clusters the pooled average."""
    pooled = totals.sum(axis=0) / sizes.sum()
    if model.warp.pooled:
        return np.repeat(pooled[None], len(sizes), axis=0)
    # A trace of the pooled one gives an empty cluster a covariance.
    return (totals + 1e-3 * pooled) / (sizes + 1e-3)[:, None, None]
