"""Mixing weights that are the same for all, or that follow the covariates."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from srcframe import FitError
from srcframe.seams import Allocation, Cohort
from srcframe_plugins._types import Floats

# Keeps an empty cluster's weight positive, and is too small to move any other.
_INTERCEPT_RIDGE = 1e-6


def log_softmax(scores: Floats) -> Floats:
    shifted = scores - scores.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


class Constant(Allocation):
    """The same weights for every subject."""

    name = "constant"
    ignores = ("covariates", "neighbours")
    equal: bool = False
    """Hold the weights equal, where they would be estimated."""

    def update(self, cohort: Cohort, responsibilities: Floats, previous: Floats | None) -> Floats:
        sizes = responsibilities.sum(axis=0, keepdims=True)
        return np.zeros_like(sizes) if self.equal else np.log(sizes + 1e-10)

    def log_prior(self, parameters: Floats, cohort: Cohort, log_density: Floats) -> Floats:
        return np.repeat(log_softmax(parameters), len(cohort), axis=0)

    def n_parameters(self, cohort: Cohort, n_clusters: int) -> int:
        return 0 if self.equal else n_clusters - 1


class Logit(Allocation):
    """A multinomial logit on the covariates, with a weak ridge that keeps it finite.

    The parameters are (1 + p, K): intercepts, then slopes, against cluster 0.
    """

    name = "logit"
    ignores: ClassVar[tuple[str, ...]] = ("neighbours",)
    ridge: float = Field(0.05, gt=0)
    """The precision of a normal prior on the contrasts of standardised slopes."""

    def update(self, cohort: Cohort, responsibilities: Floats, previous: Floats | None) -> Floats:
        from statsmodels.discrete.discrete_model import MNLogit

        design = _design(cohort)
        width, n_clusters = design.shape[1], responsibilities.shape[1]
        if n_clusters == 1:
            return np.zeros((width, 1))
        model = MNLogit(responsibilities, design, hasconst=True, check_rank=False)
        penalty = self._penalty(width, n_clusters)

        def table(flat: Floats) -> Floats:
            return np.column_stack([np.zeros(width), flat.reshape(-1, width).T])

        def objective(flat: Floats) -> float:
            # Not the model's loglike, which takes the log of an underflowed probability.
            fit = np.sum(responsibilities * log_softmax(design @ table(flat)))
            return float(fit - flat @ penalty @ flat / 2)

        # Newton's method on statsmodels' derivatives, since its own `fit` has no ridge.
        flat = np.zeros(len(penalty)) if previous is None else previous[:, 1:].T.ravel()
        for _ in range(200):
            gradient = model.score(flat) - penalty @ flat
            step = np.linalg.solve(penalty - model.hessian(flat), gradient)
            if gradient @ step < 1e-9:
                return table(flat + step)
            reached = objective(flat)
            while objective(flat + step) < reached and np.abs(step).max() > 1e-12:
                step /= 2
            flat = flat + step
        raise FitError("The logit allocation did not converge. Raise its `ridge`.")

    def log_prior(self, parameters: Floats, cohort: Cohort, log_density: Floats) -> Floats:
        return log_softmax(_design(cohort) @ parameters)

    def n_parameters(self, cohort: Cohort, n_clusters: int) -> int:
        return int(np.linalg.matrix_rank(_design(cohort))) * (n_clusters - 1)

    def _penalty(self, width: int, n_clusters: int) -> Floats:
        # Centred over the clusters, so that the fit is the same whichever is the reference.
        centring = 2 * (np.eye(n_clusters - 1) - 1 / n_clusters)
        ridges = np.diag([_INTERCEPT_RIDGE] + [self.ridge] * (width - 1))
        return np.kron(centring, ridges).astype(float)


def _design(cohort: Cohort) -> Floats:
    return np.column_stack([np.ones(len(cohort)), cohort.covariates])
