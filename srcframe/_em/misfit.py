"""How unlike its cluster a subject is, and whether it is an outlier.

The misfit is a subject's squared Mahalanobis distance per value, over that of a typical fitted
subject. The reference comes from the fitted subjects and not from χ², because real curves vary
more than the model says, and under a noise floor lie far nearer than it says.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from srcframe._arrays import Bools, Floats, Ints
from srcframe._em.e_step import squared_mahalanobis
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State

# An outlier is beyond this tail probability both by χ² and among the fitted subjects.
_TAIL = 1e-3
# Below this, a misfit is of no consequence however rare it is.
_LEAST_OUTLYING = 2.0
_LEAST_MEMBERS = 5


class Distances(NamedTuple):
    """Each subject's distance from its cluster."""

    per_value: Floats  # (S,): the squared Mahalanobis distance per value, or NaN without values
    counts: Floats  # (S,): the number of values
    labels: Ints  # (S,)
    n_clusters: int

    @classmethod
    def of(cls, likelihood: Likelihood, state: State) -> "Distances":
        data = likelihood.data
        squares = data.sum_by_subject(squared_mahalanobis(likelihood, state))
        counts = data.sum_by_subject(data.counts.sum(axis=1).astype(float))
        per_value = squares / np.where(counts > 0, counts, np.nan)
        return cls(per_value, counts, state.labels[data.first_curves], state.n_clusters)

    def misfits(self, fitted: "Distances", optimism: Floats | float = 1.0) -> tuple[Floats, Bools]:
        """Each subject's misfit beside the `fitted` subjects, and whether it is an outlier."""
        typical, log_sd = fitted._reference()
        misfit, counts = self.per_value / typical[self.labels], np.maximum(self.counts, 1)
        by_chance = chdtri(counts, _TAIL) / chdtri(counts, 0.5)
        threshold = max(np.exp(-ndtri(_TAIL) * log_sd), _LEAST_OUTLYING)
        return misfit, misfit > optimism * np.maximum(by_chance, threshold)

    @property
    def dispersion(self) -> float:
        """The variance of the distances over that of χ² variables, robustly, and at least 1."""
        return max(
            self._reference()[1] ** 2 * float(np.median(self.counts[self.counts > 0])) / 2, 1.0
        )

    def _reference(self) -> tuple[Floats, float]:
        """Each cluster's median distance, and a robust standard deviation of the log misfits."""
        seen = self.counts > 0
        distances, labels = np.maximum(self.per_value[seen], 1e-12), self.labels[seen]
        typical = np.full(self.n_clusters, np.median(distances))
        # A loose cluster is its own standard, unless it is so small that it may be all outliers.
        for k in np.flatnonzero(np.bincount(labels) >= _LEAST_MEMBERS):
            typical[k] = max(typical[k], np.median(distances[labels == k]))
        logs = np.log(distances / typical[labels])
        return typical, float(np.median(np.abs(logs - np.median(logs))) / ndtri(0.75))
