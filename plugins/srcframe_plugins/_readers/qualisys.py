"""The TSV files that Qualisys Track Manager exports, with or without the columns' titles."""

import re
from collections.abc import Iterator
from itertools import chain

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import (
    Row,
    distinct,
    lines_of,
    number_in,
    padded,
    rate_in,
    seconds,
    split,
    with_axes,
)

_KEY = re.compile("[A-Z0-9]+(_[A-Z0-9]+)+|FREQUENCY|DESCRIPTION|EVENT")


class Qualisys(Reader):
    """Qualisys's TSV export of markers or analog channels. A marker at 0, 0, 0 is a gap."""

    name = "qualisys"
    suffixes = (".tsv",)
    description = "a Qualisys export"

    def recognises(self, head: bytes, suffix: str) -> bool:
        is_counted = re.match(rb"(FILE_VERSION\t.*\s+)?NO_OF_(FRAMES|SAMPLES)\t", head)
        return bool(is_counted) and b"FREQUENCY\t" in head

    def read(self, file: DataFile) -> list[Sheet]:
        rows = split(((k, line.rstrip()) for k, line in lines_of(file) if line), "\t", file)
        header: dict[str, Row] = {}
        number, first = 0, list[str]()
        for number, first in rows:
            if not (first and _KEY.fullmatch(first[0])):
                break
            header[first[0]] = number, first[1:]
        markers = with_axes(header.get("MARKER_NAMES", (0, []))[1])
        if first and re.match("(?i)(?!null|nan)[a-z]", first[0]):
            names = distinct("time" if title.lower() == "time" else title for title in first)
        else:
            rows = chain([(number, first)], rows)
            names = markers or distinct(header.get("CHANNEL_NAMES", (0, []))[1])
            if not names or len(first) > len(names) + 2:
                raise InputError(
                    f"{file.name}, line {number} has columns that its header does not name. Export "
                    "it again with `Write column headers`."
                )
            # Unseen markers at the end of a line may be left out.
            is_timed = len(first) % 3 == 2 if markers else len(first) > len(names)
            names = ["Frame", "time"] * is_timed + names
        endings = "".join(name[-1:] or " " for name in names) if markers else ""
        starts = [found.start() for found in re.finditer("XYZ", endings)]
        units = {name: "mm" for j in starts for name in names[j : j + 3]}
        rows = _with_gaps(rows, len(names), starts)
        if "time" not in names:
            rate, names = rate_in(header.get("FREQUENCY", (1, [])), file), ["time", *names]
            rows = ((n, [seconds(k, rate, file), *cells]) for k, (n, cells) in enumerate(rows))
        return [Sheet(chain([(number, names)], rows), is_text=True, time_unit="s", units=units)]


def _with_gaps(rows: Iterator[Row], width: int, starts: list[int]) -> Iterator[Row]:
    """Empty the cells of the markers that no camera saw. Their X columns are at `starts`."""
    for number, cells in rows:
        cells = padded(cells, width)
        for j in starts:
            if all(number_in(cell) == 0 for cell in cells[j : j + 3]):
                cells[j : j + 3] = ["", "", ""]
        yield number, cells
