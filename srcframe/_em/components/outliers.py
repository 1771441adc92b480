"""The fraction ε of subjects that lie in the heavy tail; see `_mixture/tails.py`."""

from typing import ClassVar, NamedTuple

import numpy as np

from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State

_INITIAL = 0.02
# A new subject can be an outlier though no fitted one was; and outliers are a minority.
BOUNDS = (1e-3, 0.2)


class TailStatistics(NamedTuple):
    subjects: float
    in_tail: float


class Outliers(Component):
    # The axis o has length 0 in a model without the tail.
    axes: ClassVar = {"outlier_fraction": "o"}

    def initial(self, likelihood: Likelihood) -> Arrays:
        return {"outlier_fraction": np.full(int(likelihood.model.variation.outliers), _INITIAL)}

    def sufficient_statistics(self, expected: Expectations) -> TailStatistics | None:
        if expected.tail is None:
            return None
        weights = expected.responsibilities * expected.shares
        return TailStatistics(weights.sum(), float(weights @ expected.tail.probability))

    def m_step(
        self, likelihood: Likelihood, state: State, statistics: TailStatistics | None
    ) -> Arrays:
        if statistics is None:
            return {}
        return {"outlier_fraction": np.clip([statistics.in_tail / statistics.subjects], *BOUNDS)}

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: object) -> float:
        return state.parameters.outlier_fraction.size
