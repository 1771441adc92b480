"""Rows from a table with one row per subject and time."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._data import limits
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, listing
from srcframe._input.cells.numbers import holds_numbers, read_numbers
from srcframe._input.cells.rows import Rows, observed, read_ids
from srcframe._input.cells.table import Table, warn
from srcframe._input.cells.times import joined_times, read_times
from srcframe._input.cells.trial_labels import find_trial, read_trials, warn_of_trial_coordinates


def long_rows(
    table: Table,
    subject: Hashable,
    time: Any,
    values: Sequence[Hashable] | None,
    spare: Sequence[int] = (),
    trial: Hashable = None,
) -> Rows:
    """Read a long table into rows.

    `time` is a name, or a list of them. Without `values`, every further column of numbers that
    is not `spare` is a coordinate.
    """
    who = table.find(subject, "subject")
    times_named = time if isinstance(time, list) and time else [time]
    when, *more = (table.find(name, "time") for name in times_named)
    which = [] if trial is None else [find_trial(table, trial, {"subject": who, "time": when})]
    if values is None:
        chosen = _without_remarks(table, table.others([who, when, *more, *which, *spare]))
        if trial is None:
            warn_of_trial_coordinates(table, chosen)
        names = [str(table.names[j]) for j in chosen]
        remedy = " If the column is no coordinate, name those that are in `values`."
    else:
        limits.COORDINATES.check(len(values), table.origin)
        chosen = [table.find(name, "values") for name in values]
        names, remedy = [str(name) for name in values], ""
    if not chosen:
        raise InputError(f"{table.origin} has no column of values. Add one, or check `values`.")
    if len({who, when, *more, *chosen}) < len(chosen) + len(more) + 2:
        raise InputError(
            f"{table.origin}: a column is named twice in `subject`, `time` and `values`. "
            "Give each column one use."
        )
    if which and which[0] in chosen:
        raise InputError(
            f"{table.origin}: the column {table.names[which[0]]!r} is both `trial` and one of "
            "`values`. Leave it out of `values`."
        )
    limits.CELLS.check(len(chosen) * len(table.rows), table.origin)

    numeric = [when, *chosen]
    cells = np.column_stack([read_numbers(table.column(j, numeric), remedy) for j in chosen])
    seen = observed(cells)
    ids, owners = read_ids(table.column(who), seen, table.origin)
    times, time_format = times_in(table, [when, *more], chosen, seen)
    trials = read_trials(table.column(which[0]), seen) if which else None
    return Rows(table.origin, ids, owners, times, cells, names, time_format, trials)


def times_in(
    table: Table, positions: Sequence[int], siblings: Sequence[int], needed: Bools
) -> tuple[Floats, TimeFormat]:
    """Read the times in one column, or in several together. The `needed` rows must have one."""
    clock, name = table.column(positions[0], siblings), str(table.names[positions[0]]).strip()
    if len(positions) > 1:
        clock, name = joined_times([table.column(j) for j in positions]), "date"
    times, time_format = read_times(clock)
    clock.refuse(needed & np.isnan(times), "should give a time. Fill it in, or delete the row.")
    if time_format.label == "time" and name:  # or the cells gave their unit
        time_format = replace(time_format, label=name)
    return times, time_format


def _without_remarks(table: Table, positions: list[int]) -> list[int]:
    """Leave out columns of words. One with cells such as `1.5 kg` stays, to be refused."""

    def is_words(position: int) -> bool:
        column = table.column(position)
        if holds_numbers(column.cells) or column.matches(r"\PL*\pN.*").any():
            return False
        return bool(column.filled.any())

    limits.COORDINATES.check(len(positions), table.origin)
    words = [j for j in positions if is_words(j)]
    if len(words) in (0, len(positions)):
        return positions
    warn(
        f"{table.origin}: columns with no numbers were left out: "
        f"{listing(table.names[j] for j in words)}. Name the coordinates in `values`."
    )
    return [j for j in positions if j not in words]
