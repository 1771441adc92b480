"""What the report says of recordings that were cut into cycles: the cuts, and the cadence."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from srcframe._charts.cycles import cycle_charts
from srcframe._charts.time_axis import TimeAxis
from srcframe._data.cycles.rule import CycleRule
from srcframe._data.cycles.spans import count_ends_left_out
from srcframe._data.time_format import TimeFormat
from srcframe._data.trials import by_trial
from srcframe._estimators.fitted import fit_of
from srcframe._prepare.standardiser import durations_of
from srcframe._report.figures import Plot
from srcframe._report.markup import Html, count, join, number, percent, prose, table, tag
from srcframe._runs.outcome import Outcome

_CUTS = (
    "Each vertical line is a cut, and a cycle runs from one to the next. Shaded stretches were "
    "left out: pauses, turns, irregular cycles, and incomplete ones."
)
_DURATIONS = (
    "Each subject counts once, by the mean of its cycles. The SD is that between subjects, and the "
    "variation is the mean coefficient of variation within one. `timing` has every cycle's start "
    "and duration."
)


def cycle_parts(outcome: Outcome) -> Iterator[tuple[str, Callable[[], Html]]]:
    """The title of each part, and what makes it."""
    for entry in cycle_charts(outcome.data):
        yield entry.title, Plot(entry, _CUTS).html
    if _rule(outcome) is not None:
        yield "Duration and cadence", partial(_cadences, outcome)


def cycle_findings(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if _rule(outcome) is None:
        return
    cycles = _cycles(outcome)
    means = cycles.groupby("subject")["duration"].mean()
    text = f"The recordings were cut into {count(len(cycles), 'cycle')}."
    if outcome.data is not None and outcome.data.recordings is not None:
        whole = durations_of(by_trial(outcome.data.recordings)[0]).sum()
        ends = count_ends_left_out(outcome.data.recordings, outcome.data.curves)
        text += (
            f" These hold {percent(cycles['duration'].sum() / whole)} of the recorded time. The "
            f"rest includes {count(ends, 'incomplete cycle')} at the ends of the recordings."
        )
    clock = _clock(outcome, cycles)
    mean, least, most = map(number, clock.scale * means.agg(["mean", "min", "max"]))
    text += (
        f" A cycle lasts {mean} {clock.unit or 'units of time'} on average, and the subjects' "
        f"means run from {least} to {most}."
    )
    cadence, per = _cadence(means, clock)
    text += f" The mean cadence is {number(cadence)} cycles per {per}"
    if not clock.unit and 0.1 < means.mean() < 10:  # as the cycles of a movement do, in seconds
        text += f", or {number(60 * cadence)} per minute if that unit is the second"
    yield "Cycles", f"{text}."


def cycle_methods(outcome: Outcome) -> Iterator[str]:
    if (rule := _rule(outcome)) is None:
        return
    name = rule.coordinates[0]
    if rule.method == "events":
        yield "The recordings were cut into cycles at given events."
    elif rule.method == "threshold":
        yield f"The recordings were cut into cycles where {name} rose through {rule.threshold:g}."
    else:
        start = "left its resting level" if rule.onset else "was lowest in the mean cycle"
        yield (
            "Cycles were found by matching each recording with stretched copies of its mean cycle, "
            f"and were cut where {name} {start}."
        )
    odd = "" if rule.keep_irregular else ", and those of unusual duration or shape,"
    yield f"Incomplete cycles{odd} were left out, and each of the others was a trial."


def _rule(outcome: Outcome) -> CycleRule | None:
    return fit_of(outcome.model).transform.preprocessing.time_format.cycles


def _cycles(outcome: Outcome) -> pd.DataFrame:
    return outcome.model.results_.timing().dropna(subset="duration")


def _clock(outcome: Outcome, cycles: pd.DataFrame) -> TimeAxis:
    form = fit_of(outcome.model).transform.preprocessing.time_format
    if form.label.endswith("(s)"):
        form = TimeFormat("duration")
    return TimeAxis.of_lengths(form, cycles["duration"].median())


def _cadence(durations: pd.Series, clock: TimeAxis) -> tuple[float, str]:
    """The mean number of cycles in a unit of time, and that unit."""
    if clock.unit == "seconds":
        return float(np.mean(60 / durations)), "minute"
    return float(np.mean(1 / (clock.scale * durations))), clock.unit[:-1] or "unit of time"


def _cadences(outcome: Outcome) -> Html:
    cycles = _cycles(outcome)
    clock, sets = _clock(outcome, cycles), {"All": cycles}
    if outcome.model.n_clusters_ > 1:
        sets |= {f"Cluster {k}": own for k, own in cycles.groupby("cluster")}
    if outcome.data is not None and (groups := outcome.data.groups) is not None:
        keys = cycles.set_index(groups.index.names).index
        by_group = cycles.groupby(groups.reindex(keys).to_numpy())
        sets |= {f"{groups.name}: {name}": own for name, own in by_group}
    rows = []
    for name, own in sets.items():
        subjects = own.groupby("subject")["duration"].agg(["mean", "std"])
        cadence, per = _cadence(subjects["mean"], clock)
        rows.append(
            {
                "": name,
                "Subjects": len(subjects),
                "Cycles": len(own),
                clock.titled("Duration"): clock.scale * subjects["mean"].mean(),
                "SD": clock.scale * subjects["mean"].std(),
                "Variation (%)": 100 * (subjects["std"] / subjects["mean"]).mean(),
                f"Cycles per {per}": cadence,
            }
        )
    return join(tag("p", prose(_DURATIONS)), table(pd.DataFrame(rows)))
