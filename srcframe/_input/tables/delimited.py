"""CSV and TSV files, in any encoding and with any separator."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from srcframe._data import limits
from srcframe._data.encodings import clean_text
from srcframe._errors import InputError
from srcframe._input.cells.notation import Notation
from srcframe._input.cells.table import Table
from srcframe._input.tables.header import (
    HEAD_ROWS,
    Row,
    find_header,
    header_score,
    numbered_header,
    tabulate,
)

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 4_000_000


def read_delimited(
    raw: bytes,
    origin: str,
    expected: Sequence[str] | None,
    encoding: str | None,
    separator: str | None,
) -> Table:
    """Read the table whose header has the `expected` names. With None it has no header."""
    text = _text_of(raw, origin, encoding)
    if separator is None:
        separator = _widest_split(text) if expected is None else _find_separator(text, expected)
    if separator != " ":  # spaces also pad
        limits.CELLS.check(text.count(separator.encode()), origin)
    rows = _rows(text, separator, origin)
    if expected is None:
        first, rows = (
            (row for row in each if not row[1][0].startswith("#"))
            for each in (_rows(text, separator, origin), rows)
        )
        head, header = [numbered_header(first, origin)], 0
    else:
        head = list(islice(rows, HEAD_ROWS))
        header = find_header(head, expected, origin)
    width = len(head[header][1])
    limits.COLUMNS.check(width, origin)
    limits.CELLS.check(width * max(text.count(b"\n"), text.count(b"\r")), origin)
    table = tabulate(head, header, rows, origin, is_text=True)
    return replace(table, notation=Notation(semicolons=separator == ";"))


def delimited_heads(
    raw: bytes, origin: str, encoding: str | None, separator: str | None
) -> dict[str, list[list[str]]]:
    """The first rows under each separator, those that are rarest inside cells first."""
    start = _text_of(raw, origin, encoding)[:_HEAD_BYTES].decode(errors="ignore")
    return {mark: _head(start, mark) for mark in separator or "\t;|, "}


def _text_of(raw: bytes, origin: str, encoding: str | None) -> bytes:
    """The text. NumPy puts `# ` before a header, where it would pass for one more column."""
    text = clean_text(raw, origin, encoding)
    if text.startswith(b"# ") and len(lines := text[:_HEAD_BYTES].splitlines()[:2]) == 2:
        names, cells = lines[0][2:].split(), lines[1].split()
        if len(names) == len(cells) > 1 and b"\t" not in lines[1] and cells[0] != b"#":
            return text[2:]
    return text


def _find_separator(text: bytes, expected: Sequence[str]) -> str:
    """The separator under which one of the first rows looks most like the header."""
    start = text[:_HEAD_BYTES].decode(errors="ignore")

    def score(separator: str) -> tuple[int, int]:
        return max((header_score(row, expected) for row in _head(start, separator)), default=(0, 0))

    scores = {mark: score(mark) for mark in _SEPARATORS if mark == "," or mark in start}
    usual = max(scores, key=scores.__getitem__)
    # Any title has spaces, so they are the last resort.
    return " " if not scores[usual][0] and score(" ")[0] == len(expected) > 1 else usual


def _widest_split(text: bytes) -> str:
    """The separator of a table without a header: the rarest inside cells that splits most rows."""
    start = text[:_HEAD_BYTES].decode(errors="ignore")
    has_decimal_commas = re.search(r"\d,\d+ +-?\d+,\d", start[:1000])
    for separator in "\t;| ," if has_decimal_commas else "\t;|, ":
        head = _head(start, separator)
        if 2 * sum(len(row) > 1 for row in head) > len(head):
            return separator
    return ","


def _head(start: str, separator: str) -> list[list[str]]:
    head: list[list[str]] = []
    with suppress(csv.Error):
        lines = io.StringIO(start, newline="")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        head.extend(row[: limits.COLUMNS.most] for row in islice(filter(None, reader), HEAD_ROWS))
    return head


def _rows(text: bytes, separator: str, origin: str) -> Iterator[Row]:
    lines = _lines(text, origin)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error) and reader.line_num == line:
            raise InputError(
                f"{origin}, line {line} has a cell of more than {csv.field_size_limit():,} "
                "characters, which is the limit. Shorten it or delete its column. If it holds a "
                "whole curve, give each value a cell of its own, or set `separator`."
            ) from None
        if "field limit" in str(error):
            raise InputError(
                f"{origin}, line {line} starts a cell of more than {csv.field_size_limit():,} "
                "characters over several lines, which is past the limit. Shorten it, or close its "
                "quotes if it should end sooner."
            ) from None
        raise InputError(
            f"{origin}, line {line} cannot be split into cells ({error}). Close its quotes, and "
            "double any quote inside a cell."
        ) from None


def _lines(text: bytes, origin: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    longest = limits.LINE_LENGTH.most
    while line := stream.readline(longest + 1):
        if len(line) > longest:
            limits.LINE_LENGTH.check(len(line), origin)
        yield line
