"""A warp family that is smooth everywhere, and needs no anchors placed."""

import numpy as np
from pydantic import Field

from srcframe.seams import Warp
from srcframe_example._types import Bools, Floats, Ints

# By Bernstein's inequality the slope dips less than 0.02 between the times that are checked.
_CHECKS_PER_HARMONIC = 32
_LEAST_SLOPE = 0.05


class Sine(Warp):
    """A sine series with fixed ends: g(t) = t + Σ wⱼ sin(jπt) / j."""

    name = "sine"
    harmonics: int = Field(3, ge=1, le=12)
    """The number of terms."""

    def n_parameters(self) -> int:
        return self.harmonics

    def apply(self, parameters: Floats, times: Floats, offsets: Ints) -> Floats:
        return self.linearise(parameters, times, offsets)[0]

    def linearise(self, parameters: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        orders = np.arange(1, self.harmonics + 1)
        basis = np.sin(np.pi * np.outer(times, orders)) / orders
        weights = np.repeat(parameters, np.diff(offsets), axis=0)
        return times + np.sum(basis * weights, axis=1), basis

    def admissible(self, parameters: Floats) -> Bools:
        orders = np.arange(1, self.harmonics + 1)
        times = np.linspace(0, 1, _CHECKS_PER_HARMONIC * self.harmonics + 1)
        slopes = 1 + np.pi * parameters @ np.cos(np.pi * np.outer(orders, times))
        return slopes.min(axis=1) > _LEAST_SLOPE
