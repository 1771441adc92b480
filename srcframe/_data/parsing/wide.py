"""Rows from a table with one row per subject and one column per visit."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from srcframe._data import limits
from srcframe._data.parsing.numbers import read_numbers
from srcframe._data.parsing.rows import Rows, observed, read_ids, require_distinct
from srcframe._data.parsing.table import Column, Table, loose
from srcframe._data.parsing.time_units import axis_label
from srcframe._data.parsing.times import read_times
from srcframe._data.parsing.trial_labels import find_trial, is_trial_name, read_trials
from srcframe._errors import InputError, listing

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_BARE_TIME = re.compile(
    rf"(?:{_MONTH}[a-z]*\W+(?=.*\d{{4}}))?[-+.]?\d"
    rf"(?:[-+\d.,:/ ]|{_MONTH}[a-z]*|[te](?=[-+\d])|z$|[ap]m$)*",
    re.IGNORECASE,
)
_LABELLED_TIME = re.compile(r"(.*?)(-?\d(?:[\d.,:/-]*\d)?)(\D*)", re.DOTALL)
_LONGEST_HEADER = 100


def wide_rows(
    table: Table,
    subject: Hashable,
    values: Sequence[Hashable] | None,
    spare: Sequence[int] = (),
    trial: Hashable = None,
) -> Rows:
    """Read a wide table into rows.

    A header is a time, or a time with a label such as `weight_12`. Labels name coordinates.
    """
    who = table.find(subject, "subject")
    which = [] if trial is None else [find_trial(table, trial, {"subject": who})]
    labelled = _visits(table, table.others([who, *which, *spare]))
    visits = _chosen(table, labelled, values)
    limits.COORDINATES.check(len(visits), table.origin)
    positions = [j for group in visits.values() for j in group]
    headers = Column(
        pd.Series([time for group in visits.values() for time in group.values()], dtype=object),
        lambda k: f"{table.origin}, header {table.names[positions[k]]!r}",
        table.notation,
        table.columns[positions[0] : positions[0] + 1],
    )
    times, time_format = read_times(headers)
    headers.refuse(np.isnan(times), "should give a time. Rename the column.")
    word = next(iter(labelled)) if len(labelled) == 1 else ""
    label = "date" if time_format.kind == "date" else axis_label(word)
    time_format = replace(time_format, label=label)
    coordinate = np.repeat(np.arange(len(visits)), [len(group) for group in visits.values()])
    slots = pd.DataFrame({"coordinate": coordinate, "time": times})
    # A time that heads two columns of a coordinate is a replicate, and needs a row of its own.
    slots["replicate"] = slots.groupby(["coordinate", "time"]).cumcount()
    slot = slots.groupby(["time", "replicate"]).ngroup().to_numpy()
    height, width = len(table.rows), int(slot.max()) + 1
    if values is None and len(positions) < width * len(visits):
        raise InputError(
            f"{table.origin}: the headers have the labels {listing(visits)}, at different times. "
            "If these are coordinates, name them in `values`; if units of time, use only one."
        )
    limits.SUBJECTS.check(height, table.origin)
    limits.CELLS.check(height * width * len(visits), table.origin)

    grid, cells = np.empty(width), np.full((height, width, len(visits)), np.nan)
    grid[slot] = times
    numbers = read_numbers(table.stacked(positions)).reshape(len(positions), height).T
    cells[:, slot, coordinate] = numbers
    ids, owners = read_ids(table.column(who), observed(numbers), table.origin)
    trials = None
    if which:
        labels = read_trials(table.column(which[0]), observed(numbers))
        pairs = zip(owners, labels, strict=True)
        require_distinct(
            ((ids[i], label) for i, label in pairs if i >= 0 and label is not None),
            f"{table.origin}: pairs of id and trial",
            "The wide layout has one row per trial; give each of a subject's rows its own label.",
        )
        trials = np.repeat(labels, width)
    else:
        require_distinct(
            (ids[i] for i in owners if i >= 0),
            f"{table.origin}: ids",
            "The wide layout has one row per subject; merge or delete rows. If they are a "
            "subject's trials, name the column of their labels in `trial`.",
        )
    flat = cells.reshape(-1, len(visits))
    owners, times = np.repeat(owners, width), np.tile(grid, height)
    return Rows(table.origin, ids, owners, times, flat, list(visits), time_format, trials)


def _visits(table: Table, positions: Sequence[int]) -> dict[str, dict[int, object]]:
    """For each label, the position of each of its columns and the time in the header."""
    visits: dict[str, dict[int, object]] = {}
    labels: dict[str, str] = {}
    for j in positions:
        label, time = _split(table, table.names[j])
        # "1 week" and "2 weeks" have the same label.
        visits.setdefault(labels.setdefault(loose(label).removesuffix("s"), label), {})[j] = time
    if not visits:
        raise InputError(f"{table.origin} has no column of values. Add one for each visit.")
    for label, group in visits.items():
        if label and all(re.search(r"[^\W\d_]-\d", str(table.names[j])) for j in group):
            visits[label] = _without_hyphens(table, group)
    return visits


def _split(table: Table, header: Hashable) -> tuple[str, object]:
    if isinstance(header, tuple) and len(header) == 2:
        return str(header[0]), header[1]
    if not isinstance(header, str) or _BARE_TIME.fullmatch(header[:_LONGEST_HEADER].strip()):
        return "", header
    if len(header) <= _LONGEST_HEADER and (found := _LABELLED_TIME.fullmatch(header)):
        before, time, after = (part.strip(" _.()[]") for part in found.groups())
        return "_".join(filter(None, (before, after.lstrip("-")))), time
    trials = " If it labels each subject's trials, name it in `trial`."
    raise InputError(
        f"{table.origin}: the header {header[:_LONGEST_HEADER]!r} holds no time. If it is a visit, "
        "rename it like the others, such as 0 or week_0. If not, list it in `ignore`."
        + (trials if is_trial_name(header) else "")
    )


def _without_hyphens(table: Table, group: dict[int, object]) -> dict[int, object]:
    """Strip the joining hyphen from the times of headers such as `day-1`, `day-2`.

    Falling numbers such as `t-2`, `t-1` are refused, since there it may be a minus sign.
    """
    bare = [str(time).removeprefix("-") for time in group.values()]
    if bare[0].isdecimal() and bare[-1].isdecimal() and int(bare[0]) > int(bare[-1]):
        raise InputError(
            f"{table.origin}: the hyphen in {listing(table.names[j] for j in group)} may be a "
            "minus sign. Write the headers as t_-1 or t_1."
        )
    return dict(zip(group, bare, strict=True))


def _chosen(
    table: Table, visits: dict[str, dict[int, object]], values: Sequence[Hashable] | None
) -> dict[str, dict[int, object]]:
    if values is None:
        return {label or "value": group for label, group in visits.items()}
    if len(values) == len(visits) == 1:
        return {str(values[0]): next(iter(visits.values()))}
    by_label = {loose(label): group for label, group in visits.items()}
    if not values or any(loose(name) not in by_label for name in values):
        raise InputError(
            f"{table.origin}: the headers have the labels {listing(visits)}, but `values` has "
            f"{listing(values) or 'none'}. Choose among the labels."
        )
    return {str(name): by_label[loose(name)] for name in values}
