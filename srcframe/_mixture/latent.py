"""A subject's latent values z = (s, w), and their prior.

The scores s weigh splines that are added to the template, so that the curve is linear in them.
Components supply those splines, the loadings. The warp w comes last.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.model import LinearEffects, Model
from srcframe._mixture.parameters import Parameters
from srcframe._numerics.layout import Prior, Splines, Work, as_columns, with_leading_one
from srcframe._numerics.loops import tabulate


@dataclass(frozen=True, eq=False)
class LatentPrior:
    """The prior of L scores and m warp parameters in each of K clusters."""

    loadings: Floats  # (G, L, D, q)
    scales_template: Floats  # (L,): 1 where the loading is the template itself
    columns: dict[object, slice]
    """The scores of each component that has any."""
    means: Floats  # (K, L + m), at the average covariates
    effects: Floats
    """(e, L + m): what each term of a curve's covariates adds to those means."""
    precisions: Floats  # (K, L + m, L + m), about the subject's part where there is one
    log_dets: Floats  # (K,), of the covariances
    between: Floats
    """(L + m, B): the root C of the covariance of the part that a subject's trials share."""
    has_mean: Floats
    """(L + m,): 0 for a phase, whose prior is flat, and 1 for all else."""
    splines: Splines

    @property
    def n_scores(self) -> int:
        return len(self.scales_template)

    @cached_property
    def pulls(self) -> Floats:
        """W⁻¹C, by which a subject's part and its trials' values draw each other: (K, L + m, B)."""
        return self.precisions @ self.between

    @cached_property
    def total_precisions(self) -> Floats:
        """The precisions for a curve whose subject is not otherwise known."""
        if not self.between.size:
            return self.precisions
        covariances = np.linalg.inv(self.precisions) + self.between @ self.between.T
        return np.asarray(np.linalg.inv(covariances), dtype=float)

    def deviations(self, latent: Floats, cluster: Ints | int, terms: Floats) -> Floats:
        """Latent values (..., L + m) less their means, for curves with these terms (..., e)."""
        return self.has_mean * (latent - self.means[cluster] - terms @ self.effects)

    def for_loops(self, cluster: Ints, means: Floats, spreads: Floats) -> Prior:
        """The prior as the compiled loops take it, for pairs with these clusters and means."""
        sizes = self.n_scores, len(self.has_mean)
        return Prior(cluster, as_columns(means), spreads, *self._padded, *sizes)

    @cached_property
    def _padded(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        marks, own = np.zeros((4, len(self.has_mean))), slice(self.n_scores)
        marks[0], marks[1, own], marks[2, own.stop :] = self.has_mean, 1.0, 1.0
        marks[3, own] = self.scales_template
        has_mean, is_score, is_warp, scales = as_columns(marks)
        return as_columns(self.precisions, axes=2), has_mean, is_score, is_warp, scales

    def curves(self, template: Ints, scores: Floats, times: Floats, offsets: Ints) -> Floats:
        """The values (D, T) of P templates with their scores (P, L), each at its warped times."""
        latent, values = with_leading_one(scores), np.zeros((self.loadings.shape[2], len(times)))
        work = Work.of(int(np.diff(offsets).max(initial=0)), latent.shape[1], 0)
        template, offsets = template.astype(np.int64), offsets.astype(np.int64)
        tabulate(self.splines, template, latent, times.astype(float), offsets, work, values)
        return values

    def template_at(self, template: int, times: Floats) -> Floats:
        """One template (D, P, n) at rows of times (P, n)."""
        count, n = times.shape
        scores, offsets = np.zeros((count, self.n_scores)), n * np.arange(count + 1)
        found = self.curves(np.full(count, template), scores, times.ravel(), offsets)
        return found.reshape(-1, count, n)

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
    columns, start, between = {}, 0, np.zeros(covariances.shape[1:])
    shifts = np.zeros((len(parameters.warp_effects), size + model.m))
    shifts[:, size:] = parameters.warp_effects
    for component, part in parts.items():
        columns[component] = own = slice(start, start + len(part.covariance))
        loadings[:, own], covariances[:, own, own] = part.loadings, part.covariance
        scales[own], start = part.scales_template, own.stop
        if part.between is not None:
            between[own, own] = part.between
        if part.effects is not None:
            shifts[:, own] = part.effects
    covariances[:, size:, size:] = parameters.warp_covariances
    if parameters.has_subject_level:
        between[size:, size:] = parameters.subject_warp_covariance[0]
    has_mean = np.ones(size + model.m)
    has_mean[size + model.n_warp_parameters :] = 0.0
    return LatentPrior(
        loadings,
        scales,
        columns,
        np.hstack([np.zeros((n_clusters, size)), parameters.warp_means]),
        shifts,
        np.asarray(np.linalg.inv(covariances), dtype=float),
        np.linalg.slogdet(covariances)[1],
        _root(between),
        has_mean,
        model.basis.for_loops(np.concatenate([templates[:, None], loadings], axis=1)),
    )


def expected_warps(model: Model, parameters: Parameters, terms: Floats) -> Floats:
    """The prior mean (N, K, m) of each curve's warp, as far as that is admissible."""
    means = np.tile(parameters.warp_means, (len(terms), 1))
    steps = np.repeat(terms @ parameters.warp_effects, len(parameters.warp_means), axis=0)
    return model.advance(means, steps).reshape(len(terms), *parameters.warp_means.shape)


def _root(covariance: Floats) -> Floats:
    """The Cholesky factor, with a column for each value that has any variance."""
    varies = np.flatnonzero(covariance.diagonal())
    root = np.zeros((len(covariance), len(varies)))
    if len(varies):
        root[varies] = np.linalg.cholesky(covariance[np.ix_(varies, varies)])
    return root
