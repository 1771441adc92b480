"""Makes a table from the rows of a text file or a sheet: the header, and the cells below it."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, dropwhile

import numpy as np
import pandas as pd
import pyarrow as pa

from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._input.cells.table import TEXT, Table, loose, warn

Row = tuple[int, list[str]]  # its number in the file, or 0 if it is made up; and its cells

HEAD_ROWS = 100
_CELLS_PER_CHUNK = 200_000


def header_score(cells: Sequence[str], expected: Sequence[str]) -> tuple[int, int]:
    """How much a row looks like the header: the expected names in it, then its filled cells."""
    filled = [cell for cell in cells[: limits.COLUMNS.most] if cell.strip()]
    (wanted, has_numbers), some = _wanted(tuple(expected)), filled[:100] + filled[100:][-100:]
    if not has_numbers:  # which most other rows are made of
        some = [cell for cell in some if not cell.lstrip("-")[:1].isdigit()]
    names = set(map(loose, some))
    if filled and not cells[0].strip():  # pandas and R leave the ids' column without a name
        names.add("")
    return len(names & wanted), len(filled)


@lru_cache(maxsize=8)
def _wanted(expected: tuple[str, ...]) -> tuple[frozenset[str], bool]:
    """The loose names, and whether any starts with a digit."""
    names = frozenset(map(loose, expected))
    return names, any(name[:1].isdigit() for name in names)


def find_header(head: Sequence[Row], expected: Sequence[str], origin: str) -> int:
    """The header's position among the first rows. What stands above it is a title."""
    scores = [header_score(cells, expected) for _, cells in head]
    if not any(filled for _, filled in scores):
        raise InputError(f"{origin} is empty. It needs a header row with data below it.")
    return scores.index(max(scores))


def is_title(cells: Sequence[str], width: int) -> bool:
    """Whether a row of a table so wide has only a few cells, and no number among them."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    has_number = any(re.fullmatch(r"[-+]?[0-9.,]+([eE][-+]?[0-9]+)?", cell) for cell in filled)
    return 0 < len(filled) <= width / 2 and not has_number


def numbered_header(rows: Iterable[Row], origin: str) -> Row:
    """A header for rows that have none, which calls their columns 1, 2 and so on."""
    width = max((extent(cells) for _, cells in rows), default=0)
    if not width:
        raise InputError(f"{origin} is empty. Check that it is the right file.")
    limits.COLUMNS.check(width, origin)
    return 0, [str(j + 1) for j in range(width)]


def extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last filled one."""
    return next((j + 1 for j in reversed(range(len(cells))) if cells[j].strip()), 0)


def tabulate(
    head: Sequence[Row], header: int, rest: Iterable[Row], origin: str, *, is_text: bool
) -> Table:
    """The rows below the header, without empty ones and repeats of the header."""
    row_word = "line" if is_text else "row"
    titles = head[header][1]
    limits.COLUMNS.check(len(titles), origin)
    names = [title.strip() for title in titles]
    while not names[-1]:
        names.pop()
    width, titles = len(names), titles[: len(names)]
    chunks, cells, numbers, short, long, notes = [], [], [], [], [], []
    body: Iterable[Row] = chain(head[header + 1 :], rest)
    if not head[header][0]:  # without a header, a title stands right above the data
        body = dropwhile(lambda row: is_title(row[1], width) or not extent(row[1]), body)
    for number, row in body:
        if len(row) > width:
            if "".join(row[width:]).strip():
                long.append(number)
            del row[width:]
        if not "".join(row).strip() or (row == titles and head[header][0]):
            continue
        if len(row) < width:
            if is_text and len(row) == 1:
                notes.append(f"{number}: {row[0][:40]}")
                continue
            short.append(number)
            row += [""] * (width - len(row))
        numbers.append(number)
        cells += row
        # Arrow holds a cell in a fraction of the memory of a Python string.
        if len(cells) >= _CELLS_PER_CHUNK:
            limits.CELLS.check(len(numbers) * width, origin)
            chunks.append(pa.array(cells, pa.large_string()))
            cells = []
    chunks.append(pa.array(cells, pa.large_string()))
    if not numbers:
        raise InputError(f"{origin} has no data below its header. Check that it is the right file.")
    if notes:
        warn(f"{origin}: lines with no separator were skipped as notes: {listing(notes)}.")
    if is_text:
        _check_widths(origin, width, short, long)
    elif long:
        warn(f"{origin}: cells with no header above them were skipped in rows {listing(long)}.")
    if above := [number for number, row in head[:header] if _like_data(row, width)]:
        warn(
            f"{origin}: {row_word}s {listing(above)} stand above the header and were skipped. "
            "If they are data, move the header to the top."
        )
    flat = pa.concat_arrays(chunks)
    columns = [
        pd.Series(pd.array(flat.take(np.arange(j, len(flat), width)), dtype=TEXT))
        for j in range(width)
    ]
    return Table(origin, names, columns, np.array(numbers), row_word)


def _like_data(row: Sequence[str], width: int) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    return len(filled) >= width and any(cell.lstrip("-")[:1].isdigit() for cell in filled[1:])


def _check_widths(origin: str, width: int, short: Sequence[int], long: Sequence[int]) -> None:
    if long:
        raise InputError(
            f"{origin}, line {long[0]} has more cells than the header's {width}. Name every "
            "column, and put quotes around cells that hold the separator, such as a decimal comma."
        )
    if short:
        warn(
            f"{origin}: lines {listing(short)} have fewer cells than the header's {width}, so "
            "their last columns were read as empty. Check that the file is whole."
        )
