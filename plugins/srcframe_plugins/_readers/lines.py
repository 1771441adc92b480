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
