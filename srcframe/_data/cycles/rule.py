"""How recordings were cut, so that new ones can be cut in the same way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

POINTS = 100
"""Cycles are compared at this many points each."""


@dataclass(frozen=True)
class CycleRule:
    """All that was given or learnt when recordings were cut. A saved model keeps it."""

    method: Literal["shape", "threshold", "events"]
    coordinates: tuple[str, ...]
    """Those that show the cycles. A cycle's start is defined on the first."""
    keep_irregular: bool = False
    threshold: float | None = None
    period: float = 0.0
    """The duration of a typical cycle."""
    reference: tuple[tuple[float, ...], ...] = ()
    """Under "shape", the mean cycle from its start on, as (points, coordinates)."""
    onset: Literal[-1, 0, 1] = 0
    """Under "shape", the direction in which the signal leaves its rest; 0 if it never rests."""

    def to_json(self) -> dict[str, Any]:
        lists = {"coordinates": list(self.coordinates), "reference": [*map(list, self.reference)]}
        return vars(self) | lists

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        names, reference = tuple(saved["coordinates"]), tuple(map(tuple, saved["reference"]))
        return cls(**{**saved, "coordinates": names, "reference": reference})
