"""Makes a table from the rows of a text file or a sheet."""

from collections.abc import Iterable, Sequence
from itertools import chain, dropwhile

import numpy as np
import pyarrow as pa

from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._input.cells.table import Table, text_series, warn
from srcframe._input.tables.blocks import Headers, blocks_error, refuse_blocks
from srcframe._input.tables.header import extent, find_header, has_digits, is_note

Row = tuple[int, list[str]]  # its number in the file, or 0 if it is made up; and its cells

_CELLS_PER_CHUNK = 200_000


def numbered_header(rows: Iterable[Row], origin: str) -> Row:
    """A header for rows that have none, which calls their columns 1, 2 and so on."""
    width = max((extent(cells) for _, cells in rows), default=0)
    if not width:
        raise InputError(f"{origin} is empty. Check that it is the right file.")
    limits.COLUMNS.check(width, origin)
    return 0, [str(j + 1) for j in range(width)]


def tabulate(
    head: Sequence[Row], rest: Iterable[Row], expected: Sequence[str], origin: str, is_text: bool
) -> Table:
    """The rows below the header, which is in `head`, without empty ones and repeats of it."""
    row_word, first = "line" if is_text else "row", [cells for _, cells in head]
    titles = find_header(first, expected) or max(first, key=extent, default=[])
    if not extent(titles):
        raise InputError(f"{origin} is empty. It needs a header row with data below it.")
    header = first.index(titles)
    limits.COLUMNS.check(len(titles), origin)
    width = extent(titles)
    titles, names = titles[:width], [title.strip() for title in titles[:width]]
    chunks, cells, numbers, short, long, notes = [], [], [], [], [], []
    body: Iterable[Row] = chain(head[header + 1 :], rest)
    if not head[header][0]:  # without a header, a title stands right above the data
        body = dropwhile(lambda row: is_note(row[1], width), body)
    known, headers, has_plate = Headers(titles), [head[header][0]], False
    for number, row in body:
        if headers[0] and (known.is_repeat(row) or known.is_plate(row)):
            headers.append(number)
            has_plate |= not known.is_repeat(row)
        if len(row) > width:
            if "".join(row[width:]).strip():
                long.append(number)
            del row[width:]
        if not "".join(row).strip() or (row == titles and headers[0]):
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
    flat = pa.concat_arrays(chunks)
    columns = [text_series(flat.take(np.arange(j, len(flat), width))) for j in range(width)]
    table = Table(origin, names, columns, np.array(numbers), row_word)
    above = [number for number, row in head[:header] if _like_data(row, width)]
    earlier = [n for n, row in head[:header] if above and n < above[0] and known.is_repeat(row)]
    if earlier or has_plate:
        raise blocks_error(origin, row_word, earlier + headers)
    if len(headers) > 1:
        refuse_blocks(table, headers)
    if notes:
        warn(f"{origin}: lines with no separator were skipped as notes: {listing(notes)}.")
    if is_text:
        _check_widths(origin, width, short, long)
    elif long:
        warn(f"{origin}: cells with no header above them were skipped in rows {listing(long)}.")
    if above:
        warn(
            f"{origin}: {row_word}s {listing(above)} stand above the header and were skipped. "
            "If they are data, move the header to the top."
        )
    return table


def _like_data(row: Sequence[str], width: int) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    return len(filled) >= width and has_digits(filled[1:])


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
