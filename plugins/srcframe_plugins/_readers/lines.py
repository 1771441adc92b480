"""What the readers of text formats share: numbered lines, and their cells."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from srcframe import InputError
from srcframe.seams import DataFile

Row = tuple[int, list[str]]


def lines_of(file: DataFile) -> Iterator[tuple[int, str]]:
    """The lines with their numbers, without their ends."""
    text = file.text()
    file.check_size(cells=sum(map(text.count, "\t,;")))
    for number, line in enumerate(io.StringIO(text), start=1):
        yield number, line.removesuffix("\n")


def split(lines: Iterable[tuple[int, str]], separator: str, file: DataFile) -> Iterator[Row]:
    """Each line's cells, without quotes and padding."""
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=separator, strict=True), [])
        except csv.Error as error:
            raise InputError(
                f"{file.name}, line {number} cannot be split into cells ({error}). Export the "
                "file again."
            ) from None
        yield number, [cell.strip() for cell in cells]


def separator_in(line: str) -> str:
    """The separator of a line of names: a spreadsheet may have saved it with any of three."""
    return max("\t;,", key=line.count)


def padded(cells: Sequence[str], width: int) -> list[str]:
    """The cells with empty ones up to the width. Exporters drop the gaps that end a line."""
    return [*cells, *[""] * (width - len(cells))]


number_in = DataFile.number


def without_prefixes(names: Sequence[str]) -> list[str]:
    """Names such as `Anna:LKNE` without the subject's, unless that tells them apart."""
    bare = [name.rpartition(":")[2] for name in names]
    return bare if len(set(bare)) == len(set(names)) else list(names)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with _2, _3 and so on after one that comes again, as for a second force plate."""
    names, found = list(names), []
    taken, counts = set(names), dict[str, int]()
    for name in names:
        new = name
        while name and name in counts and new in taken:
            counts[name] += 1
            new = f"{name}_{counts[name]}"
        counts.setdefault(name, 1)
        taken.add(new)
        found.append(new)
    return found


def with_axes(markers: Sequence[str]) -> list[str]:
    """The names of the markers' columns: LKNE_X, LKNE_Y, LKNE_Z and so on."""
    return [f"{name}_{axis}" for name in distinct(without_prefixes(markers)) for axis in "XYZ"]


def rate_in(row: Row, file: DataFile) -> float:
    """The rate that a row's first cell gives."""
    rate = number_in(padded(row[1], 1)[0])
    if not rate or rate < 0:
        raise InputError(f"{file.name}, line {row[0]} should give the rate in Hz. Export it again.")
    return rate


def seconds(frame: float, rate: float, file: DataFile) -> str:
    """The time of a frame, counted from 0. In exponent form no mark can mean thousands."""
    return f"{frame / rate:.15e}".replace(".", file.decimal)
