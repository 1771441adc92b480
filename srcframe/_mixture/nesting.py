"""Trials nested in subjects: one more block in the Woodbury step of `likelihood.py`.

A trial's latent values are z = μ + Cη + v. The subject's η is standard normal and shared by its
trials, and each trial has its own v ~ N(0, W). Given η the trials are independent, so each keeps
its own quadratic model, with the root R. Eliminating them leaves η with the precision

    P = I + Σ (CᵀW⁻¹C − FᵀF),    F = R W⁻¹ C.

A trial's *coupling* is E = F P^(−1/2). Newton's steps and the posterior covariances follow from it,
in time that is linear in the trials.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from srcframe._arrays import Floats, Ints
from srcframe._mixture.latent import LatentPrior


class SubjectPosterior(NamedTuple):
    """What the trials' quadratic models say of η, with a row for each pair."""

    coupling: Floats  # (P, M, B)
    root: Floats  # (P, B, B): P^(−1/2), an upper triangle
    log_det: Floats  # (P,): the pair's share of log det P


class Nesting:
    """How P pairs of a curve and a cluster share subjects. In this base class they share none."""

    def shares(self, count: int) -> Floats:
        """One over the number of trials of each pair's subject."""
        return np.ones(count)

    def total(self, rows: Floats) -> Floats:
        """Give each pair the sum of the rows of its subject's trials in its cluster."""
        return rows

    def mean(self, rows: Floats) -> Floats:
        """The same with their mean."""
        return rows

    def followed(self, coupling: Floats, gradient: Floats, size: int) -> Floats:
        """The whitened gradients (P, M), once each η has taken its best step.

        The first `size` latent values of each trial move with it, and the others are held.
        """
        return gradient


@dataclass(frozen=True, eq=False)
class NestedTrials(Nesting):
    """The pairs of one subject in one cluster form a group."""

    group: Ints  # (P,)
    first: Ints  # (S,): a pair of each group

    @classmethod
    def of(cls, subjects: Ints, clusters: Ints) -> "NestedTrials":
        keys = subjects * (clusters.max(initial=0) + 1) + clusters
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        return cls(group, first)

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.group)

    def shares(self, count: int) -> Floats:
        return 1 / self.sizes[self.group]

    def by_group(self, rows: Floats) -> Floats:
        """Add up the rows (P, ...) to (S, ...)."""
        flat = rows.reshape(len(rows), int(np.prod(rows.shape[1:])))
        return (self._members @ flat).reshape(len(self.first), *rows.shape[1:])

    def total(self, rows: Floats) -> Floats:
        return self.by_group(rows)[self.group]

    def mean(self, rows: Floats) -> Floats:
        return (self.by_group(rows) / self.sizes)[self.group]

    def modes(self, prior: LatentPrior, cluster: Ints, deviation: Floats) -> Floats:
        """Each pair's most probable η (P, B), given its trials' deviations z − μ."""
        pulls = self.by_group(deviation)[:, None] @ prior.pulls[cluster[self.first]]
        found = np.linalg.solve(self._precisions(prior, cluster), pulls.mT)
        return np.asarray(found[self.group, :, 0], dtype=float)

    def posterior(self, prior: LatentPrior, cluster: Ints, root: Floats) -> SubjectPosterior:
        """The posterior of η, from the roots R (P, M, M) of the trials' quadratic models."""
        pulled = root @ prior.pulls[cluster]
        lower = np.linalg.cholesky(
            self._precisions(prior, cluster) - self.by_group(pulled.mT @ pulled)
        )
        inverse = np.linalg.inv(lower).mT[self.group]
        log_dets = 2 * np.log(np.einsum("sii->si", lower)).sum(axis=1)
        return SubjectPosterior(pulled @ inverse, inverse, (log_dets / self.sizes)[self.group])

    def followed(self, coupling: Floats, gradient: Floats, size: int) -> Floats:
        step = self.by_group(coupling[:, :size].mT @ gradient[:, :size, None])
        if (held := coupling[:, size:]).size:  # they add to the precision of η
            precisions = np.eye(held.shape[2]) + self.by_group(held.mT @ held)
            step = np.asarray(np.linalg.solve(precisions, step), dtype=float)
        return gradient + (coupling @ step[self.group])[..., 0]

    def _precisions(self, prior: LatentPrior, cluster: Ints) -> Floats:
        """The precision of each η, if its trials' latent values were known."""
        each = (prior.between.T @ prior.pulls)[cluster[self.first]]
        return np.eye(each.shape[1]) + self.sizes[:, None, None] * each

    @cached_property
    def _members(self) -> csr_array:
        order, starts = np.argsort(self.group, kind="stable"), np.r_[0, np.cumsum(self.sizes)]
        return csr_array((np.ones(len(order)), order, starts), (len(self.first), len(order)))
