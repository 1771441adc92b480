"""What the E-step found for the likely pairs of one chunk, from which components take sums."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import ChunkLikelihood, QuadraticModel
from srcframe._mixture.tails import Tail
from srcframe._numerics.loops import Pairs, first_order_spline_products, spline_products


class Moments(NamedTuple):
    """Sums over each cluster's subjects of the posterior moments of some latent values z."""

    sizes: Floats  # (K,)
    first: Floats  # (K, m): Σ E[uz], where u is the tail's weight
    second: Floats  # (K, m, m): Σ E[uzzᵀ]
    posterior_covariance: Floats  # (K, m, m): the part of `second` that is uncertainty


@dataclass(frozen=True, eq=False)
class Expectations:
    """P pairs of a subject and a cluster, sorted by cluster."""

    likelihood: ChunkLikelihood
    subject: Ints  # (P,), counted from the chunk's first
    cluster: Ints  # (P,)
    responsibilities: Floats  # (P,)
    latent: Floats  # (P, L + m)
    step_size: Floats  # (P,)
    pairs: Pairs
    quadratic: QuadraticModel

    @cached_property
    def membership(self) -> Floats:
        """Each pair's responsibility, in the row of its cluster: (K, P)."""
        clusters = np.arange(len(self.likelihood.parameters.warp_means))
        return (self.cluster == clusters[:, None]) * self.responsibilities

    @cached_property
    def tail(self) -> Tail | None:
        return self.likelihood.tail(self.subject, self.cluster, self.quadratic)

    @cached_property
    def weights(self) -> Floats:
        """The weight u of each pair's squares, which is small for an outlier."""
        return np.ones(len(self.subject)) if self.tail is None else self.tail.weight

    @cached_property
    def spreads(self) -> Floats:
        return self.likelihood.parameters.spreads[self.cluster]

    @cached_property
    def covariances(self) -> Floats:
        """The posterior covariance of the latent values, times u: (P, L + m, L + m)."""
        return self.quadratic.root.mT @ self.quadratic.root

    def moments(self, columns: slice) -> Moments:
        """The moments of these latent values."""
        values, weighted = self.latent[:, columns], self.membership * self.weights
        unknown = np.tensordot(self.membership, self.covariances[:, columns, columns], 1)
        second = unknown + (weighted[:, None] * values.T) @ values
        return Moments(self.membership.sum(axis=1), weighted @ values, second, unknown)

    def spline_products(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each pair's ΨᵀV⁻¹[r B], and each template's sum of ΨᵀV⁻¹Ψ under `weights` (P, W).

        Their shapes are (P, D, q, 1 + L + m) and (W, G, D, q, q).
        """
        likelihood = self.likelihood
        n_templates, n_coordinates, q = likelihood.parameters.templates.shape
        mixed = np.zeros((len(weights), n_coordinates, q, 1 + self.latent.shape[1]))
        blocks = np.zeros((weights.shape[1], n_templates, n_coordinates, q, q + -q % 16))
        weights, splines = np.ascontiguousarray(weights), likelihood.prior.splines
        arguments = self.pairs, splines, likelihood.whitener, weights, mixed, blocks
        if likelihood.whitener.gains.shape[2] != 1:
            spline_products(*arguments)
            return mixed, blocks[..., :q]
        first_order_spline_products(*arguments)
        return mixed, blocks[..., :q] + blocks[..., :q].mT
