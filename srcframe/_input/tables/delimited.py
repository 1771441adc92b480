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
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.column_names import roles_named
from srcframe._input.cells.notation import Notation
from srcframe._input.cells.table import Table
from srcframe._input.tables.header import (
    HEAD_ROWS,
    Head,
    extent,
    find_header,
    has_digits,
    names_found,
)
from srcframe._input.tables.rows import Row, numbered_header, tabulate

_HEAD_BYTES = 4_000_000


class DelimitedText:
    """Text whose separator is stated, or is found by the names that the header should have."""

    def __init__(self, raw: bytes, origin: str, source: DataFiles, expected: Sequence[str]) -> None:
        self.origin, self.expected, self.has_header = origin, expected, source.header
        self.text = _text_of(raw, origin, source.encoding)
        self.start = self.text[:_HEAD_BYTES].decode(errors="ignore")
        self.separator = source.separator or _find_separator(self.start, expected, source.header)
        if source.header and _has_row_names(self.head(), self.start):
            lead = f'""{self.separator}'
            self.text, self.start = lead.encode() + self.text, lead + self.start

    def head(self) -> Head:
        return _head(self.start, self.separator)

    def table(self) -> Table:
        text, origin = self.text, self.origin
        if self.separator != " ":  # spaces also pad
            limits.CELLS.check(text.count(self.separator.encode()), origin)
        rows = self._rows()
        if self.has_header:
            head = list(islice(rows, HEAD_ROWS))
        else:
            head = [numbered_header(self._rows(), origin)]
        width = len(find_header([cells for _, cells in head], self.expected))
        limits.COLUMNS.check(width, origin)
        limits.CELLS.check(width * max(text.count(b"\n"), text.count(b"\r")), origin)
        table = tabulate(head, rows, self.expected, origin, is_text=True)
        return replace(table, notation=Notation(semicolons=self.separator == ";"))

    def _rows(self) -> Iterator[Row]:
        rows = _rows(self.text, self.separator, self.origin)
        return rows if self.has_header else (row for row in rows if not row[1][0].startswith("#"))


def _text_of(raw: bytes, origin: str, encoding: str | None) -> bytes:
    """The text. NumPy puts `# ` before a header, where it would pass for one more column."""
    text = clean_text(raw, origin, encoding)
    if re.search(rb"(?im)^@relation[ \t].*\s+^@attribute[ \t]", text[:100_000]):
        raise InputError(
            f"{origin} is an ARFF or TSF file, which srcframe does not read. Use the .ts copy of "
            "the data set if there is one, or save a CSV file of ids, times and values."
        )
    if text.startswith(b"# ") and len(lines := text[:_HEAD_BYTES].splitlines()[:2]) == 2:
        names, cells = lines[0][2:].split(), lines[1].split()
        if len(names) == len(cells) > 1 and b"\t" not in lines[1] and cells[0] != b"#":
            return text[2:]
    return text


def _has_row_names(head: Head, start: str) -> bool:
    """Whether the header lacks a cell above the rows' names, as R's `write.table` leaves it."""
    names = [row[0] for row in head[1:]]
    if len(set(names)) < max(len(names), 2) or len(head[0]) < 2:
        return False
    is_short = {len(row) - 1 for row in head[1:]} == {len(head[0])} and any(
        row[-1] for row in head[1:]
    )
    return is_short and (start.startswith('"') or names[:2] == ["1", "2"])


def _find_separator(start: str, expected: Sequence[str], has_header: bool) -> str:
    """The separator that shows the most `expected` names, or else that makes the best table.

    Among equals, the one that is rarest inside cells wins.
    """
    has_decimal_commas = re.search(r"\d,\d+ +-?\d+,\d", start[:1000])
    marks = "\t;| ," if has_decimal_commas else "\t;|, "
    heads = {mark: _head(start, mark) for mark in marks if mark == "," or mark in start}

    def names(mark: str) -> float:
        count = max((names_found(row, expected) for row in heads[mark]), default=0)
        # Any title has spaces, so they must show all names, and still count for less than one.
        return count if mark != " " else 0.5 * (count == len(expected) > 1)

    def shape(mark: str) -> tuple[bool, int]:
        last = heads[mark][-20:]
        splits = 2 * sum(len(row) > 1 for row in last) > len(last)
        is_prose = has_header and mark == " " and len(set(map(extent, last[-5:]))) > 1
        if not splits or is_prose:
            return False, mark == ","
        # Under a wrong separator the header stays whole, though decimal commas may split the rest.
        header = find_header(heads[mark], ()) if has_header else []
        return True, roles_named(header) + (bool(header) and not has_digits(header))

    found = {mark: names(mark) if has_header else 0 for mark in heads}
    best = [mark for mark in heads if found[mark] == max(found.values())]
    return best[0] if len(best) == 1 else max(best, key=shape)


def _head(start: str, separator: str) -> Head:
    head: Head = []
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
