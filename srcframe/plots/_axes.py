"""Gives one of matplotlib's axes the label, scale, limits and ticks of a chart's axis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from srcframe._arrays import Floats
from srcframe._charts.chart import Axis
from srcframe._charts.time_axis import TimeAxis

# Without these, matplotlib reads what stands between dollar signs as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def date_shift(axis: Axis) -> float:
    """What to add to the places on this axis, since matplotlib's dates need not start in 1970."""
    if axis.clock is None or axis.clock.form.kind != "date":
        return 0.0
    return dates.date2num(np.datetime64(0, "s"))  # type: ignore[no-untyped-call]


def dress(
    axes: Axes,
    letter: str,
    axis: Axis,
    font: str,
    is_bare: bool,
    is_narrow: bool,
    held: Floats | None,
) -> None:
    """Set up one axis. `held` is the range of what the user drew there, which stays in view."""
    target = getattr(axes, f"{letter}axis")
    if axis.label and not is_bare:
        is_tight = axes.name == "3d" and axis.names == []
        look = {"fontsize": "x-small", "labelpad": -14} if is_tight else {"fontsize": font}
        getattr(axes, f"set_{letter}label")(axis.label, **look, **LITERAL)
    if axis.linear_within is not None:
        getattr(axes, f"set_{letter}scale")("symlog", linthresh=axis.linear_within)
        target.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    if axis.is_whole:
        target.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    if axis.clock is not None:
        _show_times(target, axis.clock, 3 if is_narrow else 6)
    if axis.names is not None:
        target.set_ticks(range(len(axis.names)), axis.names, **LITERAL)
    if axis.limits is not None:
        ends = np.add(axis.limits, date_shift(axis))
        if held is not None and axis.names is None and np.isfinite(held).all():
            ends = np.array([min(ends[0], held[0]), max(ends[1], held[1])])
        getattr(axes, f"set_{letter}lim")(*ends)
    if is_bare and letter == "y":
        axes.tick_params(labelleft=False)


def _show_times(target: Any, clock: TimeAxis, most: int) -> None:
    if clock.form.kind == "date":
        zone = pd.Timestamp(0, tz=clock.form.zone or "UTC").tzinfo
        ticks = dates.AutoDateLocator(zone, minticks=2, maxticks=most + 2)  # type: ignore[no-untyped-call]
        target.set_major_locator(ticks)
        target.set_major_formatter(dates.ConciseDateFormatter(ticks, zone))  # type: ignore[no-untyped-call]
        target.get_offset_text().set_fontsize("x-small")
    elif clock.form.kind == "clock":
        step = clock.clock_step(most)
        target.set_major_locator(MultipleLocator(step) if step else MaxNLocator(most))
        target.set_major_formatter(FuncFormatter(lambda time, _: clock.clock_text(time, step)))
