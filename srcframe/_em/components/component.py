"""What every component of the model provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from srcframe._arrays import Floats
from srcframe._em.components.expectations import Expectations
from srcframe._em.components.point_sums import Request
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import LinearEffects, Model
from srcframe._mixture.parameters import Covariance, Parameters, State

Arrays = dict[str, Floats]

SHORT_STEP = 0.3


class Component(ABC):
    """A part of the model that owns some parameters, and does their M-step."""

    axes: ClassVar[Mapping[str, str | None]]
    """The name of each array that it owns, and the array's axes; None allows any shape.

    A saved model keeps the arrays under these names. One whose first axis is K (clusters) or
    G (templates) follows the clusters when they are split or reordered.
    """

    # A component has no state, and its copy in a worker's process must still find its scores.
    def __eq__(self, other: object) -> bool:
        return type(self) is type(other)

    def __hash__(self) -> int:
        return hash(type(self))

    @abstractmethod
    def initial(self, likelihood: Likelihood) -> Arrays:
        """Its arrays for one cluster, before any fitting."""

    def linear_effects(self, model: Model, parameters: Parameters) -> LinearEffects | None:
        """The splines that it lets a subject add to the template, if any."""
        return None

    def request(self, expected: Expectations) -> Request | None:
        """The sums over the curves' points that it will read from `expected.sums`, if any."""
        return None

    def sufficient_statistics(self, expected: Expectations) -> Any:
        """What `m_step` needs of one chunk: a named tuple of arrays that add up over chunks."""
        return None

    @abstractmethod
    def m_step(self, likelihood: Likelihood, state: State, statistics: Any) -> Arrays:
        """Its arrays after one iteration."""

    @abstractmethod
    def n_parameters(self, likelihood: Likelihood, state: State, statistics: Any) -> float:
        """The number of its free parameters, for the selection criterion."""

    def penalty(self, model: Model, parameters: Parameters) -> float:
        """What it subtracts from the log-likelihood in the objective."""
        return 0.0

    def shortened(self, old: Parameters, new: Parameters, is_last_try: bool) -> Arrays:
        """Its arrays part of the way to `new`, for when a whole step lowers the objective."""
        return {
            name: old.arrays[name] + SHORT_STEP * (new.arrays[name] - old.arrays[name])
            for name in self.axes
        }

    def further_covariances(self, parameters: Parameters) -> list[Covariance]:
        """The covariances, besides the present ones, under which its statistics whiten."""
        return []
