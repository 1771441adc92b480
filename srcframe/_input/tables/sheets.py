"""Chooses among a file's sheets, and makes a table of one, whichever form its reader gave it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, islice

import pandas as pd

from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.arrow import as_pandas, is_arrow_table
from srcframe._input.cells.table import Table, as_text, loose
from srcframe._input.tables.arrays import array_table
from srcframe._input.tables.delimited import read_delimited
from srcframe._input.tables.file_table import FileTable
from srcframe._input.tables.header import (
    HEAD_ROWS,
    Row,
    find_header,
    header_score,
    numbered_header,
    tabulate,
)
from srcframe.seams import Sheet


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

    def head(self) -> list[list[str]]:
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
            names = expected if source.header else None
            table = read_delimited(
                self.cells, self.origin, names, source.encoding, source.separator
            )
        else:
            table = self._frame if self.is_frame else self._tabulated(expected, source.header)
        sheet = self.sheet
        return FileTable.like(table, time_unit=sheet.time_unit, value_labels=sheet.value_labels)

    def _tabulated(self, expected: Sequence[str], has_header: bool) -> Table:
        head, rest, origin = self._head, self._rest, self.origin
        if self.sheet.time_unit is not None:  # its reader knew the header
            header = find_header(head[:1], expected, origin)
        elif has_header:
            header = find_header(head, expected, origin)
        else:
            rows = list(chain(head, rest))
            head, header, rest = [numbered_header(rows, origin)], 0, iter(rows)
        return tabulate(head, header, rest, origin, is_text=self.sheet.is_text)

    def _filled_rows(self) -> Iterator[Row]:
        count = 0
        for number, cells in self.cells:
            count += len(cells)
            limits.CELLS.check(count, self.origin)
            if not self.sheet.is_text:
                limits.SHEET_ROWS.check(number, self.origin)
            if any(cells):
                yield number, list(cells)


def named(sheets: Sequence[OpenSheet], wanted: str, origin: str, option: str) -> OpenSheet:
    """The sheet that is called so, or that has an array of that name."""
    if len(sheets) == 1 and not sheets[0].name:  # an option may outlive a change of format
        return sheets[0]
    found = (
        [sheet for sheet in sheets if sheet.name == wanted]
        or [sheet for sheet in sheets if loose(sheet.name) == loose(wanted)]
        or [s for s in sheets if isinstance(s.cells, Mapping) and _names_arrays(wanted, s)]
    )
    if len(found) != 1:
        titles = listing(sheet.name for sheet in sheets)
        raise InputError(f"{origin} has no sheet {wanted!r}. Set `{option}` to one of {titles}.")
    return found[0]


def _names_arrays(wanted: str, sheet: OpenSheet) -> bool:
    return wanted in sheet.cells or "+" in wanted or "*" in wanted


def likeliest(
    sheets: Sequence[OpenSheet], expected: Sequence[str], origin: str, option: str
) -> OpenSheet:
    """The sheet whose header has the most of the `expected` names."""
    if len(sheets) == 1:
        return sheets[0]

    def score(sheet: OpenSheet) -> tuple[int, bool]:
        names, filled = max((header_score(row, expected) for row in sheet.head()), default=(0, 0))
        return names, filled > 0

    scores = list(map(score, sheets))
    best = [sheet for sheet, own in zip(sheets, scores, strict=True) if own == max(scores)]
    # The reader of a recording has put its sections in order.
    if len(best) > 1 and best[0].sheet.time_unit is None:
        raise InputError(
            f"{origin}: the table could be on any of the sheets "
            f"{listing(sheet.name for sheet in best)}. Name one in `{option}`."
        )
    return best[0]
