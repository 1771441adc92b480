"""The `.ts` files of the UEA and UCR archives, aeon and sktime."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import lines_of
from srcframe_plugins._readers.variables import as_objects
from srcframe_plugins._types import Floats

_TAGS = rb"problemname|timestamps|missing|univariate|dimensions?|equallength|(class|target)label"
_PAIR = re.compile(r"\(([^(),]*),([^(),]*)\)")


class TimeSeries(Reader):
    """The `.ts` format of the UEA archive. Series are numbered from 1; labels become `truth`."""

    name = "ts"
    suffixes = (".ts",)
    description = "a .ts file"

    def recognises(self, head: bytes, suffix: str) -> bool:
        if suffix == ".tsf":  # another format, which shares some tags
            return False
        return bool(re.search(rb"(?i)(?:^|[\r\n])[ \t]*@(" + _TAGS + rb")[ \t]", head))

    def read(self, file: DataFile) -> list[Sheet]:
        lines = ((number, line.strip()) for number, line in lines_of(file))
        lines = (each for each in lines if each[1] and each[1][0] not in "#%")
        switches = _switches(lines, file)
        outcome = (
            "label" if switches.get("classlabel") else "target" * switches.get("targetlabel", 0)
        )
        is_open = not outcome and "classlabel" not in switches
        curves: list[Floats] = []
        grids, labels, size = [], [], 0
        for number, line in lines:
            place = f"{file.name}, line {number}"
            if is_open and not curves:  # aeon then expects labels; a channel has several values
                series, _, last = line.rpartition(":")
                outcome = "label" * ("," in series and not re.search(r"[,)]|^\s*\??$", last))
            if outcome:
                line, _, label = line.rpartition(":")
                if not line or not label.strip() or re.search("[,)]", label):
                    raise InputError(f"{place} should end in a colon and a {outcome}. Add them.")
                labels.append(label.strip())
            if switches.get("timestamps"):
                times, channels = _stamped(line, place, file)
                grids.append(times)
            else:
                channels = [channel.split(",") for channel in line.split(":")]
                grids.append(np.arange(max(map(len, channels))))
            size += len(channels) * max(map(len, channels))
            file.check_size(cells=size)
            curves.append(_values(channels, place))
            if len(channels) != curves[0].shape[1]:
                raise InputError(
                    f"{place} has {len(channels)} channels, but the first series has "
                    f"{curves[0].shape[1]}. Write ? for a channel that is missing."
                )
        if not curves:
            raise InputError(f"{file.name} has no series after a line `@data`. Check the file.")
        variables: dict[str, Any] = {"": as_objects(curves), "time": as_objects(grids)}
        if outcome:
            variables[outcome] = np.array(labels, dtype=object)
        return [Sheet(variables)]


def _switches(lines: Iterator[tuple[int, str]], file: DataFile) -> dict[str, bool]:
    """Read the header, and return whether each tag is true."""
    switches = {}
    for number, line in lines:
        tag, *words = line.lower().split()
        if tag == "@data":
            break
        if not tag.startswith("@"):
            raise InputError(
                f"{file.name}, line {number} is neither a tag nor a comment. Start it with #, or "
                "put a line `@data` before the series."
            )
        switches[tag[1:]] = words[:1] == ["true"]
    return switches


def _stamped(line: str, place: str, file: DataFile) -> tuple[Any, list[list[str]]]:
    """The times that any channel has, and each channel's cells at those."""
    channels = []
    # A timestamp may hold colons, so only those outside brackets end a channel.
    for channel in re.findall(r"((?:\([^()]*\)|[^:])*):", line + ":"):
        if _PAIR.sub("", channel).strip(", \t?"):
            raise InputError(
                f"{place} should hold pairs such as (0,1.5), since `@timestamps` is true. Correct "
                "one of them."
            )
        cells: dict[tuple[str, int], str] = {}
        repeats: dict[str, int] = {}
        for time, value in _PAIR.findall(channel):
            time = time.strip()
            repeats[time] = repeats.get(time, 0) + 1
            cells[time, repeats[time]] = value
        channels.append(cells)
    slots = dict.fromkeys(slot for cells in channels for slot in cells)
    file.check_size(cells=len(slots) * len(channels))
    times = np.array([time for time, _ in slots], dtype=object)
    return times, [[cells.get(slot, "") for slot in slots] for cells in channels]


def _values(channels: list[list[str]], place: str) -> Floats:
    values = np.full((max(map(len, channels)), len(channels)), np.nan)
    for d, cells in enumerate(channels):
        for k, cell in enumerate(cells):
            try:
                values[k, d] = float(cell)
            except ValueError:
                if cell.strip() in ("?", ""):
                    continue
                values[k, d] = np.inf
        if np.isinf(values[:, d]).any():
            k = int(np.isinf(values[:, d]).argmax())
            raise InputError(
                f"{place}, channel {d + 1}, point {k + 1}: {cells[k][:60]!r} is not a finite "
                "number. Correct it, or write ? for a gap."
            )
    return values
