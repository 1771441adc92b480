"""Where an axis has its ticks, and what they say."""

import math

import numpy as np
import pandas as pd

from srcframe._charts.chart import Axis
from srcframe._charts.time_axis import DAY, TimeAxis

Ticks = list[tuple[float, str]]

# Round steps of time: pandas' name for the step, its length in days, and the form of its ticks.
_DATE_STEPS = [
    *((f"{n}s", n / DAY, "%H:%M:%S") for n in (1, 5, 15, 30)),
    *((f"{n}min", 60 * n / DAY, "%H:%M") for n in (1, 2, 5, 15, 30)),
    *((f"{n}h", n / 24, "%H:%M") for n in (1, 2, 3, 6)),
    ("12h", 0.5, "%d %b %Hh"),
    *((f"{n}D", n, "%d %b") for n in (1, 2, 4, 7, 14)),
    *((f"{n}MS", 30 * n, "%b %Y") for n in (1, 2, 3, 6)),
    *((f"{n}YS", 365 * n, "%Y") for n in (1, 2, 5, 10, 20, 50, 100)),
]


def ticks(axis: Axis, low: float, high: float, most: int) -> Ticks:
    """About `most` ticks or fewer, between `low` and `high`."""
    if axis.names is not None:
        return list(enumerate(axis.names))
    if axis.linear_within is not None:
        sizes = axis.linear_within * 10.0 ** np.arange(20)
        places = [place for place in np.r_[0, -sizes, sizes] if low <= place <= high]
        return [(place, f"{place:g}".replace("-", "−")) for place in places]
    if axis.clock and axis.clock.form.kind == "date":
        return _dates(axis.clock, low, high, max(2 * most // 3, 3))
    if axis.clock and axis.clock.form.kind == "clock":
        step = axis.clock.clock_step(max(2 * most // 3, 3))
        places = _multiples(step or _round_step(high - low, 3), low, high)
        return [(place, axis.clock.clock_text(place, step)) for place in places]
    size = (
        max(_round_step(high - low, 2 * most), 1)
        if axis.is_whole
        else _round_step(high - low, most)
    )
    return [(place, _text(place, size)) for place in _multiples(size, low, high)]


def _round_step(span: float, most: int) -> float:
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(power * each for each in (1, 2, 5, 10, 20) if power * each * most >= span)


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _text(value: float, step: float) -> str:
    power = math.floor(math.log10(step) + 1e-9)
    text = f"{value:.{max(-power, 0)}f}" if -5 < power < 6 else f"{value:.10g}"
    return text.replace("-", "−")


def _dates(clock: TimeAxis, low: float, high: float, most: int) -> Ticks:
    suitable = (each for each in _DATE_STEPS if each[1] * most >= high - low)
    step, days, form = next(suitable, _DATE_STEPS[-1])
    first, last = (end.tz_localize(None) for end in clock.form.restore([low * DAY, high * DAY]))
    local = pd.date_range(first.floor(step if days < 1 else "D"), last, freq=step, unit="us")
    # A change of the clocks skips or repeats some local times.
    stamps = local.tz_localize(clock.form.zone or "UTC", ambiguous="NaT", nonexistent="NaT")
    found = [(stamp.timestamp() / DAY, stamp.strftime(form)) for stamp in stamps.dropna()]
    return [(place, text) for place, text in found if low <= place <= high]
