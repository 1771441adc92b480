"""CSV and TSV files, in any encoding and with any separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from srcframe._data import limits
from srcframe._data.parsing.notation import Notation
from srcframe._data.parsing.table import Table, warn
from srcframe._errors import InputError
from srcframe._files.readers.header import HEAD_ROWS, Row, find_header, header_score, tabulate

# The UTF-32 marks come first, because one of them begins like a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SEPARATORS = ",;\t|"
_HEAD_BYTES = 4_000_000
# Western words do not have four special letters in a row, nor those of UTF-8 among them.
_NOT_WESTERN = re.compile(rb"\x00|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")


def read_delimited(
    raw: bytes, origin: str, expected: Sequence[str], encoding: str | None, separator: str | None
) -> Table:
    text = _clean(raw, origin, encoding)
    separator = separator or _find_separator(text, expected)
    limits.CELLS.check(text.count(separator.encode()), origin)
    rows = _rows(text, separator, origin)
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
    start = _clean(raw, origin, encoding)[:_HEAD_BYTES].decode(errors="ignore")
    return {mark: _head(start, mark) for mark in separator or "\t;|, "}


def _clean(raw: bytes, origin: str, encoding: str | None) -> bytes:
    # Some programs end a file with Ctrl-Z, and joined files have byte-order marks inside.
    text = _as_utf8(raw, origin, encoding).rstrip(b"\x1a").replace(codecs.BOM_UTF8, b"")
    if b"\0" in text:
        raise InputError(f"{origin} is not text. Save it as CSV or xlsx, or set `encoding`.")
    return text


def _as_utf8(raw: bytes, origin: str, stated: str | None) -> bytes:
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), stated)
    if known is None and 4 * raw[:400].count(0) > len(raw[:400]):
        known = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    if known is None and raw.isascii():
        return raw
    try:
        return raw.decode(known or "utf-8").encode()
    except UnicodeDecodeError as error:
        start = error.start
    except UnicodeError:
        start = 0
    before = raw[:start].decode(known or "utf-8", errors="replace")
    line = 1 + max(before.count("\n"), before.count("\r"))
    if known is None and not _NOT_WESTERN.search(raw):
        with suppress(UnicodeDecodeError):
            text = raw.decode("cp1252")
            sample = before[-20:].rpartition("\n")[2] + text[start : start + 20].splitlines()[0]
            warn(
                f"{origin} is not UTF-8 and was read as Western European Windows text, so line "
                f"{line} has {sample!r}. Set `encoding` to cp1252 if that is right, or else to "
                "the file's code page."
            )
            return text.encode()
    raise InputError(
        f"{origin}, line {line} is not {known or 'UTF-8'} text. Save the file as CSV in UTF-8, "
        "or set `encoding` to its code page, such as cp1250, cp1251 or cp932."
    )


def _find_separator(text: bytes, expected: Sequence[str]) -> str:
    """The separator under which one of the first rows looks most like the header."""
    start = text[:_HEAD_BYTES].decode(errors="ignore")

    def score(separator: str) -> tuple[int, int]:
        return max((header_score(row, expected) for row in _head(start, separator)), default=(0, 0))

    scores = {separator: score(separator) for separator in _SEPARATORS}
    usual = max(scores, key=scores.__getitem__)
    # Any title has spaces, so they are the last resort.
    return " " if not scores[usual][0] and score(" ")[0] == len(expected) > 1 else usual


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
