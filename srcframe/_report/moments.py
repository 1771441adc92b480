"""Times in a sentence, in the form that the user gave them."""

import numpy as np

from srcframe._charts.view import View


def rounded(value: float, resolution: float) -> str:
    digits = max(int(np.ceil(-np.log10(resolution))), 0)
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def time_name(view: View) -> str:
    """The time's name, to stand before a bare number. Other forms of time speak for themselves."""
    is_bare = view.clock.form.kind == "number" and not (view.clock.unit or view.units.per_subject)
    return f"{view.time_name} " * is_bare


def moment(view: View, time: float) -> str:
    """A standardised time in the user's form, to about a hundredth of the time domain."""
    value, step, clock = (
        view.units.origin + view.units.span * time,
        view.units.span / 100,
        view.clock,
    )
    if view.units.per_subject:
        return f"{value:.0%}"
    if clock.form.kind == "date":
        form = "%Y-%m-%d" + " %H:%M" * (step < 86_400) + ":%S" * (step < 60)
        return clock.form.restore(value)[0].strftime(form)
    if clock.form.kind == "clock":
        unit = 60 if step >= 60 else 1 if step >= 1 else 0.001
        return clock.clock_text(unit * round(value / unit), int(unit))
    return f"{rounded(value * clock.scale, step * clock.scale)} {clock.unit}".rstrip()
