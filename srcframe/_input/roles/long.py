"""Guesses the values in a table with a row per subject and time."""

from dataclasses import replace

import pandas as pd

from srcframe._data import limits
from srcframe._input.cells.column_names import is_time_name
from srcframe._input.roles.calendar import date_parts
from srcframe._input.roles.columns import (
    Roles,
    counts_rows,
    is_factor,
    is_numeric,
    is_timed,
    owners,
    times_of,
    varies,
    without,
)
from srcframe._input.tables.file_table import FileTable


def with_values(table: FileTable, axes: Roles, time: int, columns: list[int]) -> Roles:
    """Sort the columns that are no axes into coordinates, facts of the subjects, and the rest."""
    keys = (*axes.ids, *axes.trials)
    others = without(columns, [*keys, time])
    # The reader would refuse them too, but only after each had been examined.
    if len(others) > 5 * limits.COORDINATES.most:
        limits.COORDINATES.check(len(others), table.origin)
    facts = [j for j in others if not varies(table, j, *axes.ids)]
    numeric = [j for j in others if is_numeric(table, j) and not counts_rows(table, j)]
    # What is fixed for a whole trial, such as its load, is no curve.
    varying = [j for j in without(numeric, facts) if varies(table, j, *keys)]
    measured = [j for j in varying if not (is_factor(table, j) or _is_clock(table, axes, time, j))]
    if table.axes is not None:  # an array's coordinates are known, even where they stay put
        measured = [j for j in others if j < time]
    # With nothing better, the reader says what is wrong with the rest.
    values = measured or varying or numeric or without(others, facts)
    rest = without(others, [*values, *facts])
    return replace(axes, values=values, facts=without(facts, values), rest=rest)


def _is_clock(table: FileTable, axes: Roles, time: int, position: int) -> bool:
    """Whether a column is named like a time, and is part of a date or in step with the time."""
    if not is_timed(table, position):
        return False
    if is_time_name(table.names[position]) and len(date_parts(table)) == 3:
        return True
    rows = pd.DataFrame({j: times_of(table, j) for j in (time, position)})
    rows = rows.assign(curve=owners(table, *axes.ids, *axes.trials)).sort_values([time, position])
    return bool(rows[position].count()) and not (rows.groupby("curve")[position].diff() < 0).any()
