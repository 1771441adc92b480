"""The result of a search, or of the fit to a partition."""

from dataclasses import dataclass
from functools import cached_property

from srcframe._arrays import Floats, Ints
from srcframe._em.loop import EMRun
from srcframe._em.m_step import information_and_count
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted state, and the runs of EM that led to it."""

    likelihood: Likelihood
    state: State
    runs: list[EMRun]
    """Any starts, and then the runs that went on from the best of them."""
    winner: int = -1
    """The place in `runs` of the one that gave the state."""
    subsample: Ints | None = None
    """The curves on which the starts ran, if not all."""

    @property
    def converged(self) -> bool:
        return self.runs[self.winner].converged

    @cached_property
    def information_and_count(self) -> tuple[Floats, float]:
        """The templates' information (G, Dq, Dq), and the number of free parameters."""
        return information_and_count(self.likelihood, self.state)
