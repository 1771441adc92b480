"""The form in which the user gave times, so that results can be given back in it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcframe._data.cycles.rule import CycleRule
from srcframe._errors import InputError


@dataclass(frozen=True)
class TimeFormat:
    """What the floats in `Curves.times` stand for.

    A `number` is itself. The others are seconds: a `date`, with or without a time of day, since
    1970 (in UTC where there is a zone); a `clock` time since midnight; a `duration` since zero.
    `label` names the time axis for display, such as "age" or "time (min)", and is never compared.
    Nor is `grid_size`, the width of an array that came without times, nor `cycles`, which marks
    curves that were cut from recordings and says how.
    """

    kind: Literal["number", "date", "clock", "duration"] = "number"
    zone: str | None = None
    label: str = field(default="time", compare=False)
    grid_size: int | None = field(default=None, compare=False)
    cycles: CycleRule | None = field(default=None, compare=False, repr=False)

    def restore(self, times: ArrayLike) -> Any:
        """Convert (n,) floats back to an array of floats, timestamps, `HH:MM:SS` or timedeltas.

        It has no index, so it can be put in any table of that length. NaN stays missing.
        """
        seconds = np.array(times, dtype=np.float64, ndmin=1)
        if self.kind == "number":
            return seconds
        # A float holds present-day seconds to a quarter of a microsecond; finer digits are noise.
        micros = np.round(seconds * 1e6)
        if self.kind == "clock":
            digits = 6 if np.any(micros % 1000 > 0) else 3 if np.any(micros % 1e6 > 0) else 0
            return np.array([_clock_text(m, digits) for m in micros.tolist()], dtype=object)
        spans = micros.astype("timedelta64[us]")
        if self.kind == "duration":
            return pd.TimedeltaIndex(spans).array
        stamps = pd.DatetimeIndex(np.datetime64(0, "us") + spans)
        return (stamps.tz_localize("UTC").tz_convert(self.zone) if self.zone else stamps).array

    def require_same_clock(self, new: "TimeFormat") -> None:
        """Refuse new times that cannot be compared with these."""
        if new.clock != self.clock:
            raise InputError(
                f"The new times are {new.clock}, but the model was fitted to {self.clock}. "
                "Give the new times in that form."
            )

    @property
    def clock(self) -> str:
        """The kind of times in words. Times of one kind can be compared."""
        if self.kind == "date":
            return "dates with a time zone" if self.zone else "dates without a time zone"
        return "numbers" if self.kind == "number" else "clock times or durations"

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        label, rule = saved.get("label", "time"), saved.get("cycles")
        cycles = None if rule is None else CycleRule.from_json(rule)
        return cls(saved["kind"], saved["zone"], label, saved.get("grid_size"), cycles)


def _clock_text(micros: float, digits: int) -> str | None:
    if not np.isfinite(micros):
        return None
    seconds, fraction = divmod(abs(int(micros)), 1_000_000)
    minutes, second = divmod(seconds, 60)
    hour, minute = divmod(minutes, 60)
    tail = f".{fraction:06d}"[: digits + 1] if digits else ""
    return f"{'-' if micros < 0 else ''}{hour:02d}:{minute:02d}:{second:02d}{tail}"
