"""The cuts on the recordings, and what was left out."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.catalogue import Entry
from srcframe._charts.chart import Axis, Band, Chart, Line, Panel, padded
from srcframe._charts.lines import unbroken
from srcframe._charts.style import GREY, Look, colour, label, with_unit
from srcframe._charts.time_axis import TimeAxis
from srcframe._data.curves import Curves
from srcframe._data.cycles.labels import Key, recording_keys
from srcframe._data.cycles.spans import spans_of
from srcframe._data.dataset import Dataset
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, listing

_MOST_RECORDINGS, _MOST_CYCLES, _MOST_POINTS = 12, 25, 2000
_SIGNAL, _CUT = Look(colour(0), 0.9), Look(colour(1), 0.8, layer=1)
_SHADE = 0.25


class _Recording(NamedTuple):
    key: Key
    times: Floats
    values: Floats
    spans: Floats
    """The start and the end (n, 2) of each cycle."""

    @property
    def left_out(self) -> Floats:
        """The start and the end of each stretch that is in no cycle."""
        stretches = np.r_[self.times[0], self.spans.ravel(), self.times[-1]].reshape(-1, 2)
        return np.asarray(stretches[stretches[:, 1] > stretches[:, 0]])

    @property
    def share_left_out(self) -> float:
        return float(np.diff(self.left_out).sum() / (np.ptp(self.times) or 1))


def cycle_charts(data: Dataset | None) -> Iterator[Entry]:
    if data is not None and data.recordings is not None:
        yield Entry("cycles", "The cuts", partial(cycles_chart, data.recordings, data.curves))


def cycles_chart(
    recordings: Curves,
    cycles: Curves,
    subjects: Sequence[Hashable] | None = None,
    n_axes: int | None = None,
) -> Chart:
    are_curves = isinstance(recordings, Curves) and isinstance(cycles, Curves)
    if not are_curves or recordings.time_format.cycles or not (rule := cycles.time_format.cycles):
        raise InputError("Give the uncut recordings, and then what `split_cycles` made of them.")
    name = next((c for c in rule.coordinates if c in recordings.coordinates), None)
    name = name or recordings.coordinates[0]
    found = list(_recordings(recordings, cycles, name, subjects))
    if not found:
        raise InputError(f"These recordings have no values of {name!r}. Choose other `subjects`.")
    worst = np.argsort([-each.share_left_out for each in found], kind="stable")
    shown = [found[i] for i in np.sort(worst[:_MOST_RECORDINGS])]
    chart = Chart(n_axes, each=len(shown), wide=min(len(shown), 2), height=1.6)
    chart.keys += [("cut", _CUT), ("left out", Look(GREY, 7, alpha=_SHADE))]
    is_cropped = False
    for panel, recording in zip(chart.panels, shown, strict=True):
        first, last = _window(recording, rule.period)
        is_cropped |= last - first < np.ptp(recording.times)
        clock = TimeAxis.of_moments(recordings.time_format, last - first)
        _draw(panel, recording, first, last, clock)
        panel.x.label = clock.titled(label(recordings.time_format.label))
        panel.y.label = with_unit(name, recordings.units)
    if len(shown) < len(found):
        chart.notes.append(f"The {len(shown)} of {len(found):,} recordings with most left out.")
    if is_cropped:
        chart.notes.append("Of a long recording, only the part about its longest break is drawn.")
    return chart


def _recordings(
    recordings: Curves, cycles: Curves, name: str, subjects: Sequence[Hashable] | None
) -> Iterator[_Recording]:
    if unknown := [each for each in subjects or () if each not in recordings.ids]:
        raise InputError(
            f"There is no subject {listing(unknown)}. Choose from {listing(recordings.ids)}."
        )
    curves, spans = by_trial(recordings)[0], spans_of(by_trial(cycles)[0])
    column, kept = curves.values[:, curves.coordinates.index(name)], set(subjects or cycles.ids)
    for i, key in enumerate(recording_keys(recordings)):
        rows = np.arange(*curves.offsets[i : i + 2])
        if key[0] in kept and len(rows := rows[~np.isnan(column[rows])]):
            own = spans.get(key, np.empty((0, 2)))
            yield _Recording(key, curves.times[rows], column[rows], own)


def _window(recording: _Recording, period: float) -> tuple[float, float]:
    """A stretch in which the cycles can be told apart, about the start of the longest break."""
    first, last = recording.times[[0, -1]]
    length, breaks = _MOST_CYCLES * period, recording.left_out
    if last - first <= length:
        return first, last
    centre = breaks[np.diff(breaks).argmax(), 0] if len(breaks) else first
    start = np.clip(centre - length / 2, first, last - length)
    return start, start + length


def _draw(panel: Panel, recording: _Recording, first: float, last: float, clock: TimeAxis) -> None:
    (subject, trial), times, values, spans = recording
    whose = label(subject) + ("" if trial is None else f", {label(trial)}")
    panel.title = f"{whose}: {len(spans):,} cycles, {recording.share_left_out:.0%} left out"
    rows = np.flatnonzero((times >= first) & (times <= last))
    rows = rows[:: len(rows) // (_MOST_POINTS + 1) + 1]
    low, high = padded(values[rows].min(), values[rows].max())
    for ends in recording.left_out.clip(first, last):
        if ends[1] > ends[0]:
            panel.add(Band(clock.place(ends), np.full(2, low), np.full(2, high), GREY, _SHADE))
    for cut in clock.place(np.unique(spans[(spans >= first) & (spans <= last)])):
        panel.add(Line(np.array([[cut, low], [cut, high]]), _CUT))
    for part in unbroken(rows, times):
        panel.add(Line(np.c_[clock.place(times[part]), values[part]], _SIGNAL))
    left, right = clock.place(np.array(padded(first, last, 0 if last > first else 0.5)))
    panel.x = Axis(clock=clock, limits=(left, right), is_common=True)
    panel.y = Axis(limits=(low, high))
