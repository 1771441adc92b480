"""xlsx workbooks. Cells become text, so that they follow the same rules as a CSV file's."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import cache, partial
from itertools import islice
from typing import Any

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import Row
from srcframe_plugins._readers.packed import check_zip
from srcframe_plugins._readers.vicon import Vicon, vicon_sheets

_ROWS_AT_ONCE = 100


class Workbook(Reader):
    """Excel's xlsx workbooks. A formula counts as its saved result."""

    name = "xlsx"
    suffixes = (".xlsx", ".xlsm")
    description = "an xlsx workbook"

    def recognises(self, head: bytes, suffix: str) -> bool:
        return head.startswith(b"PK\x03\x04")

    def read(self, file: DataFile) -> list[Sheet]:
        check_zip(file)
        content = file.path.read_bytes()
        results = cache(partial(_opened, content, True))
        pages, sheets = _opened(content, False).worksheets, []
        for page in pages:
            rows = _rows(page, results, file)
            if _is_from_vicon(page):
                lines = _as_lines(rows, file)
                sheets += vicon_sheets(lines, file, f"{page.title} " * (len(pages) > 1))
            else:
                sheets.append(Sheet(rows, page.title))
        return sheets


def _is_from_vicon(sheet: Any) -> bool:
    """Whether the sheet starts as Vicon's CSV export does."""
    head = islice(_cells(sheet), _ROWS_AT_ONCE)
    lines = (",".join(str(cell.value or "") for cell in cells[:2]) for _, cells in head)
    return Vicon().recognises("\n".join(lines).encode(), ".csv")


def _as_lines(rows: Iterator[Row], file: DataFile) -> Iterator[tuple[int, str]]:
    size = 0
    for number, cells in rows:
        size += max(len(cells), 1)
        file.check_size(cells=size)
        yield number, "\t".join(re.sub(r'[\s"]', " ", cell) for cell in cells)


def _opened(content: bytes, results: bool) -> Any:
    """The workbook, whose cells hold the formulas' `results` or else the formulas."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):
        return load_workbook(io.BytesIO(content), read_only=True, data_only=results)


def _cells(sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    # Some programs declare a smaller sheet than they write.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(), start=1)
    while True:
        # openpyxl warns of styles and extensions, on which no value depends.
        with warnings.catch_warnings(action="ignore"):
            some = list(islice(rows, _ROWS_AT_ONCE))
        if not some:
            return
        yield from some


def _rows(formulas: Any, results: Callable[[], Any], file: DataFile) -> Iterator[Row]:
    """Every row. The results are parsed only if, and as far as, there are formulas."""
    computed = None
    for number, cells in _cells(formulas):
        if any(cell.data_type == "f" for cell in cells):
            computed = computed or _cells(results()[formulas.title])
            values = next(row for same, row in computed if same == number)
            for cell, result in zip(cells, values, strict=True):
                if cell.data_type == "f" and result.value is None and result.data_type == "n":
                    raise InputError(
                        f"{file.name}, sheet {formulas.title!r}, cell {cell.coordinate} has a "
                        "formula but no result. Open the workbook in a spreadsheet program and "
                        "save it."
                    )
            cells = values
        yield number, ["" if cell.value is None else _text(cell, file) for cell in cells]


def _text(cell: Any, file: DataFile) -> str:
    value = cell.value
    if isinstance(value, float):
        return str(value).removesuffix(".0").replace(".", file.decimal)
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        # The user sees 007.
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime) and value.year < 1907:
        value = _elapsed(cell, file)
    if isinstance(value, timedelta):
        hours, rest = divmod(abs(value), timedelta(hours=1))
        return f"{'-' * (value < timedelta(0))}{hours:02d}{str(rest)[1:]}"
    return str(value)


def _elapsed(cell: Any, file: DataFile) -> datetime | timedelta:
    """Excel keeps 25 hours as 1.04 days, which openpyxl takes for a date if the format is h:mm."""
    from openpyxl.utils.datetime import to_excel

    shown = re.sub(r'"[^"]*"|\[[^]]*\]|\\.', "", cell.number_format).lower()
    days = to_excel(cell.value, cell.parent.parent.epoch)
    if re.search("y|mmm|d/|/d", shown) or not re.search("[hs]", shown) or days > 1000:
        return cell.value
    if cell.value.date() == date(1900, 2, 28):  # openpyxl gives this date for two numbers
        raise InputError(
            f"{file.name}, sheet {cell.parent.title!r}, cell {cell.coordinate} holds a time in "
            "either the 60th or the 61st day. Give its column the format [h]:mm:ss."
        )
    return timedelta(milliseconds=round(days * 86_400_000))
