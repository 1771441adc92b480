"""The marginal likelihood of a curve in a cluster, by the Laplace approximation.

Linearised at the mode of the latent values z, the scores and the warp, the model is Gaussian with
covariance cV + BHBᵀ, where H is the prior covariance of z. With u the residual at the mode and
e = z − μ, Woodbury's identity gives

    −2 log p = d² + log det cV + log det H + log det (Bᵀ(cV)⁻¹B + H⁻¹) + n log 2π,
          d² = uᵀ(cV)⁻¹u + eᵀH⁻¹e.

Short of the warp's mode, the same sum understates the density. With outliers in the model, a
function of d² that grows more slowly stands in its place. Where a subject's trials share latent
values, the formula holds for all of them together; see `nesting.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from math import isfinite
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._errors import FitError
from srcframe._mixture.latent import LatentPrior, latent_prior
from srcframe._mixture.model import Model
from srcframe._mixture.nesting import NestedTrials, Nesting
from srcframe._mixture.parameters import Covariance, Parameters
from srcframe._mixture.tails import Tail, tail, tail_tops
from srcframe._mixture.whitening import whitener
from srcframe._numerics.loops import Pairs, Whitener, grams
from srcframe._numerics.small import newton
from srcframe._prepare.data import Chunk, Data
from srcframe.seams._guard import log_prior_from


class QuadraticModel(NamedTuple):
    """Each of P pairs' d² near its latent values, where A = Bᵀ(cV)⁻¹B + H⁻¹ is the curvature."""

    squared_mahalanobis: Floats  # (P,): d²
    log_det: Floats  # (P,): log det A
    root: Floats  # (P, L + m, L + m): the lower triangle R with RᵀR = A⁻¹
    whitened_gradient: Floats  # (P, L + m): the Gauss–Newton step is Rᵀ times this
    coupling: Floats  # (P, L + m, B): to the part that the subject's trials share


@dataclass(frozen=True, eq=False)
class ChunkLikelihood:
    """The likelihood of one chunk under one set of parameters.

    A pair is a curve, counted from the chunk's first, and a cluster.
    """

    model: Model
    parameters: Parameters
    prior: LatentPrior
    chunk: Chunk
    whitener: Whitener
    limits: Floats | None
    subject_of: Ints | None
    """The subject of each of the chunk's curves. With None, every pair is a subject of its own."""
    terms: Floats
    """The terms of each of those curves' covariates."""
    n_known: int = 0
    """The number of each pair's latent values that are given, and so count as observations."""

    def nesting(self, subject: Ints, cluster: Ints) -> Nesting:
        """Which of these pairs share latent values."""
        if not self.parameters.has_subject_level:
            return Nesting()
        owners = np.arange(len(subject)) if self.subject_of is None else self.subject_of[subject]
        return NestedTrials.of(owners, cluster)

    def log_marginal_likelihood(
        self, subject: Ints, cluster: Ints, quadratic: QuadraticModel
    ) -> Floats:
        """The log density of each pair's curve, with the latent values integrated out."""
        log_spreads = self.chunk.counts[subject] * np.log(self.parameters.spreads[cluster])
        log_dets = quadratic.log_det + self.prior.log_dets[cluster] + log_spreads
        heavy = self.tail(subject, cluster, quadratic)
        squares = quadratic.squared_mahalanobis if heavy is None else -2 * heavy.log_kernel
        density = self._normalisers[self.chunk.grid[subject]] - (squares + log_dets) / 2
        return self.nesting(subject, cluster).mean(density)

    def tail(self, subject: Ints, cluster: Ints, quadratic: QuadraticModel) -> Tail | None:
        """What the heavy tail makes of each pair, if the model has one. It holds whole subjects."""
        if not len(fraction := self.parameters.outlier_fraction):
            return None
        nesting, tops = self.nesting(subject, cluster), tail_tops(self.parameters.spreads)[cluster]
        squares, counts = quadratic.squared_mahalanobis, self.chunk.counts[subject] + self.n_known
        found = tail(nesting.total(squares), nesting.total(counts), fraction[0], tops)
        return found._replace(log_kernel=found.log_kernel * nesting.shares(len(subject)))

    def pairs(self, subject: Ints, cluster: Ints, latent: Floats) -> Pairs:
        """The pairs at these latent values, in the form that the compiled loops take."""
        chunk, n_scores = self.chunk, self.prior.n_scores
        times, offsets = chunk.times_of(subject)
        return Pairs(
            chunk.values,
            chunk.offsets[subject],
            chunk.grid[subject],
            np.ascontiguousarray(self.model.template_of(cluster)),
            offsets,
            *self.model.linearise(latent[:, n_scores:], times, offsets),
            latent[:, :n_scores].copy(),
            _no_limits(len(chunk.values)) if self.limits is None else self.limits,
            self.limits is not None,
        )

    def quadratic_model(
        self, pairs: Pairs, subject: Ints, cluster: Ints, latent: Floats
    ) -> QuadraticModel:
        (count, size), prior = latent.shape, self.prior
        gram = np.zeros((count, 1 + size, 1 + size))
        grams(pairs, prior.splines, self.whitener, gram)
        if self.parameters.log_spreads.size:
            gram /= self.parameters.spreads[cluster, None, None]
        root, gradient = np.zeros((count, size, size)), np.empty((count, size))
        deviation = prior.deviations(latent, cluster, self.terms[subject])
        totals = np.empty((2, count))
        cluster, coupling = np.ascontiguousarray(cluster), np.empty((count, size, 0))
        if isinstance(nesting := self.nesting(subject, cluster), NestedTrials):
            shared = nesting.modes(prior, cluster, deviation)
            deviation -= shared @ prior.between.T
        newton(gram, deviation, prior.precisions, cluster, root, gradient, totals)
        if not isfinite(totals.sum()):
            raise FitError(
                "The likelihood of a curve is not finite. Set a `noise_floor` above 0, "
                "or choose a warp with fewer parameters."
            )
        if isinstance(nesting, NestedTrials):
            coupling, _, log_det = nesting.posterior(prior, cluster, root)
            totals += [nesting.shares(count) * np.sum(shared**2, axis=1), log_det]
        return QuadraticModel(totals[0], totals[1], root, gradient, coupling)

    def evaluate(self, subject: Ints, cluster: Ints, latent: Floats) -> QuadraticModel:
        return self.quadratic_model(self.pairs(subject, cluster, latent), subject, cluster, latent)

    @cached_property
    def _normalisers(self) -> Floats:
        """−(log det V + n log 2π)/2 for each grid."""
        chunk = self.chunk
        weights = self.whitener.weights[: len(chunk.values)] / np.sqrt(2 * np.pi)
        logs = np.log(np.where(chunk.grid_observed, weights, 1.0)).sum(axis=0)
        return np.bincount(chunk.grid_of_point, logs, len(chunk.grid_offsets) - 1).astype(float)


@cache
def _no_limits(n_coordinates: int) -> Floats:
    return np.tile([-np.inf, np.inf], (n_coordinates, 1))


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A model together with the data that it is to explain."""

    model: Model
    data: Data
    tol: float = 1e-3
    """The log-likelihood per subject that is not worth another step."""
    separates_trials: bool = False
    """Whether each trial is taken as its subject's only one."""
    holds_size_effects: bool = False
    """Whether EM leaves the covariates' effects on gain and offsets as they are."""
    _latest: dict[int, tuple[bytes, Whitener]] = field(default_factory=dict, init=False, repr=False)
    """A lone chunk's latest whitener of each size, which the next pass often needs again."""

    def on_chunk(
        self, parameters: Parameters, chunk: Chunk, further: Sequence[Covariance] = ()
    ) -> ChunkLikelihood:
        """One chunk's likelihood. Its whitener also gets a channel for each of `further`."""
        channels = [*parameters.covariances, *further]
        key = np.array([[noise, size, *rest] for noise, size, rest in channels]).tobytes()
        latest_key, white = self._latest.get(len(channels), (None, None))
        if white is None or key != latest_key:
            white = whitener(self.model.kernel, channels, chunk, self.data.dense)
            if len(self.data.chunks) == 1:
                self._latest[len(channels)] = key, white
        prior, owners = latent_prior(self.model, parameters), self.data.subject_of[chunk.subjects]
        shared = None if self.separates_trials else owners
        limits, terms = self.data.limits, self.data.terms[chunk.subjects]
        return ChunkLikelihood(self.model, parameters, prior, chunk, white, limits, shared, terms)

    def n_scores(self, parameters: Parameters) -> int:
        return latent_prior(self.model, parameters).n_scores

    def log_prior(self, parameters: Parameters, log_density: Floats) -> Floats:
        """The log mixing weights, with a row for each subject as `log_density` has."""
        arguments = parameters.allocation, self.data.cohort, log_density
        return log_prior_from(self.model.allocation, *arguments)

    def of_curves(self, chosen: Ints) -> "Likelihood":
        return replace(self, data=self.data.take(chosen))

    def with_none_held(self) -> "Likelihood":
        return replace(self, data=replace(self.data, held=None))

    def with_quadrature(self, is_on: bool) -> "Likelihood":
        if is_on == self.model.integrates_warps:
            return self
        return replace(self, model=replace(self.model, integrates_warps=is_on))

    def on_one_thread(self) -> "Likelihood":
        return replace(self, data=replace(self.data, threads=1))
