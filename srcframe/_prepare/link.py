"""The angular link, on which the noise of a bounded score has one size along the whole scale."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from srcframe._arrays import Bools, Floats, Ints
from srcframe._rules import MOST_VISITS

# Percentages have this many values, and rating scales fewer.
_MOST_LEVELS = 101
# Anscombe's allowance beyond each limit, in steps of the scale.
_ALLOWANCE = 3 / 8
# A limit has no bearing on values that stay further from it than this share of their range.
_NEAR = 0.1
# An open side is closed this many steps away, where the link is a square root.
_FAR = 1e8


@dataclass(frozen=True)
class Link:
    """The arcsine of the root of a value's share of the scale, with a slope of 1 at `pivot`.

    So differences on the link are in the coordinate's unit, as they are near its mean value.
    """

    floor: float | None
    ceiling: float | None
    step: float
    pivot: float
    is_discrete: bool
    """Whether every value is a whole number of steps from a limit."""

    @classmethod
    def learn(cls, values: Floats, limits: Floats, lengths: Ints) -> Self | None:
        """The link for one coordinate's sorted values, if a limit squeezes them together.

        A limit at which they pile up cuts them off instead, unless they are scores at a few visits.
        `lengths` are those of the curves that have values.
        """
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) < 3:
            return None
        width, gaps = np.ptp(distinct), np.array([1, -1]) * (distinct[[0, -1]] - limits)
        is_score = len(distinct) <= min(_MOST_LEVELS, len(values) / 2)
        piles_up = (gaps <= 0) & (counts[[0, -1]] > np.maximum(counts[[1, -2]], 2))
        # Curves that were each stretched to fill a scale all reach both its ends.
        are_visits = np.median(lengths) <= MOST_VISITS and counts[[0, -1]].min() < len(lengths)
        if gaps.min() > _NEAR * width or (piles_up.any() and not (is_score and are_visits)):
            return None
        step = max(np.median(np.diff(distinct)), width / _MOST_LEVELS)
        floor, ceiling = (float(each) if np.isfinite(each) else None for each in limits)
        steps = (distinct - limits[np.isfinite(limits)][0]) / step
        is_discrete = is_score and bool(np.abs(steps - steps.round()).max() < 0.1)
        return cls(floor, ceiling, float(step), float(values.mean()), is_discrete)

    def apply(self, values: Floats) -> Floats:
        return self.pivot + (self._angles(values) - self._pivot_angle) * self._unit

    def invert(self, linked: Floats) -> Floats:
        """The values of which these are the links. They stay on the scale."""
        angles = np.clip((linked - self.pivot) / self._unit + self._pivot_angle, 0, np.pi / 2)
        low, high = self._ends
        # Each end is measured from itself, since the other may be very far.
        rising, falling = (high - low) * np.sin(angles) ** 2, (high - low) * np.cos(angles) ** 2
        return self._on_scale(np.where(angles < np.pi / 4, low + rising, high - falling))

    def is_beyond(self, values: Floats) -> Bools:
        """Mark the values that are off the scale."""
        return np.abs(values - self._on_scale(values)) > 0

    def attainable(self, values: Floats) -> Floats:
        """The nearest values that a measurement can have."""
        if not self.is_discrete:
            return values
        origin = self.ceiling if self.floor is None else self.floor
        assert origin is not None
        return self._on_scale(origin + self.step * np.round((values - origin) / self.step))

    def slopes(self, values: Floats) -> Floats:
        """The link's derivative at these values."""
        (low, high), values = self._ends, self._on_scale(values)
        return self._unit / (2 * np.sqrt((values - low) * (high - values)))

    def inverse_derivatives(self, linked: Floats) -> Floats:
        """The first three derivatives of `invert`, (3, ...), where that is within the limits."""
        twice = 2 * ((linked - self.pivot) / self._unit + self._pivot_angle)
        (low, high), rate = self._ends, 2 / self._unit
        waves = [rate * np.sin(twice), rate**2 * np.cos(twice), -(rate**3) * np.sin(twice)]
        return (high - low) / 2 * np.array(waves)

    def _angles(self, values: Floats) -> Floats:
        (low, high), values = self._ends, self._on_scale(values)
        return np.arctan2(np.sqrt(values - low), np.sqrt(high - values))

    def _on_scale(self, values: Floats) -> Floats:
        return np.clip(values, self.floor, self.ceiling)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        far, allowance = _FAR * self.step, _ALLOWANCE * self.step
        low = self.pivot - far if self.floor is None else self.floor - allowance
        return low, self.pivot + far if self.ceiling is None else self.ceiling + allowance

    @cached_property
    def _pivot_angle(self) -> float:
        return float(self._angles(np.array(self.pivot)))

    @cached_property
    def _unit(self) -> float:
        low, high = self._ends
        return float(2 * np.sqrt((self.pivot - low) * (high - self.pivot)))
