"""The text files that Visual3D exports, with their five header rows."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import PureWindowsPath

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import Row, distinct, lines_of, padded, separator_in, split


class Visual3D(Reader):
    """Visual3D's ASCII export. Each C3D file in it, and each range of events, is a trial."""

    name = "visual3d"
    suffixes = (".txt",)
    description = "a Visual3D export"

    def recognises(self, head: bytes, suffix: str) -> bool:
        return bool(re.match(rb"(?:[\t,;][^\r\n]*[\r\n]+){4}ITEM[\t,;]", head))

    def read(self, file: DataFile) -> list[Sheet]:
        lines = [each for each in lines_of(file) if each[1]]
        if len(lines) < 5:
            raise InputError(f"{file.name} lacks Visual3D's five header rows. Export it again.")
        separator = separator_in(lines[4][1])
        header = [cells for _, cells in split(lines[:5], separator, file)]
        width = max(map(len, header))
        file.check_size(columns=width, cells=len(lines) * width)
        trials = _trials([padded(cells, width) for cells in header])
        names = list(dict.fromkeys(name for own in trials.values() for name in own))
        file.check_size(cells=len(lines) * len(trials) * len(names))
        body = [
            (number, padded(cells, width)) for number, cells in split(lines[5:], separator, file)
        ]
        if long := [number for number, cells in body if any(cells[width:])]:
            raise InputError(
                f"{file.name}, line {long[0]} has more cells than its header. Export it again."
            )
        clocks = [name for name in names if re.fullmatch("(ANALOG|DERIVED)?TIME_[X0]", name)]
        if len(clocks) > 1:
            raise InputError(
                f"{file.name} has the times {clocks[0]} and {clocks[1]}, so a line holds several "
                "moments. Export the signals of each rate to a file of their own."
            )
        is_timed = bool(clocks) and all(clocks[0] in own for own in trials.values())
        names = [name for name in names if name not in clocks]

        def rows() -> Iterator[Row]:
            several = len(trials) > 1
            yield lines[4][0], [*["trial"] * several, "time", *names]
            for (trial, own), (number, cells) in product(trials.items(), body):
                values = [cells[own[name]] if name in own else "" for name in names]
                if any(values):  # shorter trials end in empty cells
                    time = cells[own[clocks[0]] if is_timed else 0]
                    yield number, [*[trial] * several, time, *values]

        return [Sheet(rows(), is_text=True, time_unit="s" if is_timed else "frames")]


def _trials(header: list[list[str]]) -> dict[str, dict[str, int]]:
    """For each trial, the column of each coordinate. A signal comes again for each range."""
    columns = {j: own for j, own in enumerate(zip(*header, strict=True)) if j and own[1]}
    places = Counter(signal for signal, _, _ in {own[1:4] for own in columns.values()})
    counts: Counter[tuple[str, ...]] = Counter()
    found: dict[tuple[str, int], dict[str, int]] = {}
    for j, own in columns.items():
        path, signal, kind, folder, axis = own
        counts[own] += 1
        parts = [signal, *[kind, folder] * (places[signal] > 1), axis]
        found.setdefault((path, counts[own]), {})["_".join(filter(None, parts))] = j
    labels = distinct(PureWindowsPath(path).stem or "trial" for path, _ in found)
    return dict(zip(labels, found.values(), strict=True))
