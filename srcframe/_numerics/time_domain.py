"""The time domain: where the engine's times lie, and what happens at its ends."""

from dataclasses import dataclass

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._numerics.splines import Basis

# A new subject's times may overshoot the domain by this much: the template is still sound there.
_OVERSHOOT = 0.01
_PADDING = 0.15


@dataclass(frozen=True)
class TimeDomain:
    """The interval from 0 to 1."""

    def grid(self, size: int) -> Floats:
        """Evenly spaced times from one end to the other."""
        return np.linspace(0, 1, size)

    def contains(self, times: Floats) -> Bools:
        """Mark the times that the templates cover."""
        return np.abs(times - 0.5) <= 0.5 + _OVERSHOOT

    def nearest(self, times: Floats) -> Floats:
        """The time in the domain that is nearest to each."""
        return np.clip(times, 0, 1)

    def basis(self, knots: int, warps_move_ends: bool) -> Basis:
        """The templates' basis, padded where a warp can look beyond the ends."""
        return Basis(knots, int(np.ceil(_PADDING * (knots + 1))) if warps_move_ends else 0)

    def interpolate(self, values: Floats, times: Floats) -> Floats:
        """Interpolate values (..., n) on `grid(n)` linearly at any times."""
        last = values.shape[-1] - 1
        places = self.nearest(times) * last
        left = np.minimum(places.astype(int), last - 1)
        before = values[..., left]
        return before + (places - left) * (values[..., left + 1] - before)


INTERVAL = TimeDomain()
