"""The time domain: where the engine's times lie, and what happens at its ends."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._numerics.splines import Basis, CyclicBasis

# A new subject's times may overshoot the domain by this much: the template is still sound there.
_OVERSHOOT = 0.01


@dataclass(frozen=True)
class TimeDomain:
    """The interval from 0 to 1, for the subjects' times and for the templates'."""

    is_cyclic: ClassVar[bool] = False
    is_course: ClassVar[bool] = False
    n_phases: ClassVar[int] = 0
    """The number of phases, shifts with a flat prior, that follow a warp's own parameters."""

    @property
    def reach(self) -> float:
        """How far the templates go on beyond either end, if the warps can look there."""
        return 0.15

    @property
    def period(self) -> float:
        """The length of the templates' domain."""
        return 1.0

    @property
    def phase_range(self) -> float:
        """The width of the phase's uniform prior."""
        return self.period

    def wrapped(self, times: Floats) -> Floats:
        """Warped times as times of the template."""
        return times

    def first_reached(self, times: Floats, start: Floats) -> Floats:
        """The warped times that stand for these template times, for a warp that has this start."""
        return times + 0 * start

    def grid(self, size: int) -> Floats:
        """Evenly spaced times from one end to the other."""
        return np.linspace(0, 1, size)

    @property
    def ends(self) -> Floats:
        """The first and the last time at which a subject may be seen or forecast."""
        return np.array([0.0, 1.0])

    def contains(self, times: Floats) -> Bools:
        """Mark the times that the templates cover."""
        return np.abs(times - 0.5) <= self.ends[1] - 0.5 + _OVERSHOOT

    def nearest(self, times: Floats) -> Floats:
        """The time in the domain that is nearest to each."""
        return np.clip(times, 0, 1)

    def basis(self, knots: int, warps_move_ends: bool) -> Basis:
        """The templates' basis, padded where a warp can look beyond the ends."""
        return Basis(knots, int(np.ceil(self.reach * (knots + 1))) if warps_move_ends else 0)

    def interpolate(self, values: Floats, times: Floats) -> Floats:
        """Interpolate values (..., n) on `grid(n)` linearly at any times."""
        last = values.shape[-1] - 1
        places = self.nearest(times) * last
        left = np.minimum(places.astype(int), last - 1)
        before = values[..., left]
        return before + (places - left).astype(values.dtype) * (values[..., left + 1] - before)


@dataclass(frozen=True)
class Course(TimeDomain):
    """The interval in which a cohort was seen, as a part of a longer course."""

    beyond: float
    is_course: ClassVar[bool] = True

    @property
    def reach(self) -> float:
        return self.beyond

    @property
    def ends(self) -> Floats:
        return np.array([-self.beyond, 1 + self.beyond])


@dataclass(frozen=True)
class Line(TimeDomain):
    """The interval, along which a subject may be shifted by nearly its whole length either way."""

    n_phases: ClassVar[int] = 1

    @property
    def phase_range(self) -> float:
        return 1.8

    def basis(self, knots: int, warps_move_ends: bool) -> Basis:
        return super().basis(knots, True)


@dataclass(frozen=True)
class Circle(TimeDomain):
    """Subjects' times still run from 0 to 1, but the templates repeat."""

    circumference: float
    is_cyclic: ClassVar[bool] = True
    n_phases: ClassVar[int] = 1

    @property
    def period(self) -> float:
        return self.circumference

    def wrapped(self, times: Floats) -> Floats:
        return np.mod(times, self.period)

    def first_reached(self, times: Floats, start: Floats) -> Floats:
        return start + self.wrapped(times - start)

    def nearest(self, times: Floats) -> Floats:
        return np.minimum(np.where((times < 0) | (times > 1), self.wrapped(times), times), 1)

    def basis(self, knots: int, warps_move_ends: bool) -> Basis:
        return CyclicBasis(knots, period=self.period)


INTERVAL = TimeDomain()
