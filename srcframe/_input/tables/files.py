"""The one place where a file, or a folder of files, becomes a table."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from srcframe._errors import InputError
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.column_names import UNKNOWN, time_rank
from srcframe._input.cells.numbers import read_numbers
from srcframe._input.tables.delimited import DelimitedText
from srcframe._input.tables.file_table import FileTable
from srcframe._input.tables.first_row import lacks_header
from srcframe._input.tables.header import find_header
from srcframe._input.tables.namesakes import watched, with_own_ids, within_groups
from srcframe._input.tables.opening import opened
from srcframe._input.tables.paths import Member, is_many, members, title_of
from srcframe._input.tables.sheets import OpenSheet, SheetOption, find_sheet
from srcframe._input.tables.stacking import stacked, with_fields


class Look(NamedTuple):
    """Where a file's table lies, by the rules of `read_table` when it is given no names."""

    sheet: str
    other_sheets: list[str]
    separator: str | None
    names: list[str]
    lacks_header: bool


def for_side_file(source: DataFiles) -> DataFiles:
    """The options without those that describe the curves' files alone."""
    own = ("file_names", "reader", "header", "axes", "sheet", "values")
    return source.model_copy(update={key: DataFiles.model_fields[key].default for key in own})


def read_curves_table(source: DataFiles, folder: Path, expected: Sequence[str]) -> FileTable:
    """Read the spec's `curves`. A file without a column of ids is named after its subject."""
    files, many = within_groups(members(source, folder), source), is_many(source, folder)

    def read(file: Member) -> FileTable:
        own = [name for name in expected if name not in file.fields]
        table = read_table(file.path, source, own, member=file if many else None)
        if source.layout == "long" and source.time == "time" and _lacks_times(table, source, many):
            table = table.with_column("time", pd.Series(np.arange(len(table.rows))))
        is_named = (many or table.time_unit is not None) and source.layout != "columns"
        if not (is_named and source.subject == "subject") or table.has("subject"):
            return with_fields(with_own_ids(table, file), file.fields)
        table = with_fields(table, {"subject": file.id} | file.fields)
        if source.layout == "wide" and source.trial is None and len(table.rows) > 1:
            position = table.find("subject", "subject")
            numbers = [f"_{k + 1}" for k in range(len(table.rows))]
            table = table.with_cells(position, table.columns[position].str.cat(numbers))
        return table

    if not many:
        return read(files[0])
    tables = watched(files, map(read, files), source)
    return stacked(tables, title_of(source.curves), source, ["subject", *files[0].fields])


def _lacks_times(table: FileTable, source: DataFiles, is_member: bool) -> bool:
    """Whether a curve's times are to be counted: its file has no header, or only values."""
    if not source.header or not is_member:
        return not source.header and not table.has("time")
    if any(time_rank(name) < UNKNOWN for name in table.names[:50]) or len(table.rows) < 3:
        return False
    with suppress(InputError):
        return not (np.diff(read_numbers(table.column(0))) > 0).all()
    return False


def look_at(path: Path, name: str, source: DataFiles, option: SheetOption, taken: object) -> Look:
    """Find a table of which nothing is known, if possible not on the sheet that is `taken`."""
    wanted, separator = getattr(source, option), None
    with opened(path, name, source) as found:
        sheets = [OpenSheet(sheet, name) for sheet in found]
        filled = [each for each in sheets if wanted is None and len(sheets) > 1 and each.head()]
        free = [each for each in filled if each.name != taken]
        sheet = find_sheet(free or sheets, wanted, (), name, option)
        head = sheet.head() if sheet.has_rows and sheet.sheet.time_unit is None else []
        if isinstance(sheet.cells, bytes):
            text = DelimitedText(sheet.cells, name, source, ())
            head, separator = text.head(), text.separator
    others = [each.name for each in filled if each is not sheet]
    return Look(sheet.name, others, separator, find_header(head, ()), lacks_header(head))


def read_table(
    path: Path,
    source: DataFiles,
    expected: Sequence[str],
    option: SheetOption = "sheet",
    member: Member | None = None,
) -> FileTable:
    """Read the table whose header has the `expected` names, or the most of them.

    `member` is given for a file that is one of several.
    """
    wanted, name = getattr(source, option), (member or path).name
    with opened(path, name, source) as found:
        sheets = [OpenSheet(sheet, name) for sheet in found]
        sheet = find_sheet(sheets, wanted, expected, name, option)
        table = sheet.table(source, expected, wanted, member.id if member else None)
    notation = replace(
        table.notation,
        decimal=source.decimal,
        day_first=source.day_first,
        date_format=source.date_format,
        missing_values=tuple(source.missing_values),
    )
    return replace(table, notation=notation)
