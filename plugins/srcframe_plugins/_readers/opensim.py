"""OpenSim's text files: motions and storage (.mot, .sto), and markers (.trc)."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice

from srcframe import InputError, SrcframeWarning
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import Row, lines_of, padded, without_prefixes

_END = r"[ \t\"]*endheader[ \t,;\"]*"
_UNSEEN = re.compile(r"(?i)-?nan(\(ind\))?|-?1\.#(ind|qnan)0*")


class Motion(Reader):
    """OpenSim's motion and storage files, `.mot` and `.sto`."""

    name = "opensim"
    suffixes = (".mot", ".sto")
    description = "an OpenSim motion file"

    def recognises(self, head: bytes, suffix: str) -> bool:
        return bool(re.search(rf"(?i)(?:^|[\r\n]){_END}[\r\n]".encode(), head))

    def read(self, file: DataFile) -> list[Sheet]:
        return [Sheet(_motion_rows(file), is_text=True, time_unit="s")]


class Markers(Reader):
    """Marker trajectories in `.trc` files. The marker LKNE gives LKNE_X, LKNE_Y and LKNE_Z."""

    name = "trc"
    suffixes = (".trc",)
    description = "a TRC file"

    def recognises(self, head: bytes, suffix: str) -> bool:
        return head.lstrip()[:12].lower() == b"pathfiletype"

    def read(self, file: DataFile) -> list[Sheet]:
        return [Sheet(_marker_rows(file), is_text=True, time_unit="s")]


def _motion_rows(file: DataFile) -> Iterator[Row]:
    lines, declared = lines_of(file), None
    for _, line in lines:
        if re.fullmatch(_END, line, re.IGNORECASE):
            break
        if found := re.fullmatch(r"(?i)\s*(?:nRows\s*=|datarows)\s*([0-9]{1,9})\s*", line):
            declared = int(found[1])
    filled = ((number, line) for number, line in lines if line.strip())
    number, titles = next(filled, (0, ""))
    if not titles:
        raise InputError(
            f"{file.name} has no names of columns after a line `endheader`. Export it again."
        )
    # Names may hold spaces, if tabs separate them.
    names = [
        name.strip() for name in titles.strip().split("\t" if "\t" in titles.strip() else None)
    ]
    names = ["time" if name.lower() == "time" else name for name in names if name]
    yield number, names
    count = 0
    for count, (number, line) in enumerate(filled, start=1):  # noqa: B007
        yield number, _numbers(line, len(names))
    if declared is not None and count < declared - 1:  # some scripts count the names as a row
        warnings.warn(
            f"{file.name} has {count:,} rows, but its header declares {declared:,}. Check that "
            "the file is whole.",
            SrcframeWarning,
            stacklevel=2,
        )


def _marker_rows(file: DataFile) -> Iterator[Row]:
    lines = ((number, line) for number, line in lines_of(file) if line.strip())
    starts = (each for each in islice(lines, 10) if re.match(r"(?i)\s*frame", each[1]))
    number, titles = next(starts, (0, ""))
    cells = [cell.strip() for cell in titles.split("\t" if "\t" in titles else None)]
    markers = without_prefixes([cell for cell in cells if cell][2:])
    if not markers:
        raise InputError(
            f"{file.name} has no line with `Frame#`, `Time` and the markers' names. Export it "
            "again."
        )
    names = ["time", *(f"{marker}_{axis}" for marker in markers for axis in "XYZ")]
    yield number, names
    below = list(islice(lines, 1))
    is_axes = bool(below) and below[0][1].lstrip()[0] in "Xx"
    for number, line in chain([] if is_axes else below, lines):
        yield number, padded(_numbers(line, len(names) + 1)[1:], len(names))


def _numbers(line: str, width: int) -> list[str]:
    """A line's cells. Runs of blanks separate them, unless tabs set off some that are empty."""
    cells = line.split()
    if len(cells) < width and "\t" in line:
        cells = [cell.strip() for cell in line.split("\t")]
    if re.search("[nN#]", line):
        return ["" if _UNSEEN.fullmatch(cell) else cell for cell in cells]
    return cells
