"""xlsx workbooks. Cells become text, so that they follow the same rules as a CSV file's."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any, BinaryIO
from zipfile import ZipFile

from openpyxl import load_workbook

from srcframe._data import limits
from srcframe._data.parsing.table import Table, loose, spell
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, listing
from srcframe._files.readers.header import HEAD_ROWS, Row, find_header, header_score, tabulate


def read_workbook(
    file: BinaryIO,
    origin: str,
    expected: Sequence[str],
    sheet: str | None,
    sheet_option: str,
    decimal: str,
) -> Table:
    with _opened(file, origin, True) as results, _opened(file, origin, False) as formulas:
        title = _choose_sheet(results, origin, expected, sheet, sheet_option)
        origin = f"{origin}, sheet {title!r}"
        rows = _rows(formulas[title], results[title], origin, decimal)
        head = list(islice(rows, HEAD_ROWS))
        return tabulate(head, find_header(head, expected, origin), rows, origin, is_text=False)


def workbook_heads(
    file: BinaryIO, origin: str, sheet: str | None, sheet_option: str
) -> dict[str, list[list[str]]]:
    """The first rows of each sheet, or of the one that is named."""
    with _opened(file, origin, True) as book:
        titles = [each.title for each in book.worksheets]
        if sheet is not None:
            titles = [_choose_sheet(book, origin, [], sheet, sheet_option)]
        return {title: _head(book[title], origin) for title in titles}


@contextmanager
def _opened(file: BinaryIO, origin: str, results: bool) -> Iterator[Any]:
    """Yield the workbook, whose cells hold the formulas' `results` or else the formulas."""
    # zipfile never unpacks more than a member declares.
    with ZipFile(file) as archive:
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()), origin)
    with warnings.catch_warnings():
        # These are about styles and extensions, on which no value depends.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(load_workbook(file, read_only=True, data_only=results)) as book:
            yield book


def _head(sheet: Any, origin: str) -> list[list[str]]:
    return [row for _, row in islice(_rows(sheet, sheet, origin, "."), HEAD_ROWS)]


def _choose_sheet(
    book: Any, origin: str, expected: Sequence[str], wanted: str | None, option: str
) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        found = [title for title in titles if title == wanted] or [
            title for title in titles if loose(title) == loose(wanted)
        ]
        if len(found) != 1:
            raise InputError(
                f"{origin} has no sheet {wanted!r}. Set `{option}` to one of {listing(titles)}."
            )
        return found[0]

    def score(title: str) -> tuple[int, bool]:
        head = _head(book[title], origin)
        names, filled = max((header_score(row, expected) for row in head), default=(0, 0))
        return names, filled > 0

    scores = {title: score(title) for title in titles}
    best = [title for title in titles if scores[title] == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{origin}: the table could be on any of the sheets {listing(best)}. "
            f"Name one in `{option}`."
        )
    return best[0]


def _cells(sheet: Any, origin: str) -> Iterator[tuple[int, Sequence[Any]]]:
    # Some programs declare a smaller sheet than they write.
    sheet.reset_dimensions()
    count = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        count += len(cells)
        limits.SHEET_ROWS.check(number, origin)
        limits.CELLS.check(count, origin)
        yield number, cells


def _rows(formulas: Any, results: Any, origin: str, decimal: str) -> Iterator[Row]:
    """The filled rows. The results are parsed only as far as there are formulas."""
    computed = _cells(results, origin)
    for number, cells in _cells(formulas, origin):
        if any(cell.data_type == "f" for cell in cells):
            values = next(row for same, row in computed if same == number)
            for cell, result in zip(cells, values, strict=True):
                if cell.data_type == "f" and result.value is None and result.data_type == "n":
                    raise InputError(
                        f"{origin}, cell {cell.coordinate} has a formula but no result. "
                        "Open the workbook in a spreadsheet program and save it."
                    )
            cells = values
        row = ["" if cell.value is None else _text(cell, decimal) for cell in cells]
        if any(row):
            yield number, row


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if isinstance(value, float):
        return spell(value).replace(".", decimal)
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        # The user sees 007.
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, timedelta):
        return TimeFormat("clock").restore([value.total_seconds()])[0]
    return str(value)
