"""Times along an axis, in the form that the user gave them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from srcframe._arrays import Floats
from srcframe._data.time_format import TimeFormat

_DAY = 86_400
_UNITS = {"days": _DAY, "hours": 3600, "minutes": 60}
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
        if self.form.kind == "date":
            return times / _DAY + dates.date2num(np.datetime64(0, "s"))  # type: ignore[no-untyped-call]
        return times * self.scale

    def titled(self, name: str) -> str:
        return f"{name} ({unit})" if (unit := self.unit or self.form.zone) else name

    def dress(self, axis: Axis, crowded: bool) -> None:
        most = 3 if crowded else 6
        if self.form.kind == "date":
            zone = pd.Timestamp(0, tz=self.form.zone or "UTC").tzinfo
            ticks = dates.AutoDateLocator(zone, minticks=2, maxticks=most + 2)  # type: ignore[no-untyped-call]
            axis.set_major_locator(ticks)
            axis.set_major_formatter(dates.ConciseDateFormatter(ticks, zone))  # type: ignore[no-untyped-call]
            axis.get_offset_text().set_fontsize("x-small")
        elif self.form.kind == "clock":
            step = next((step for step in _CLOCK_STEPS if step * most >= self.span), None)
            is_round = step is not None and self.span >= 2
            axis.set_major_locator(MultipleLocator(step or 1) if is_round else MaxNLocator(most))
            axis.set_major_formatter(FuncFormatter(lambda time, _: self._clock(time, step)))

    def _clock(self, time: float, step: int | None) -> str:
        text = self.form.restore(time)[0]
        return text.removesuffix(":00") if step and step >= 60 else text
