"""Times along an axis, in the form that the user gave them."""

import re
from dataclasses import dataclass
from typing import Self

from srcframe._arrays import Floats
from srcframe._data.time_format import TimeFormat

DAY = 86_400
_UNITS = {"days": DAY, "hours": 3600, "minutes": 60}
_CLOCK_STEPS = [unit * step for unit in (1, 60) for step in (1, 2, 5, 10, 15, 30)]
_CLOCK_STEPS += [3600 * step for step in (1, 2, 3, 6, 12, 24)]


@dataclass(frozen=True)
class TimeAxis:
    form: TimeFormat
    span: float
    scale: float = 1.0
    unit: str = ""

    @classmethod
    def of_lengths(cls, form: TimeFormat, span: float) -> Self:
        """Make an axis for differences of times, in a unit that suits `span`."""
        if form.kind == "number":
            return cls(form, span)
        unit = next((unit for unit, size in _UNITS.items() if span >= 3 * size), "seconds")
        return cls(TimeFormat(), span, 1 / _UNITS.get(unit, 1), unit)

    @classmethod
    def of_moments(cls, form: TimeFormat, span: float) -> Self:
        return cls.of_lengths(form, span) if form.kind == "duration" else cls(form, span)

    def place(self, times: Floats) -> Floats:
        """Convert times to places on the axis. Those of dates are days since 1970."""
        return times / DAY if self.form.kind == "date" else times * self.scale

    def titled(self, name: str) -> str:
        """The name with the axis's unit or zone. A unit of our own replaces one in the name."""
        if self.unit:
            name = re.sub(r" ?(\(.*\)|\[.*\])", "", name)
        return f"{name} ({unit})" if (unit := self.unit or self.form.zone) else name

    def clock_step(self, most: int) -> int | None:
        """The round number of seconds between at most so many ticks of a clock, if one suits."""
        fitting = (step for step in _CLOCK_STEPS if step * most >= self.span >= 2)
        return next(fitting, None)

    def clock_text(self, time: float, step: int | None) -> str:
        text = self.form.restore(time)[0]
        return text.removesuffix(":00") if step and step >= 60 else text
