"""What every component of the model provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import ChunkLikelihood, Likelihood, QuadraticModel
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Covariance, Parameters, State
from srcframe._numerics.loops import Pairs

Arrays = dict[str, Floats]

SHORT_STEP = 0.3


@dataclass(frozen=True, eq=False)
class Expectations:
    """What the E-step found for the P likely pairs of one chunk, sorted by cluster."""

    likelihood: ChunkLikelihood
    subject: Ints  # (P,), counted from the chunk's first
    cluster: Ints  # (P,)
    responsibilities: Floats  # (P,)
    warps: Floats  # (P, m)
    step_size: Floats  # (P,)
    pairs: Pairs
    quadratic: QuadraticModel

    @cached_property
    def membership(self) -> Floats:
        """Each pair's responsibility, in the row of its cluster: (K, P)."""
        clusters = np.arange(len(self.likelihood.parameters.warp_means))
        return (self.cluster == clusters[:, None]) * self.responsibilities


class Component(ABC):
    """A part of the model that owns some parameters, and does their M-step."""

    axes: ClassVar[Mapping[str, str | None]]
    """The name of each array that it owns, and the array's axes; None allows any shape.

    A saved model keeps the arrays under these names. One whose first axis is K (clusters) or
    G (templates) follows the clusters when they are split or reordered.
    """

    @abstractmethod
    def initial(self, likelihood: Likelihood) -> Arrays:
        """Its arrays for one cluster, before any fitting."""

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
