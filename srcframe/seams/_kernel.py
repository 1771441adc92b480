"""The contract of an amplitude kernel."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple, Self

from srcframe._arrays import Floats
from srcframe.seams._plugin import Plugin


class Parameter(NamedTuple):
    """A positive number that the engine estimates, on a log scale and within bounds."""

    name: str
    initial: float
    lower: float
    upper: float
    is_duration: bool = False
    """Whether it is a length of time, to be reported in the user's unit."""


class Kernel(Plugin):
    """The covariance of a subject's departure from its template, for times in [0, 1].

    Keep it of order 1: the engine estimates its amplitude, and adds white noise.
    """

    has_amplitude: ClassVar[bool] = True
    """False for a covariance of zero, which leaves no amplitude to estimate."""

    def parameters(self) -> list[Parameter]:
        """What to estimate. The other methods get the current values in this order."""
        return []

    @abstractmethod
    def covariance(self, parameters: Floats, s: Floats, t: Floats) -> Floats:
        """The matrix of covariances between the times s and the times t."""

    def candidates(self) -> list[Self]:
        """Copies with every `auto` option made concrete: the safest first.

        Where the model suits the data, the BIC of pilot fits chooses; else the first is taken.
        """
        return [self]

    def state_space(
        self, parameters: Floats, previous: Floats, times: Floats
    ) -> tuple[Floats, Floats] | None:
        """For a Markov kernel, each step's transition and added covariance, both (T, d, d).

        Step j leads from `previous[j]` to `times[j]`. At a curve's first point `previous` is
        −inf, and the added covariance is that of the state itself. The process is the state's
        first entry. With this form a curve costs O(n) and not O(n³).
        """
        return None
