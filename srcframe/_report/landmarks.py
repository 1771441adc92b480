"""What the report says of the landmarks that a spec asks for: when they come, and a plot."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.time_axis import TimeAxis
from srcframe._charts.view import View
from srcframe._report.figures import Plot
from srcframe._report.markup import Html, count, join, number, tag
from srcframe._report.moments import moment, time_name
from srcframe._results.landmarks import DERIVATIVES, landmark_name
from srcframe._runs.landmarks import Found
from srcframe._runs.outcome import Outcome

_MOST_COORDINATES = 4


def landmark_parts(outcome: Outcome) -> Iterator[tuple[str, Callable[[], Html]]]:
    """The title of each part, and what makes it."""
    for found in outcome.landmarks:
        view, entry = View(outcome.model), found.entry
        title = f"The {landmark_name(entry.kind, entry.derivative)}"
        if entry.within:
            ends = (each if isinstance(each, str) else f"{each:g}" for each in entry.within)
            title += " between {} and {}".format(*ends)
        yield title, partial(_part, view, found)


def _part(view: View, found: Found) -> Html:
    one = "subject" if view.fit.sample.trials is None else "trial"
    sentences = [_sentences(view, found, a, one) for a in view.columns(None, _MOST_COORDINATES)]
    if len(view.curves.coordinates) > _MOST_COORDINATES:
        sentences.append("The other coordinates are in landmarks.csv.")
    caption = (
        f"Each line is the {DERIVATIVES[found.entry.derivative]} of a template in aligned time, "
        f"with its 95% band. Each dot is one {one}'s {found.entry.kind}, at its own time. The file "
        "landmarks.csv has each time with its interval."
    ) + " Where a template's cycle begins is arbitrary." * view.periodic
    return join(*(tag("p", text) for text in sentences), Plot(found.chart(view), caption).html())


def _sentences(view: View, found: Found, column: int, one: str) -> str:
    name = landmark_name(found.entry.kind, found.entry.derivative)
    name, times = f"{name} of {view.curves.coordinates[column]}", found.times[:, column]
    said = []
    for k in view.clusters(None):
        if len(own := times[(view.curve_labels == k) & ~np.isnan(times)]):
            where = f"In cluster {k}, the" if len(view.sizes) > 1 else "The"
            said.append(f"{where} {name} comes at {_when(view, own, one)}.")
    if missing := int(np.isnan(times).sum()):
        said.append(f"The {name} was not found in {count(missing, one)}.")
    return " ".join(said)


def _when(view: View, times: Floats, one: str) -> str:
    """The mean and the spread of standardised times, which on a cycle are taken around it."""
    if view.periodic:
        turns = np.exp(2j * np.pi * times / view.period)
        middle = np.angle(turns.sum())
        times = (middle + np.angle(turns / np.exp(1j * middle))) * view.period / (2 * np.pi)
    text = time_name(view) + moment(view, float(view.fit.model.domain.wrapped(times.mean())))
    text += " of the duration" * view.units.per_subject
    if len(times) == 1:
        return f"{text}, in one {one}"
    sd = float(times.std(ddof=1)) * view.units.span
    clock = TimeAxis.of_lengths(view.curves.time_format, sd)
    spread = f"{sd:.1%}" if view.units.per_subject else f"{number(sd * clock.scale)} {clock.unit}"
    return (
        f"{text} on average, with a standard deviation of {spread.rstrip()} among "
        f"{count(len(times), one)}"
    )
