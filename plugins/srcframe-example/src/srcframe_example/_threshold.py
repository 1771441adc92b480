"""Mixing weights that jump at a cut-off, where a logit could only slope."""

import numpy as np
from pydantic import Field

from srcframe import InputError
from srcframe.seams import Allocation, Cohort
from srcframe_example._types import Floats

# Keeps the logarithm finite where a cluster is absent from one side.
_LEAST_WEIGHT = 1e-10


class Threshold(Allocation):
    """One set of weights below a cut-off in one covariate, and another above it.

    Both the covariate and the cut-off are estimated. The parameters are the covariate's column,
    the cut-off, the K log weights below it, and the K above.
    """

    name = "threshold"
    needs = ("covariates",)
    ignores = ("neighbours",)
    least_subjects: int = Field(5, ge=1)
    """The fewest subjects on either side of the cut-off."""

    def update(self, cohort: Cohort, responsibilities: Floats, previous: Floats | None) -> Floats:
        best, found = -np.inf, None
        for column, values in enumerate(cohort.covariates.T):
            order = np.argsort(values)
            ranked, totals = values[order], np.cumsum(responsibilities[order], axis=0)
            sizes = np.flatnonzero(np.diff(ranked)) + 1  # of the lower side; ties stay together
            sizes = sizes[np.minimum(sizes, len(cohort) - sizes) >= self.least_subjects]
            if not len(sizes):
                continue
            counts = np.stack([totals[sizes - 1], totals[-1] - totals[sizes - 1]], axis=1)
            weights = counts + _LEAST_WEIGHT
            log_weights = np.log(weights / weights.sum(axis=2, keepdims=True))
            fits = np.sum(counts * log_weights, axis=(1, 2))
            cut = fits.argmax()
            if fits[cut] > best:
                cut_off = (ranked[sizes[cut] - 1] + ranked[sizes[cut]]) / 2
                best, found = fits[cut], np.array([column, cut_off, *log_weights[cut].ravel()])
        if found is None:
            raise InputError(
                f"The allocation 'threshold' needs a covariate that leaves {self.least_subjects} "
                "subjects on either side of a cut-off. Give one, or lower `least_subjects`."
            )
        return found

    def log_prior(self, parameters: Floats, cohort: Cohort, log_density: Floats) -> Floats:
        is_above = cohort.covariates[:, int(parameters[0])] > parameters[1]
        return parameters[2:].reshape(2, -1)[is_above.astype(int)]

    def n_parameters(self, cohort: Cohort, n_clusters: int) -> int:
        # With one cluster the cut-off changes nothing.
        return 2 * (n_clusters - 1) + (n_clusters > 1)
