"""The mixing weights, whose M-step is the allocation plug-in's."""

from typing import ClassVar

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import Arrays, Component
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Parameters, State
from srcframe.seams import Allocation, Cohort
from srcframe.seams._guard import array_from


class MixingWeights(Component):
    axes: ClassVar = {"allocation": None}

    def initial(self, likelihood: Likelihood) -> Arrays:
        return self.fit(likelihood, np.ones((len(likelihood.data), 1)), None)

    def m_step(self, likelihood: Likelihood, state: State, statistics: None) -> Arrays:
        return self.fit(likelihood, state.responsibilities, state.parameters.allocation)

    def fit(self, likelihood: Likelihood, responsibilities: Floats, start: Floats | None) -> Arrays:
        """The parameters that best explain the responsibilities."""
        model, data = likelihood.model, likelihood.data
        memberships = data.mean_by_subject(responsibilities)
        return {"allocation": fit_allocation(model.allocation, data.cohort, memberships, start)}

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: None) -> float:
        allocation, cohort = likelihood.model.allocation, likelihood.data.cohort
        return float(array_from(allocation, "n_parameters", None, cohort, state.n_clusters).sum())

    def shortened(self, old: Parameters, new: Parameters, is_last_try: bool) -> Arrays:
        return {}  # the step is exact, and only the plug-in knows what lies between two results


def fit_allocation(
    allocation: Allocation, cohort: Cohort, memberships: Floats, start: Floats | None
) -> Floats:
    """The allocation's parameters that best explain the subjects' memberships (S, K)."""
    return array_from(allocation, "update", None, cohort, memberships, start)
