"""Reads the times at which a user says that cycles start."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._data.cycles.labels import Key, name_of, recording_keys
from srcframe._data.time_format import TimeFormat
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, listing
from srcframe._input.cells.long import times_in
from srcframe._input.cells.table import Table, as_text, spell, warn


def events_table(given: Any, recordings: Curves) -> Table:
    """Return a table or a mapping of events as a table with `subject`, `trial` and `time`."""
    if isinstance(given, Mapping):
        keys = ["subject"] if recordings.trials is None else ["subject", "trial"]
        if len(keys) > 1 and not all(isinstance(key, tuple) and len(key) == 2 for key in given):
            raise InputError(
                "The recordings are trials. Give `events` a key (subject, trial) for each."
            )
        rows = [
            (*(key if len(keys) > 1 else [key]), time)
            for key, times in given.items()
            for time in (times if pd.api.types.is_list_like(times) else [times])
        ]
        given = pd.DataFrame(rows, columns=[*keys, "time"])
    elif not hasattr(given, "columns"):
        raise InputError(
            "Give `events` as a mapping from ids to times, or as a table with the columns "
            "`subject` and `time`."
        )
    return Table.of(given, "`events`")


def read_events(
    table: Table,
    recordings: Curves,
    subject: str = "subject",
    trial: str = "trial",
    time: tuple[str, ...] = ("time",),
) -> list[Floats]:
    """Return the rising times of each recording's events."""
    keys = [subject] if recordings.trials is None else [subject, trial]
    if lacking := [name for name in (*keys, *time) if not table.has(name)]:
        raise InputError(
            f"{table.origin} has no column {listing(lacking)}. Give it a row for each event, with "
            f"the columns {listing([*keys, *time])}."
        )
    if not len(table.rows):
        raise InputError(f"{table.origin} has no events. Give the time at which each cycle starts.")
    owners = [as_text(table.columns[table.find(name, "events")]) for name in keys]
    needed = (owners[0] != "").to_numpy(dtype=bool)
    times, form = times_in(table, [table.find(name, "events") for name in time], (), needed)
    table.column(table.find(subject, "events")).refuse(
        ~needed & ~np.isnan(times), "should name a subject. Fill in the id on every row."
    )
    _require_same_clock(table.origin, form, recordings.time_format)
    found: dict[tuple[str, ...], list[float]] = {}
    for *key, moment in zip(*owners, times, strict=True):
        found.setdefault(tuple(key), []).append(moment)
    own = recording_keys(recordings)
    spelt = [tuple(map(spell, key[: len(keys)])) for key in own]
    events = [np.unique(found.get(key, [])) for key in spelt]
    if not any(map(len, events)):
        raise InputError(
            f"{table.origin} has events of {listing(map(' '.join, found), 3)}, but the recordings "
            f"are {listing(map(name_of, own), 3)}. Spell the ids alike."
        )
    if strays := sorted(" ".join(key) for key in found.keys() - set(spelt) if key[0]):
        warn(
            f"{table.origin}: events of no recording were left out: {listing(strays)}. If these "
            "ids are mistyped, correct them."
        )
    curves = by_trial(recordings)[0]
    spans = np.split(curves.times, curves.offsets[1:-1])
    return [_inside(table.origin, *each, form) for each in zip(own, events, spans, strict=True)]


def _require_same_clock(origin: str, events: TimeFormat, recordings: TimeFormat) -> None:
    if events.clock != recordings.clock:
        raise InputError(
            f"{origin}: the times are {events.clock}, but those of the recordings are "
            f"{recordings.clock}. Give the events in that form."
        )


def _inside(origin: str, key: Key, events: Floats, times: Floats, form: TimeFormat) -> Floats:
    """Refuse events beyond the recording. One that is rounded to just beyond it is moved in."""
    if len(times) < 2:
        return np.empty(0)
    moved = events.clip(times[0], times[-1])
    if (outside := np.abs(moved - events) > np.median(np.diff(times))).any():
        first, last, stray = form.restore([times[0], times[-1], events[outside][0]])
        raise InputError(
            f"{origin}: {outside.sum():,} of the {len(events):,} events of {name_of(key)!r}, such "
            f"as {stray}, lie outside its recording, which runs from {first} to {last}. Give the "
            "events in the unit and on the clock of the recording, or delete those."
        )
    return np.unique(moved)
