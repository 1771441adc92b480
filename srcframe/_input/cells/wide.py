"""Rows from a table with one row per subject and one column per visit."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._input.cells.numbers import read_numbers
from srcframe._input.cells.rows import Rows, observed, read_ids, require_distinct
from srcframe._input.cells.table import Column, Table, loose
from srcframe._input.cells.times import read_times
from srcframe._input.cells.trial_labels import find_trial, read_trials
from srcframe._input.cells.visits import Visits, find_visits, header_of

T = TypeVar("T", bound=Table)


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
    labelled, label = find_visits(table, table.others([who, *which, *spare]), values)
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
    time_format = replace(time_format, label="date" if time_format.kind == "date" else label)
    coordinate = np.repeat(np.arange(len(visits)), [len(group) for group in visits.values()])
    slots = pd.DataFrame({"coordinate": coordinate, "time": times})
    # A time that heads two columns of a coordinate is a replicate, and needs a row of its own.
    slots["replicate"] = slots.groupby(["coordinate", "time"]).cumcount()
    slot = slots.groupby(["time", "replicate"]).ngroup().to_numpy()
    height, width = len(table.rows), int(slot.max()) + 1
    if values is None and len(positions) < width * len(visits):
        raise InputError(
            f"{table.origin}: the headers have the labels {listing(visits)}, at different times. "
            "If these are coordinates, name them in `values`; if not, give them one label."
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


def with_row_ids(table: T, subject: Hashable, spare: Sequence[int], ids: Any) -> T:
    """Add the `ids` as a last column `subject` to a table that holds nothing but visits."""
    if subject != "subject" or table.has(subject):
        return table
    if not all(header_of(name) for j, name in enumerate(table.names) if j not in spare):
        return table
    return table.with_column(subject, pd.Series(list(ids)))


def _chosen(table: Table, visits: Visits, values: Sequence[Hashable] | None) -> Visits:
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
