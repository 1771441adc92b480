"""The model's parameters, and what an E-step finds under them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from srcframe._arrays import Bools, Floats, Ints

# A pair of a subject and a cluster with less responsibility adds nothing of note to a sum.
LEAST_RESPONSIBILITY = 1e-4
# The tail of a band can depend on a much less likely cluster.
LEAST_RESPONSIBILITY_FOR_BANDS = 1e-6


class Covariance(NamedTuple):
    """One coordinate's V = amplitude × kernel + noise × identity."""

    noise_variance: float
    amplitude_variance: float
    kernel_parameters: Floats


class Parameters:
    """Named arrays, read as attributes. Each belongs to a component, which gives its shape."""

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        self.arrays = dict(arrays)
        vars(self).update(arrays)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Floats: ...

    def replace(self, **arrays: Floats) -> "Parameters":
        """A copy with these arrays in place of its own."""
        return Parameters(self.arrays | arrays)

    def without_tail(self) -> "Parameters":
        return self.replace(outlier_fraction=np.empty(0))

    def ignoring_covariates(self) -> "Parameters":
        """The parameters for a curve whose covariates are unknown, and so add to its variances."""
        if not len(sizes := self.size_effects):
            return self
        return self.replace(
            size_covariance=self.size_covariance + sizes.T @ sizes,
            warp_covariances=self.warp_covariances + self.warp_effects.T @ self.warp_effects,
        )

    @property
    def has_subject_level(self) -> bool:
        """Whether a subject's trials share a part of their latent values."""
        return bool(len(self.subject_size_covariance))

    @cached_property
    def total_size_covariance(self) -> Floats:
        """The covariance of one curve's gain and offsets, within and between subjects."""
        return self.size_covariance + self.subject_size_covariance.sum(axis=0)

    @cached_property
    def total_warp_covariances(self) -> Floats:
        """The same of its warp in each cluster. A phase has no part between subjects."""
        return self.warp_covariances + self.subject_warp_covariance.sum(axis=0)

    @cached_property
    def covariances(self) -> tuple[Covariance, ...]:
        """The covariance of amplitude plus noise in each coordinate."""
        logs = self.log_noise_sds, self.log_amplitude_ratios, self.log_kernel_parameters
        return tuple(
            Covariance(float(noise**2), float((noise * ratio.sum()) ** 2), kernel_parameters)
            for noise, ratio, kernel_parameters in zip(*map(np.exp, logs), strict=True)
        )

    @cached_property
    def spreads(self) -> Floats:
        """Each cluster's multiple c of the covariances, (K,)."""
        return np.exp(self.log_spreads.sum(axis=1))


@dataclass(frozen=True, eq=False)
class Alignment:
    """Every subject registered to every cluster."""

    warps: Floats  # (N, K, m): the posterior modes
    scores: Floats  # (N, K, L): the same, of the linear effects
    step_size: Floats  # (N, K): the fraction of a Gauss–Newton step that has lately worked
    log_density: Floats  # (N, K)
    """The marginal likelihood. Trials that are not independent get equal shares of theirs."""

    @classmethod
    def starting_at(cls, warps: Floats, n_scores: int) -> "Alignment":
        """These warps (N, K, m), with scores of zero and no density yet."""
        shape = warps.shape[:2]
        return cls(warps, np.zeros((*shape, n_scores)), np.ones(shape), np.full(shape, -np.inf))

    def latent(self, subjects: Ints, clusters: Ints) -> Floats:
        """The scores and then the warp of each of these pairs, (P, L + m)."""
        return np.concatenate([self.scores[subjects, clusters], self.warps[subjects, clusters]], 1)

    def merged(self, other: "Alignment", where: Bools) -> "Alignment":
        """This alignment, with the pairs marked in `where` (N, K) taken from the other."""
        return Alignment(
            np.where(where[:, :, None], other.warps, self.warps),
            np.where(where[:, :, None], other.scores, self.scores),
            np.where(where, other.step_size, self.step_size),
            np.where(where, other.log_density, self.log_density),
        )

    def with_full_steps(self) -> "Alignment":
        return replace(self, step_size=np.ones_like(self.step_size))

    def with_warps_held(self) -> "Alignment":
        return replace(self, step_size=np.zeros_like(self.step_size))

    def with_scores_for(self, n_scores: int) -> "Alignment":
        """A copy with zeros for the scores that a model has gained at the end."""
        further = n_scores - self.scores.shape[2]
        return replace(self, scores=np.pad(self.scores, [(0, 0), (0, 0), (0, further)]))

    def rows(self, subjects: Ints) -> "Alignment":
        return Alignment(*(part[subjects] for part in vars(self).values()))

    def columns(self, clusters: Ints) -> "Alignment":
        return Alignment(*(part.take(clusters, axis=1) for part in vars(self).values()))


@dataclass(frozen=True, eq=False)
class State:
    """Parameters, and the E-step that goes with them."""

    parameters: Parameters
    alignment: Alignment
    responsibilities: Floats  # (N, K): each curve has its subject's
    log_likelihood: float
    objective: float
    """The log-likelihood less the penalties; under hard assignment, given the labels."""

    @property
    def n_clusters(self) -> int:
        return self.responsibilities.shape[1]

    @property
    def labels(self) -> Ints:
        return self.responsibilities.argmax(axis=1)
