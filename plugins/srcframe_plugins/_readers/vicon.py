"""The CSV files that Vicon Nexus and Tracker export, with a section for each kind of data."""

import re
from collections.abc import Iterable, Iterator, Sequence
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
    separator_in,
    split,
    without_prefixes,
)

_TITLES = r"(?i:[ \"]*Frame[ \"]*[,;\t][ \"]*Sub ?Frame)"
# Joint angles are what a gait lab compares; the devices' raw signals seldom are.
_RANKS = {"Model Outputs": 0, "Joints": 1, "Trajectories": 2, "Devices": 4}


class Vicon(Reader):
    """Vicon's CSV export. Each section, such as `Trajectories`, is a sheet."""

    name = "vicon"
    suffixes = (".csv",)
    description = "a Vicon export"

    def recognises(self, head: bytes, suffix: str) -> bool:
        # A rate, the objects' names and then the titles; a plain table may have the titles alone.
        pattern = rf"[\r\n][ \"]*[0-9.,]{{1,20}}[\",;\t ]*[\r\n]+[^\r\n]*[\r\n]+{_TITLES}"
        return b"frame" in head.lower() and bool(re.search(pattern.encode(), head))

    def read(self, file: DataFile) -> list[Sheet]:
        return vicon_sheets(lines_of(file), file)


def vicon_sheets(every: Iterable[tuple[int, str]], file: DataFile, prefix: str = "") -> list[Sheet]:
    """A sheet for each section in these lines, with the likeliest first."""
    lines = [(number, line) for number, line in every if line.strip(',;\t "')]
    starts = [k - 3 for k, (_, line) in enumerate(lines) if k >= 3 and re.match(_TITLES, line)]
    if not starts:
        raise InputError(
            f"{file.name} has no section with a name, a rate, a line of objects and a line "
            "`Frame,Sub Frame`. Export it again."
        )
    sheets: dict[str, Sheet] = {}
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        section = lines[start : max(stop, start + 4)]
        separator = separator_in(section[3][1])
        (_, title), rate, (_, objects), (number, titles), *below = split(
            section[:5], separator, file
        )
        name = f"{title[0]} {len(sheets) + 1}" if title[0] in sheets else title[0]
        names, has_units = _names(objects, titles), bool(below) and not below[0][1][0]
        units = dict(zip(names, below[0][1][2:], strict=False)) if has_units else {}
        body = _rows(section[4 + has_units :], rate, len(names), separator, file)
        rows = chain([(number, ["time", *names])], body)
        sheets[name] = Sheet(rows, prefix + name, True, "s", units=units)
    return [sheets[name] for name in sorted(sheets, key=lambda name: _RANKS.get(name, 3))]


def _rows(
    body: Sequence[tuple[int, str]], stated: Row, width: int, separator: str, file: DataFile
) -> Iterator[Row]:
    """The rows with their times, by the rate that is `stated`."""
    rate = rate_in(stated, file)
    stamps = []
    for number, cells in split(body, separator, file):
        if cells[0] == "Events":  # a section without frames
            break
        frame, part = number_in(cells[0]), number_in(padded(cells, 2)[1] or "0")
        if frame is None or part is None or part < 0:
            raise InputError(
                f"{file.name}, line {number} should start with a frame and a sub frame. Correct "
                "or delete it."
            )
        stamps.append((frame, part))
    # Devices are sampled several times in each of the cameras' frames.
    parts = 1 + max((part for _, part in stamps), default=0)
    for (frame, part), (number, cells) in zip(stamps, split(body, separator, file), strict=False):
        yield number, [seconds((frame - 1) * parts + part, rate, file), *padded(cells[2:], width)]


def _names(objects: Sequence[str], titles: Sequence[str]) -> list[str]:
    """Join each object's name, which stands above its first column, to its columns' titles."""
    owners, owner = [], ""
    for name in padded(objects, len(titles))[2 : len(titles)]:
        owner = name or owner
        owners.append(owner)
    pairs = zip(without_prefixes(owners), titles[2:], strict=True)
    return distinct("_".join(filter(None, pair)) if pair[1] else "" for pair in pairs)
