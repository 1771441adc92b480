"""The marginal likelihood of a curve in a cluster, by the Laplace approximation.

Linearised at the warp's mode the model is Gaussian, with covariance V + BHBᵀ. With u the residual
there and e = w − μ, Woodbury's identity gives

    −2 log p = uᵀV⁻¹u + eᵀH⁻¹e + log det V + log det H + log det (BᵀV⁻¹B + H⁻¹) + n log 2π.

Short of the mode, the same sum understates the density and never overstates it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints, gather
from srcframe._errors import FitError
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Covariance, Parameters
from srcframe._mixture.whitening import whitener
from srcframe._numerics.loops import Pairs, Splines, Whitener, grams
from srcframe._numerics.small import newton
from srcframe._prepare.data import Chunk, Data
from srcframe.seams._guard import log_prior_from


class QuadraticModel(NamedTuple):
    """Each of P pairs' cost near its present warp, where A = BᵀV⁻¹B + H⁻¹ is the curvature."""

    squared_mahalanobis: Floats  # (P,): uᵀV⁻¹u + eᵀH⁻¹e
    log_det: Floats  # (P,): log det A
    root: Floats  # (P, m, m): R with RᵀR = A⁻¹, the warp's posterior covariance
    whitened_gradient: Floats  # (P, m): the Gauss–Newton step is Rᵀ times this


@dataclass(frozen=True, eq=False)
class ChunkLikelihood:
    """The likelihood of one chunk under one set of parameters.

    A pair is a subject, counted from the chunk's first, and a cluster.
    """

    model: Model
    parameters: Parameters
    chunk: Chunk
    whitener: Whitener

    def log_marginal_likelihood(
        self, subject: Ints, cluster: Ints, quadratic: QuadraticModel
    ) -> Floats:
        """The log density of each pair's curve, with the warp integrated out."""
        log_dets = quadratic.log_det + self.parameters.warp_log_dets[cluster]
        normalisers = self._normalisers[self.chunk.grid[subject]]
        return normalisers - (quadratic.squared_mahalanobis + log_dets) / 2

    def pairs(self, subject: Ints, cluster: Ints, warps: Floats) -> Pairs:
        """The pairs under these warps, in the form that the compiled loops take."""
        chunk = self.chunk
        rows, offsets = gather(chunk.offsets, subject)
        return Pairs(
            chunk.values,
            chunk.offsets[subject],
            chunk.grid[subject],
            np.ascontiguousarray(self.model.template_of(cluster)),
            offsets,
            *self.model.linearise(warps, chunk.times[rows], offsets),
        )

    def quadratic_model(self, pairs: Pairs, cluster: Ints, warps: Floats) -> QuadraticModel:
        count, m = warps.shape
        gram = np.zeros((count, 1 + m, 1 + m))
        grams(pairs, self.splines, self.whitener, gram)
        root, gradient, totals = np.zeros((count, m, m)), np.empty((count, m)), np.empty((2, count))
        deviation = warps - self.parameters.warp_means[cluster]
        precisions = self.parameters.warp_precisions
        newton(gram, deviation, precisions, np.ascontiguousarray(cluster), root, gradient, totals)
        if not np.isfinite(totals).all():
            raise FitError(
                "The likelihood of a curve is not finite. Set a `noise_floor` above 0, "
                "or choose a warp with fewer parameters."
            )
        return QuadraticModel(totals[0], totals[1], root, gradient)

    def evaluate(self, subject: Ints, cluster: Ints, warps: Floats) -> QuadraticModel:
        return self.quadratic_model(self.pairs(subject, cluster, warps), cluster, warps)

    @cached_property
    def splines(self) -> Splines:
        return self.model.splines(self.parameters.templates)

    @cached_property
    def _normalisers(self) -> Floats:
        """−(log det V + n log 2π)/2 for each grid."""
        chunk = self.chunk
        weights = self.whitener.weights[: len(chunk.values)] / np.sqrt(2 * np.pi)
        logs = np.log(np.where(chunk.grid_observed, weights, 1.0)).sum(axis=0)
        return np.bincount(chunk.grid_of_point, logs, len(chunk.grid_offsets) - 1).astype(float)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A model together with the data that it is to explain."""

    model: Model
    data: Data
    tol: float = 1e-3
    """The log-likelihood per subject that is not worth another step."""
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
        return ChunkLikelihood(self.model, parameters, chunk, white)

    def log_prior(self, parameters: Parameters, log_density: Floats) -> Floats:
        """The log mixing weights, (N, K)."""
        arguments = parameters.allocation, self.data.cohort, log_density
        return log_prior_from(self.model.allocation, *arguments)

    def of_subjects(self, chosen: Ints) -> "Likelihood":
        return replace(self, data=self.data.take(chosen))

    def on_one_thread(self) -> "Likelihood":
        return replace(self, data=replace(self.data, threads=1))
