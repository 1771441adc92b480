"""DeepLabCut's CSV files, with their three or four header rows."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, dropwhile

from pydantic import Field

from srcframe import InputError, SrcframeWarning
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import Row, lines_of, number_in, padded, separator_in, split

_HDF5 = b"\x89HDF"

Part = dict[str, int]
"""The column of each of a body part's coordinates, and of its likelihood."""


class DeepLabCut(Reader):
    """DeepLabCut's CSV output. The body part nose gives nose_x and nose_y.

    Of several animals, each is a subject whose id is the file's name and its own.
    """

    name = "deeplabcut"
    suffixes = (".csv",)
    description = "a DeepLabCut table"
    min_likelihood: float = Field(0.6, ge=0, le=1)
    """A point with a lower likelihood is a gap. The default is DeepLabCut's own `pcutoff`."""

    def recognises(self, head: bytes, suffix: str) -> bool:
        if head.startswith(_HDF5):
            return b"df_with_missing" in head or b"bodyparts" in head
        row = rb'[ "]*%s[ "]*[,;\t][^\r\n]*[\r\n]+'
        pattern = rb"(?i)[\r\n]" + row % b"bodyparts" + row % b"coords"
        return b"coords" in head.lower() and bool(re.search(pattern, head))

    def read(self, file: DataFile) -> list[Sheet]:
        with file.path.open("rb") as stream:
            if stream.read(len(_HDF5)) == _HDF5:
                raise InputError(
                    f"{file.name} is DeepLabCut's HDF5 output, whose names of columns are pickled "
                    "and could run code. Give its CSV output: pass `save_as_csv=True` to "
                    "`analyze_videos`, or call `deeplabcut.analyze_videos_converth5_to_csv`."
                )
        return [Sheet(self._rows(file), is_text=True, time_unit="frames")]

    def _rows(self, file: DataFile) -> Iterator[Row]:
        lines = ((number, line) for number, line in lines_of(file) if line.strip(",;\t "))
        below = dropwhile(
            lambda each: not re.match('(?i)[ "]*(individuals|bodyparts)', each[1]), lines
        )
        first = next(below, (1, ""))
        rows = split(chain([first], below), separator_in(first[1]), file)
        number, width, animals = _header(rows, file)
        parts = dict.fromkeys(
            (part, axis) for own in animals.values() for part in own for axis in own[part]
        )
        columns = [(part, axis) for part, axis in parts if axis != "likelihood"]
        several = len(animals) > 1
        yield number, [*["subject"] * several, "time", *(f"{p}_{axis}" for p, axis in columns)]
        n_points = n_unlikely = 0
        for number, cells in rows:
            if len(cells) < width or any(cells[width:]):
                raise InputError(
                    f"{file.name}, line {number} has {len(cells)} cells, but its header {width}. "
                    "Check that the file is whole."
                )
            for animal, own in animals.items():
                seen = {p: at for p, at in own.items() if self._is_likely(cells, at, number, file)}
                n_points, n_unlikely = n_points + len(own), n_unlikely + len(own) - len(seen)
                values = [cells[seen[p][a]] if a in seen.get(p, ()) else "" for p, a in columns]
                yield number, [*[f"{file.path.stem}_{animal}"] * several, cells[0], *values]
        if 2 * n_unlikely > n_points:
            warnings.warn(
                f"{file.name}: {n_unlikely:,} of {n_points:,} points have a likelihood below "
                f"{self.min_likelihood:g}, and are gaps. To keep more, set `reader: {{name: "
                "deeplabcut, min_likelihood: 0.1}`.",
                SrcframeWarning,
                stacklevel=2,
            )

    def _is_likely(self, cells: list[str], part: Part, line: int, file: DataFile) -> bool:
        if "likelihood" not in part:
            return True
        cell = cells[part["likelihood"]]
        likelihood = number_in(cell)
        if likelihood is None and cell.lower() not in ("", "nan", "na"):
            raise InputError(
                f"{file.name}, line {line}, column {part['likelihood'] + 1}: {cell[:60]!r} is not "
                "a likelihood. Correct it, or leave it empty."
            )
        return likelihood is not None and likelihood >= self.min_likelihood


def _header(rows: Iterator[Row], file: DataFile) -> tuple[int, int, dict[str, dict[str, Part]]]:
    """The header's last line, its width, and the body parts of each animal."""
    levels: dict[str, list[str]] = {}
    for _, (number, cells) in zip(range(3), rows, strict=False):  # noqa: B007
        levels[padded(cells, 1)[0].lower()] = cells
        if "coords" in levels:
            break
    if not {"bodyparts", "coords"} <= levels.keys():
        raise InputError(
            f"{file.name} lacks DeepLabCut's header rows `bodyparts` and `coords`. Export it again."
        )
    axes = levels["coords"]
    parts, owners = (padded(levels.get(key, []), len(axes)) for key in ("bodyparts", "individuals"))
    animals: dict[str, dict[str, Part]] = {}
    filled = [j for j in range(1, len(axes)) if axes[j]]
    for j in filled:
        animals.setdefault(owners[j], {}).setdefault(parts[j], {})[axes[j]] = j
    if len(animals) > 1:  # DeepLabCut's name for landmarks that belong to no animal
        animals.pop("single", None)
    file.check_size(columns=len(animals) * len(filled))
    return number, max(filled, default=0) + 1, animals
