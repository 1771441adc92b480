"""Makes curves from the table of a spec's `curves`, in the spec's layout."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from srcframe._data.curves import Curves
from srcframe._errors import InputError
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.by_column import column_rows
from srcframe._input.cells.column_names import UNKNOWN, time_rank
from srcframe._input.cells.long import long_rows
from srcframe._input.cells.rows import Rows
from srcframe._input.cells.table import as_text, loose, warn
from srcframe._input.cells.times import read_times
from srcframe._input.cells.wide import wide_rows, with_row_ids
from srcframe._input.curves.joined_labels import with_joined
from srcframe._input.tables.file_table import FileTable


def with_ids(table: FileTable, source: DataFiles, facts: Sequence[str]) -> FileTable:
    """Return the table with its ids as text, so that they match across formats of file.

    A wide table of visits alone counts its rows. Those that the spec excludes are left out.
    """
    if source.layout == "columns":
        if not table.has(source.time_columns[0]):
            return table
        position = table.find(source.time_columns[0], "time")
        return table.only(~as_text(table.columns[position]).isin(source.exclude).to_numpy(bool))
    table = with_joined(table, source.subject_columns, "subject")
    if source.layout == "wide":
        spare = table.named([*facts, *source.ignore])
        table = with_row_ids(table, source.subject_name, spare, range(1, len(table.rows) + 1))
    position = table.find(source.subject_name, "subject")
    table = table.with_text_in(position)
    return table.only(~table.columns[position].isin(source.exclude).to_numpy(bool))


def curves_of(table: FileTable, source: DataFiles, spare: Sequence[int]) -> Curves:
    """The curves in all columns but the `spare` ones."""
    if not len(table.rows):
        raise InputError(f"{table.origin}: `exclude` leaves no subject. List fewer.")
    if source.layout == "wide":
        rows = _wide(table, source, spare)
    else:
        if isinstance(source.time, str) and table.has(source.time):
            position = table.find(source.time, "time")
            table = _with_labelled_times(_dated(table, position), position)
        if source.layout == "long":
            rows = long_rows(
                table,
                source.subject_name,
                source.time_columns,
                source.values,
                spare,
                source.trial_name,
            )
        else:
            rows = _by_column(table, source, spare)
    form = replace(rows.time_format, grid_size=table.grid_size or rows.time_format.grid_size)
    if table.time_unit and form.label == "time":
        form = replace(form, label=f"time ({table.time_unit})")
    sure = {loose(name): unit for name, unit in table.units.items() if not unit.endswith("?")}
    units = {name: sure.get(loose(name), "") for name in rows.coordinates}
    return Curves._from_rows(rows._replace(time_format=form), source.time_origin, units)


def _wide(table: FileTable, source: DataFiles, spare: Sequence[int]) -> Rows:
    if source.header:
        return wide_rows(table, source.subject_name, source.values, spare, source.trial_name)
    keys = [
        table.find(name, "subject") for name in (source.subject_name, source.trial_name) if name
    ]
    visits = {j: f"_{k}" for k, j in enumerate(table.others([*keys, *spare]))}
    names = [visits.get(j, name) for j, name in enumerate(table.names)]
    counted = _Counted.like(replace(table, names=names))
    rows = wide_rows(counted, source.subject_name, source.values, spare, source.trial_name)
    return rows._replace(time_format=replace(rows.time_format, grid_size=len(visits)))


class _Counted(FileTable):
    """A table without a header, whose visits have been named by their times."""

    def place(self, row: int, column: int) -> str:
        return f"{super().place(row, column).rpartition(' ')[0]} {column + 1}"


def _by_column(table: FileTable, source: DataFiles, spare: Sequence[int]) -> Rows:
    if source.time == "time" and all(time_rank(name) == UNKNOWN for name in table.names):
        if source.header:
            warn(
                f"{table.origin} has no column 'time', so its rows were counted from 0. "
                "If it has times, name them in `time`."
            )
        table = table.with_column("time", pd.Series(np.arange(len(table.rows))))
    excluded = [j for j, name in enumerate(table.names) if name in source.exclude]
    return column_rows(
        table, source.time_columns, source.values, [*spare, *excluded], source.trial_name
    )


def _dated(table: FileTable, position: int) -> FileTable:
    """Leave out the rows that lack their date, in a format that stores dates as such."""
    dates = table.columns[position]
    if not 0 < dates.count() < len(dates) or infer_dtype(dates.dropna()) not in (
        "date",
        "datetime64",
    ):
        return table
    warn(
        f"{table.place(int(dates.isna().argmax()), position)} has no date. Such rows "
        f"({len(dates) - dates.count():,} in all) were left out. Fill in their dates to keep them."
    )
    return table.only(dates.notna().to_numpy())


def _with_labelled_times(table: FileTable, position: int) -> FileTable:
    """Visits coded 1, 2, 3 lie at the times that their labels give, such as `Week 12`."""
    labelled = table.labelled(position)
    if labelled is not table:
        with suppress(InputError):
            read_times(labelled.column(position))
            return labelled
    return table
