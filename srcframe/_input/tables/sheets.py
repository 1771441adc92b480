"""Chooses among a file's sheets, and makes a table of one, whichever form its reader gave it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Literal

import pandas as pd

from srcframe._data import limits
from srcframe._data.units import symbol
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.arrow import as_pandas, is_arrow_table
from srcframe._input.cells.column_names import roles_named, subject_rank
from srcframe._input.cells.table import Table, as_text, loose
from srcframe._input.tables.arrays import array_table
from srcframe._input.tables.delimited import DelimitedText
from srcframe._input.tables.file_table import FileTable
from srcframe._input.tables.header import HEAD_ROWS, Head, extent, find_header, names_found
from srcframe._input.tables.rows import Row, numbered_header, tabulate
from srcframe.seams import Sheet

SheetOption = Literal["sheet", "subjects_sheet"]


class OpenSheet:
    """A sheet whose first rows can be looked at before it is read."""

    def __init__(self, sheet: Sheet, file_name: str) -> None:
        self.sheet, self.name, self.cells = sheet, sheet.name, sheet.cells
        self.origin = f"{file_name}, sheet {sheet.name!r}" if sheet.name else file_name
        self.is_frame = isinstance(self.cells, pd.DataFrame) or is_arrow_table(self.cells)
        self.has_rows = not (self.is_frame or isinstance(self.cells, bytes | Mapping))
        self._rest = self._filled_rows()

    @cached_property
    def _head(self) -> list[Row]:
        return list(islice(self._rest, HEAD_ROWS))

    @cached_property
    def _frame(self) -> Table:
        table = Table.of(as_pandas(self.cells), self.origin)
        limits.CELLS.check(len(table.rows) * len(table.names), self.origin)
        if not (len(table.rows) and table.names):
            raise InputError(f"{self.origin} has no rows. Check that it is the right file.")
        names = [str(name) for name in table.names]
        return Table(self.origin, names, table.columns, range(1, len(table.rows) + 1))

    def head(self) -> Head:
        """The first rows as text, or the names of the arrays."""
        if self.has_rows:
            return [cells for _, cells in self._head]
        if self.is_frame:
            frame = as_pandas(self.cells).iloc[:HEAD_ROWS]
            rows = zip(*(as_text(cells) for _, cells in frame.items()), strict=True)
            return [list(map(str, frame.columns)), *map(list, rows)] if frame.size else []
        return [list(self.cells)] if isinstance(self.cells, Mapping) else []

    def table(
        self, source: DataFiles, expected: Sequence[str], variable: str | None, member: str | None
    ) -> FileTable:
        """Read the sheet. `member` is the file's id, if it is one of several."""
        if isinstance(self.cells, Mapping):
            return array_table(self.cells, self.origin, source, variable, member)
        if isinstance(self.cells, bytes):
            table = DelimitedText(self.cells, self.origin, source, expected).table()
        else:
            table = self._frame if self.is_frame else self._tabulated(expected, source.header)
        sheet, units = self.sheet, {name: symbol(unit) for name, unit in self.sheet.units.items()}
        return FileTable.like(
            table, time_unit=sheet.time_unit, value_labels=sheet.value_labels, units=units
        )

    def _tabulated(self, expected: Sequence[str], has_header: bool) -> Table:
        head, rest, origin = self._head, self._rest, self.origin
        if self.sheet.time_unit is not None:  # its reader knew the header
            head, rest = head[:1], chain(head[1:], rest)
        elif not has_header:
            rows = list(chain(head, rest))
            head, rest = [numbered_header(rows, origin)], iter(rows)
        return tabulate(head, rest, expected, origin, self.sheet.is_text)

    def _filled_rows(self) -> Iterator[Row]:
        count = 0
        for number, cells in self.cells:
            count += len(cells)
            limits.CELLS.check(count, self.origin)
            if not self.sheet.is_text:
                limits.SHEET_ROWS.check(number, self.origin)
            if any(cells):
                yield number, list(cells)


def find_sheet(
    sheets: Sequence[OpenSheet],
    wanted: str | None,
    expected: Sequence[str],
    origin: str,
    option: SheetOption,
) -> OpenSheet:
    """The `wanted` sheet, or else the one with the most `expected` names, or else the likeliest."""
    # An option may outlive a change of format.
    if len(sheets) == 1 and (wanted is None or not sheets[0].name):
        return sheets[0]
    if wanted is not None:
        return _named(sheets, wanted, origin, option)
    is_sorted = sheets[0].sheet.time_unit is not None  # by the reader of a recording
    if not expected:
        return sheets[0] if is_sorted else max(sheets, key=lambda each: _score(each.head(), option))
    scores = [
        max(((names_found(row, expected), extent(row) > 0) for row in head), default=(0, False))
        for head in map(OpenSheet.head, sheets)
    ]
    if is_sorted and isinstance(sheets[0].cells, Mapping):  # arrays need none of the names
        full = (s for s, own in zip(sheets[1:], scores[1:], strict=True) if own[0] == len(expected))
        return next(full, sheets[0])
    best = [sheet for sheet, own in zip(sheets, scores, strict=True) if own == max(scores)]
    if len(best) > 1 and not is_sorted:
        raise InputError(
            f"{origin}: the table could be on any of the sheets "
            f"{listing(sheet.name for sheet in best)}. Name one in `{option}`."
        )
    return best[0]


def _named(sheets: Sequence[OpenSheet], wanted: str, origin: str, option: str) -> OpenSheet:
    """The sheet that is called so, or that has an array of that name."""
    joins = "+" in wanted or "*" in wanted  # several arrays
    found = (
        [sheet for sheet in sheets if sheet.name == wanted]
        or [sheet for sheet in sheets if loose(sheet.name) == loose(wanted)]
        or [s for s in sheets if isinstance(s.cells, Mapping) and (joins or wanted in s.cells)]
    )
    if len(found) != 1:
        titles = listing(sheet.name for sheet in sheets)
        raise InputError(f"{origin} has no sheet {wanted!r}. Set `{option}` to one of {titles}.")
    return found[0]


def _score(head: Head, option: SheetOption) -> tuple[bool, bool, int, int]:
    header = find_header(head, ())
    suits = bool(header) and _holds_curves(head, header) == (option == "sheet")
    return roles_named(header) > 0, suits, roles_named(header), sum(map(extent, head))


def _holds_curves(head: Head, header: list[str]) -> bool:
    """Whether the headers are mostly visits, or the ids repeat."""
    visits = sum(any(map(str.isdigit, name)) for name in header)
    subject = min(range(len(header)), key=lambda j: subject_rank(header[j]))
    ids = [row[subject] for row in head[head.index(header) + 1 :] if len(row) > subject]
    return 2 * visits > len(header) or len(set(ids)) < 0.8 * len(ids)
