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
from srcframe._numerics.layout import Pairs, Warps, Whitener, Work, as_columns, with_leading_one
from srcframe._numerics.loops import register
from srcframe._parallel.threads import in_parts
from srcframe._prepare.data import Chunk, Data
from srcframe.seams._guard import log_prior_from


class QuadraticModel(NamedTuple):
    """Each of P pairs' d² near its latent values, where A = Bᵀ(cV)⁻¹B + H⁻¹ is the curvature."""

    squared_mahalanobis: Floats  # (P,): d²
    log_det: Floats  # (P,): log det A
    root: Floats  # (P, L + m, L + m): the lower triangle R with RᵀR = A⁻¹
    whitened_gradient: Floats  # (P, L + m): the Gauss–Newton step is Rᵀ times this
    coupling: Floats  # (P, L + m, B): to the part that the subject's trials share


class Steps(NamedTuple):
    """How far to move P pairs' warps."""

    most: int
    tol: float
    """A pair rests once a step promises less log density than this."""
    sizes: Floats
    """(P,): the fraction of a Gauss–Newton step to try. It is updated in place."""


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
    threads: int = 1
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
        chunk = self.chunk
        return Pairs(
            chunk.times,
            chunk.values,
            _no_limits(len(chunk.values)) if self.limits is None else self.limits,
            chunk.rows[subject],
            chunk.grid[subject],
            np.ascontiguousarray(self.model.template_of(cluster)),
            with_leading_one(latent),
        )

    def warps(self, subject: Ints, latent: Floats) -> Warps:
        """The pairs' warps for the compiled loops: their family, or else the plug-in's results."""
        n_scores = self.prior.n_scores
        if self.model.spline_warp:
            return self.model.spline_warp.for_loops(n_scores)
        times, offsets = self.chunk.times_of(subject)
        warped, jacobian = self.model.linearise(latent[:, n_scores:], times, offsets)
        rows = as_columns(jacobian, 1 + n_scores)
        rows[:, 0] = warped
        return Warps(np.empty(0), np.empty((0, 2, rows.shape[1])), rows, offsets)

    def work_for(self, warps: Warps, copies: int = 0) -> Work:
        """Scratch space for one thread."""
        (n_knots, _, width), n_states = warps.anchors.shape, self.whitener.gains.shape[2]
        return Work.of(self.chunk.longest, width, n_knots, n_states, copies)

    def evaluate(self, subject: Ints, cluster: Ints, latent: Floats) -> QuadraticModel:
        """The pairs' quadratic models at these latent values."""
        prior, means = self.prior, self._means(subject, cluster)
        if not isinstance(nesting := self.nesting(subject, cluster), NestedTrials):
            return self._registered(subject, cluster, latent, means)[0]
        shared = nesting.modes(prior, cluster, prior.has_mean * (latent - means))
        found, _ = self._registered(subject, cluster, latent, means + shared @ prior.between.T)
        coupling, _, log_det = nesting.posterior(prior, cluster, found.root)
        found.squared_mahalanobis[:] += nesting.shares(len(latent)) * np.sum(shared**2, axis=1)
        return found._replace(log_det=found.log_det + log_det, coupling=coupling)

    @property
    def can_optimise(self) -> bool:
        """Whether `optimise` applies: the warp is a spline, and no pairs share latent values."""
        return bool(self.model.spline_warp) and not self.parameters.has_subject_level

    def optimise(
        self, subject: Ints, cluster: Ints, latent: Floats, steps: Steps
    ) -> QuadraticModel:
        """Do the work of `registration.optimise_warps` in one compiled call."""
        means = self._means(subject, cluster)
        found, latent[:] = self._registered(subject, cluster, latent, means, steps)
        return found

    def _means(self, subject: Ints, cluster: Ints) -> Floats:
        means = self.prior.means[cluster]
        return means + self.terms[subject] @ self.prior.effects if self.terms.size else means

    def _registered(
        self,
        subject: Ints,
        cluster: Ints,
        latent: Floats,
        means: Floats,
        steps: Steps | None = None,
    ) -> tuple[QuadraticModel, Floats]:
        """The quadratic models after any `steps`, and the latent values at which they hold."""
        pairs, warps = self.pairs(subject, cluster, latent), self.warps(subject, latent)
        (count, width), own = pairs.latent.shape, slice(1, 1 + latent.shape[1])
        prior = self.prior.for_loops(np.ascontiguousarray(cluster), means, self.parameters.spreads)
        given = pairs, warps, self.prior.splines, self.whitener, prior
        n_steps, tol, sizes = steps or (-1, 0.0, np.zeros(count))
        fits = np.empty((count, width, width))

        def work(first: int, last: int) -> None:
            register(
                *given, int(n_steps), float(tol), sizes, fits, self.work_for(warps), first, last
            )

        in_parts(work, np.arange(count + 1), self.chunk.cost * width, self.threads)
        if not isfinite(fits[:, 0, :2].sum()):
            raise FitError(
                "The likelihood of a curve is not finite. Set a `noise_floor` above 0, "
                "or choose a warp with fewer parameters."
            )
        parts = fits[:, 0, 0], fits[:, 0, 1], fits[:, own, own], fits[:, own, 0]
        return QuadraticModel(*parts, np.empty((*latent.shape, 0))), pairs.latent[:, own]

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
        return ChunkLikelihood(
            self.model, parameters, prior, chunk, white, limits, shared, terms, self.data.threads
        )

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
