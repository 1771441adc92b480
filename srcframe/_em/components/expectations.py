"""What the E-step found for the likely pairs of one chunk, from which components take sums."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.components.point_sums import PointSums, Request, point_sums
from srcframe._mixture.likelihood import ChunkLikelihood, QuadraticModel
from srcframe._mixture.nesting import NestedTrials, Nesting
from srcframe._mixture.parameters import LEAST_RESPONSIBILITY
from srcframe._mixture.quadrature import knowing_warps, nodes_about
from srcframe._mixture.tails import Tail


class Moments(NamedTuple):
    """Sums over each cluster's subjects of the posterior moments of some latent values z."""

    sizes: Floats  # (K,)
    first: Floats  # (K, m): Σ E[uz], where u is the tail's weight
    second: Floats  # (K, m, m): Σ E[uzzᵀ]
    posterior_covariance: Floats  # (K, m, m): the part of `second` that is uncertainty


class Posterior(NamedTuple):
    """Some latent values of each of P pairs."""

    means: Floats  # (P, m)
    covariances: Floats  # (P, m, m), times the tail's weight u


@dataclass(frozen=True, eq=False)
class Expectations:
    """P pairs of a subject and a cluster, sorted by cluster."""

    likelihood: ChunkLikelihood
    subject: Ints  # (P,), counted from the chunk's first
    cluster: Ints  # (P,)
    responsibilities: Floats  # (P,)
    latent: Floats  # (P, L + m)
    step_size: Floats  # (P,)
    quadratic: QuadraticModel
    holds_subjects: bool
    """Whether an information takes what a subject's trials share as known."""
    node_of: Ints | None = None
    """Where the pairs are nodes of a quadrature, the number of the pair that each is a node of."""
    _taken: list[PointSums] = field(default_factory=list, init=False)
    """Holds `sums`. In Python 3.11, `cached_property` would let one thread at a time take them."""

    def at_nodes(self) -> "Expectations":
        """The expectations by quadrature, in which each likely node is a pair with a known warp.

        An information still lets the warps follow, or EM would creep.
        """
        local, modes = knowing_warps(self.likelihood), (self.subject, self.cluster, self.latent)
        nodes = nodes_about(self.likelihood, *modes, self.quadratic)
        kept = nodes.probabilities * (nodes.probabilities > LEAST_RESPONSIBILITY)
        pair, node = np.nonzero(kept)
        shares = (kept / kept.sum(axis=1, keepdims=True))[pair, node]
        at = self.subject[pair], self.cluster[pair], nodes.latent[pair, node]
        quadratic = local.evaluate(*at)
        quadratic.whitened_gradient[:] = 0.0
        return replace(
            self,
            likelihood=local,
            subject=at[0],
            cluster=at[1],
            responsibilities=self.responsibilities[pair] * shares,
            latent=at[2],
            step_size=np.ones(len(pair)),
            quadratic=quadratic,
            node_of=pair,
        )

    def take_sums(self, requests: Mapping[object, Request]) -> None:
        """Pass once over the points for what these components ask, and keep that as `sums`."""
        if requests:
            pairs = self.subject, self.cluster, self.latent, self.responsibilities
            self._taken[:] = [point_sums(self.likelihood, *pairs, requests)]

    @property
    def sums(self) -> PointSums:
        return self._taken[0]

    @property
    def template(self) -> Ints:
        return self.likelihood.model.template_of(self.cluster)

    @cached_property
    def gains(self) -> Floats:
        """Each pair's factor on its template."""
        return self.likelihood.prior.gains(self.latent[:, : self.likelihood.prior.n_scores])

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
    def nesting(self) -> Nesting:
        return self.likelihood.nesting(self.subject, self.cluster)

    @cached_property
    def shares(self) -> Floats:
        """The part of its subject that each pair is, where trials share latent values; else 1."""
        return self.nesting.shares(len(self.subject))

    @cached_property
    def roots(self) -> Floats:
        """A matrix T for each pair, with TᵀT its `covariances`."""
        root, coupling = self.quadratic.root, self.quadratic.coupling
        if self.node_of is not None:  # only the scores are uncertain
            return root * (np.arange(root.shape[1]) < self.likelihood.prior.n_scores)[:, None]
        if not coupling.size:
            return root
        return np.linalg.cholesky(np.eye(root.shape[1]) + coupling @ coupling.mT).mT @ root

    @cached_property
    def covariances(self) -> Floats:
        """The posterior covariance of the latent values, times u: (P, L + m, L + m)."""
        return self.roots.mT @ self.roots

    @cached_property
    def adjusted(self) -> Floats:
        """The latent values less the effects of their curves' covariates."""
        return self.latent - self.likelihood.terms[self.subject] @ self.likelihood.prior.effects

    @cached_property
    def levels(self) -> tuple[Posterior, Posterior]:
        """The adjusted latent values less their subject's part Cη, and η itself."""
        prior, count, root = self.likelihood.prior, len(self.latent), self.quadratic.root
        if not isinstance(self.nesting, NestedTrials):
            none = Posterior(np.empty((count, 0)), np.empty((count, 0, 0)))
            return Posterior(self.adjusted, self.covariances), none
        deviation = prior.has_mean * (self.adjusted - prior.means[self.cluster])
        shared = self.nesting.modes(prior, self.cluster, deviation)
        coupling, shared_root, _ = self.nesting.posterior(prior, self.cluster, root)
        lag = root.mT @ coupling - prior.between @ shared_root
        return (
            Posterior(self.adjusted - shared @ prior.between.T, root.mT @ root + lag @ lag.mT),
            Posterior(shared, shared_root @ shared_root.mT),
        )

    def moments(self, columns: slice) -> Moments:
        """The moments of these latent values, less any part that a subject's trials share."""
        means, covariances = self.levels[0]
        means, covariances = means[:, columns], covariances[:, columns, columns]
        if (pair := self.node_of) is not None:  # the spread of a pair's nodes is uncertainty too
            weights = (self.responsibilities * self.weights)[:, None]
            firsts = np.flatnonzero(np.diff(pair, prepend=-1))
            totals, sizes = (np.add.reduceat(each, firsts) for each in (weights * means, weights))
            gaps = means - (totals / np.maximum(sizes, 1e-300))[pair]
            means, gaps = means - gaps, np.sqrt(self.weights)[:, None] * gaps
            covariances = covariances + gaps[:, :, None] * gaps[:, None]
        return self._sums(self.membership, means, covariances)

    @cached_property
    def subject_moments(self) -> Moments:
        """The moments of that shared part of all latent values, with each subject counted once."""
        sizes, first, *others = self._sums(self.membership * self.shares, *self.levels[1])
        root = self.likelihood.prior.between
        return Moments(sizes, first @ root.T, *(root @ each @ root.T for each in others))

    def _sums(self, membership: Floats, values: Floats, covariances: Floats) -> Moments:
        weighted, (count, size) = membership * self.weights, values.shape
        unknown = membership @ covariances.reshape(count, size**2)
        unknown = unknown.reshape(len(membership), size, size)
        second = unknown + (weighted[:, None] * values.T) @ values
        return Moments(membership.sum(axis=1), weighted @ values, second, unknown)

    @cached_property
    def step_sizes(self) -> Floats:
        """The fraction of a Gauss–Newton step that each latent value takes, (P, L + m)."""
        is_score = np.arange(self.latent.shape[1]) < self.likelihood.prior.n_scores
        return np.where(is_score, 1.0, self.step_size[:, None])

    def weighted(self, columns: Floats) -> Floats:
        """Columns (P, L + m, c) times the root of each latent value's weight in an information."""
        weights = (self.responsibilities * self.weights)[:, None] * self.step_sizes
        return columns * np.sqrt(weights)[:, :, None]

    def eliminated(self, columns: Floats) -> list[Floats]:
        """For each template, the rows U whose UᵀU the latent values take from an information.

        `columns` (P, L + m, c) are the whitened cross-information, `weighted`.
        """
        template, nesting = self.template, self.nesting
        edges = template.searchsorted(range(len(self.likelihood.parameters.templates) + 1))
        rows = [_flat(columns[start:stop]) for start, stop in pairwise(edges)]
        if self.holds_subjects or not isinstance(nesting, NestedTrials):
            return rows
        shared = nesting.by_group(self.quadratic.coupling.mT @ columns)
        whose = template[nesting.first]
        return [np.vstack([own, _flat(shared[whose == g])]) for g, own in enumerate(rows)]


def _flat(blocks: Floats) -> Floats:
    return blocks.reshape(len(blocks) * blocks.shape[1], blocks.shape[2])
