"""Rows from a table with one row per subject and time."""

from collections.abc import Hashable, Sequence

import numpy as np

from srcframe._data import limits
from srcframe._data.numbers import read_numbers
from srcframe._data.rows import Rows, observed, read_ids
from srcframe._data.table import Table
from srcframe._data.times import read_times
from srcframe._errors import InputError


def long_rows(
    table: Table,
    subject: Hashable,
    time: Hashable,
    values: Sequence[Hashable] | None,
    spare: Sequence[int] = (),
) -> Rows:
    """Without `values`, every further column that is not `spare` is a coordinate."""
    who, when = table.find(subject, "subject"), table.find(time, "time")
    if values is None:
        chosen = table.others([who, when, *spare])
        names = [str(table.names[j]) for j in chosen]
        remedy = " If the column is no coordinate, name those that are in `values`."
    else:
        limits.COORDINATES.check(len(values), table.origin)
        chosen = [table.find(name, "values") for name in values]
        names, remedy = [str(name) for name in values], ""
    if not chosen:
        raise InputError(f"{table.origin} has no column of values. Add one, or check `values`.")
    if len({who, when, *chosen}) < len(chosen) + 2:
        raise InputError(
            f"{table.origin}: a column is named twice in `subject`, `time` and `values`. "
            "Give each column one use."
        )
    limits.COORDINATES.check(len(chosen), table.origin)
    limits.CELLS.check(len(chosen) * len(table.rows), table.origin)

    numeric = [when, *chosen]
    cells = np.column_stack([read_numbers(table.column(j, numeric), remedy) for j in chosen])
    seen = observed(cells)
    ids, owners = read_ids(table.column(who), seen, table.origin)
    clock = table.column(when, numeric)
    times, time_format = read_times(clock)
    clock.refuse(seen & np.isnan(times), "should give a time. Fill it in, or delete the row.")
    return Rows(table.origin, ids, owners, times, cells, names, time_format)
