"""Mixing weights that are the same for all, or that follow the covariates."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from srcframe.seams import Allocation, Coefficients, Cohort
from srcframe_plugins._types import Floats

# Keeps an empty cluster's weight positive, and is too small to move any other.
_INTERCEPT_RIDGE = 1e-6


def log_softmax(scores: Floats) -> Floats:
    scores = np.asfortranarray(scores)  # NumPy is slow to reduce short rows
    shifted = scores - scores.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


class Constant(Allocation):
    """The same weights for every subject."""

    name = "constant"
    ignores = ("covariates", "neighbours")
    equal: bool = False
    """Hold the weights equal, where they would be estimated."""

    def update(self, cohort: Cohort, responsibilities: Floats, previous: Floats | None) -> Floats:
        sizes = (_weights(cohort) * responsibilities).sum(axis=0, keepdims=True)
        return np.zeros_like(sizes) if self.equal else np.log(sizes + 1e-10)

    def log_prior(self, parameters: Floats, cohort: Cohort, log_density: Floats) -> Floats:
        return np.repeat(log_softmax(parameters), len(cohort), axis=0)

    def n_parameters(self, cohort: Cohort, n_clusters: int) -> int:
        return 0 if self.equal else n_clusters - 1

    def coefficients(self, parameters: Floats, cohort: Cohort) -> Coefficients:
        caveat = "The weights are held equal, and not estimated." if self.equal else ""
        return Coefficients(parameters, caveat=caveat)


class Logit(Allocation):
    """A multinomial logit on the covariates, with a weak ridge that keeps it finite.

    The parameters are (1 + p, K): intercepts, then slopes, against cluster 0.
    """

    name = "logit"
    ignores: ClassVar[tuple[str, ...]] = ("neighbours",)
    ridge: float = Field(0.05, gt=0)
    """The precision of a normal prior on the contrasts of standardised slopes."""

    def update(self, cohort: Cohort, responsibilities: Floats, previous: Floats | None) -> Floats:
        design = _design(cohort)
        width, n_clusters = design.shape[1], responsibilities.shape[1]
        if n_clusters == 1:
            return np.zeros((width, 1))
        if width == 1:
            log_sizes = Constant().update(cohort, responsibilities, None)
            return log_sizes - log_sizes[:, :1]
        # statsmodels is slow to import, so only a fit with covariates loads it.
        from srcframe_plugins._mnlogit import model_of

        penalty, weights = self._penalty(width, n_clusters), _weights(cohort)[:, 0]
        return model_of(responsibilities, design, penalty, weights).maximise(previous)

    def log_prior(self, parameters: Floats, cohort: Cohort, log_density: Floats) -> Floats:
        return log_softmax(_design(cohort) @ parameters)

    def n_parameters(self, cohort: Cohort, n_clusters: int) -> int:
        return int(np.linalg.matrix_rank(_design(cohort))) * (n_clusters - 1)

    def coefficients(self, parameters: Floats, cohort: Cohort) -> Coefficients:
        return Coefficients(parameters, self.ridge)

    def _penalty(self, width: int, n_clusters: int) -> Floats:
        # Centred over the clusters, so that the fit is the same whichever is the reference.
        centring = 2 * (np.eye(n_clusters - 1) - 1 / n_clusters)
        ridges = np.diag([_INTERCEPT_RIDGE] + [self.ridge] * (width - 1))
        # Their Kronecker product, without the overhead of np.kron.
        return (centring[:, None, :, None] * ridges[:, None]).reshape(len(centring) * width, -1)


def _weights(cohort: Cohort) -> Floats:
    """How many times each subject counts, (N, 1)."""
    return np.ones((len(cohort), 1)) if cohort.weights is None else cohort.weights[:, None]


def _design(cohort: Cohort) -> Floats:
    design = np.ones((len(cohort), 1 + cohort.covariates.shape[1]), order="F")
    design[:, 1:] = cohort.covariates
    return design
