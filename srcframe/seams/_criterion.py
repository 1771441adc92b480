"""The contract of a selection criterion."""

from abc import abstractmethod
from dataclasses import dataclass

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a criterion sees of a fit."""

    log_likelihood: float
    n_parameters: float
    """Penalised templates count by their effective number, so this is seldom whole."""
    n_subjects: int
    n_observations: int
    """Observed values, over all subjects and coordinates."""
    responsibilities: Floats
    """(N, K)"""


class Criterion(Plugin):
    """A score that chooses the number of clusters."""

    @abstractmethod
    def score(self, evidence: Evidence) -> float | None:
        """Lower is better. None means undefined, and cannot win."""
