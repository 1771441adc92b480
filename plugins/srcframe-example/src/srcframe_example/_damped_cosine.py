"""A kernel for subjects that oscillate about their template, as in tremor or gait."""

import numpy as np
from pydantic import Field

from srcframe.seams import Kernel, Parameter
from srcframe_example._types import Floats


class DampedCosine(Kernel):
    """A rhythm that loses its phase: exp(−d / range) cos(2πd / period) at distance d."""

    name = "damped-cosine"
    period: float = Field(0.25, gt=0)
    """A guess at the period, as a fraction of the time span; the estimate is within 4 times it."""

    def parameters(self) -> list[Parameter]:
        return [
            # A short range blurs the spectrum's peak, so that a poor guess still finds it.
            Parameter("range", self.period / 2, self.period / 100, 100 * self.period, True),
            Parameter("period", self.period, self.period / 4, 4 * self.period, True),
        ]

    def covariance(self, parameters: Floats, s: Floats, t: Floats) -> Floats:
        reach, period = parameters
        distances = np.abs(np.subtract.outer(s, t))
        return np.exp(-distances / reach) * np.cos(2 * np.pi * distances / period)

    def state_space(
        self, parameters: Floats, previous: Floats, times: Floats
    ) -> tuple[Floats, Floats]:
        """The state is a point in the plane that turns, shrinks and is shaken."""
        reach, period = parameters
        steps = times - previous
        decay = np.exp(-steps / reach)[:, None, None]
        angles = 2 * np.pi * np.where(np.isinf(steps), 0.0, steps) / period
        cos, sin = np.cos(angles), np.sin(angles)
        turns = np.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2)
        return decay * turns, (1 - decay**2) * np.eye(2)
