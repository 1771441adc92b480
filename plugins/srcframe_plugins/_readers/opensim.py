"""OpenSim's text files: motions and storage (.mot, .sto), and markers (.trc)."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice

from srcframe import InputError, SrcframeWarning
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import Row, distinct, lines_of, padded, with_axes

_END = r"[ \t\"]*endheader[ \t,;\"]*"
_UNSEEN = re.compile(r"(?i)-?nan(\(ind\))?|-?1\.#(ind|qnan)0*")
_PADDING = ' \t,;"'
_VECTORS = {"vec3": "XYZ", "quaternion": "WXYZ", "spatialvec": "123456"}
_ANGLE = (
    "angle|flexion|extension|duction|rotation|bending|pelvi[cs]_(tilt|list|obliq)|pro_sup|_o[xyz]$"
    "|(arm|elbow|wrist|hip)_(flex|add|rot|dev)"
)
_NO_ANGLE = "force|moment|torque|power|activation|excitation|length|reserve|residual|_[pvfm][xyz]$"
# The tables of these analyses name their columns after joints too.
_OTHER_TITLES = "actuat.*|controls|static optimization|inverse dynamics.*"
_RATES = {"speeds": "/s", "velocities": "/s", "accelerations": "/s²"}


class Motion(Reader):
    """OpenSim's motion and storage files, `.mot` and `.sto`."""

    name = "opensim"
    suffixes = (".mot", ".sto")
    description = "an OpenSim motion file"

    def recognises(self, head: bytes, suffix: str) -> bool:
        return bool(re.search(rf"(?i)(?:^|[\r\n]){_END}[\r\n]".encode(), head))

    def read(self, file: DataFile) -> list[Sheet]:
        return [_motion(file)]


class Markers(Reader):
    """Marker trajectories in `.trc` files. The marker LKNE gives LKNE_X, LKNE_Y and LKNE_Z."""

    name = "trc"
    suffixes = (".trc",)
    description = "a TRC file"

    def recognises(self, head: bytes, suffix: str) -> bool:
        return head.lstrip(b' \t\r\n"')[:12].lower() == b"pathfiletype"

    def read(self, file: DataFile) -> list[Sheet]:
        return [_markers(file)]


def _motion(file: DataFile) -> Sheet:
    lines, above = _filled(file), []
    for _, line in lines:
        if re.fullmatch(_END, line, re.IGNORECASE):
            break
        above.append(line.strip(_PADDING).lower())
    header = "\n".join(above)
    number, titles = next(lines, (0, ""))
    if not titles:
        raise InputError(
            f"{file.name} has no names of columns after a line `endheader`. Export it again."
        )
    mark, parts = _separator(titles), _parts(header)
    names = [name for name in _cells(titles, mark) if name]
    names = distinct("time" if name.lower() == "time" else name for name in names)
    file.check_size(columns=len(names) * len(parts))
    columns = [names[0], *(name + part for name in names[1:] for part in parts)]

    def rows() -> Iterator[Row]:
        yield number, columns
        count = 0
        for count, (own, line) in enumerate(lines, start=1):  # noqa: B007
            cells = _numbers(line, len(names), mark)
            if len(parts) > 1:
                vectors = (cell.strip("~[]").split(",") for cell in cells[1:])
                cells[1:] = [_seen(x) for vector in vectors for x in padded(vector, len(parts))]
            yield own, cells
        declared = re.search(r"(?m)^(?:nrows *=|datarows)\s*([0-9]{1,9})$", header)
        if declared and count < int(declared[1]) - 1:  # some scripts count the names as a row
            warnings.warn(
                f"{file.name} has {count:,} rows, but its header declares {int(declared[1]):,}. "
                "Check that the file is whole.",
                SrcframeWarning,
                stacklevel=2,
            )

    return Sheet(rows(), is_text=True, time_unit="s", units=_units(header, columns))


def _parts(header: str) -> list[str]:
    """The endings of a column's parts, where each cell holds a vector such as `1,0,0`."""
    found = re.search(r"(?m)^datatype *= *(\w+)", header)
    kind = found[1].removeprefix("unit") if found else ""
    size = re.fullmatch("vec([0-9]{1,2})", kind)
    counted = range(1, 1 + max(int(size[1]), 1)) if size else ()
    return [f"_{part}" for part in _VECTORS.get(kind, counted)] or [""]


def _units(header: str, names: list[str]) -> dict[str, str]:
    """The units that `inDegrees` implies. It covers rotations, and only the model knows those."""
    stated = re.search(r"(?m)^indegrees *= *(y|n)|^angles are in (d|r)", header)
    if marked := re.search(r"(?m)^units *= *(\w+)$", header):  # a table of markers
        return dict.fromkeys(names[1:], marked[1])
    title = header.partition("\n")[0]
    if not stated or re.fullmatch(_OTHER_TITLES, title):
        return {}
    angle, units = "deg" if (stated[1] or stated[2]) in "yd" else "rad", {}
    for name in names[1:]:
        own = name.lower().removesuffix("/value").removesuffix("/speed").rpartition("/")[2]
        per = "/s" if name.endswith(("/speed", "_u")) else _RATES.get(title, "")
        if re.search("_t[xyz](_u)?$", own):
            units[name] = "m" + per
        elif not re.search(_NO_ANGLE, own):
            is_angle = re.search(_ANGLE, own) and not re.search("vel|acc|speed|beta", own)
            units[name] = angle + per + ("" if is_angle else "?")
    return units


def _markers(file: DataFile) -> Sheet:
    lines, above = _filled(file), []
    number, titles = 0, ""
    for number, line in islice(lines, 10):  # noqa: B007
        if re.match(r'(?i)[\s"]*frame', line):
            titles = line
            break
        above.append(line)
    mark = _separator(titles)
    names = ["time", *with_axes([cell for cell in _cells(titles, mark) if cell][2:])]
    if len(names) == 1:
        raise InputError(
            f"{file.name} has no line with `Frame#`, `Time` and the markers' names. Export it "
            "again."
        )
    below = [each for each in islice(lines, 1) if each[1].lstrip(_PADDING)[0] not in "Xx"]
    body = (
        (own, padded(_numbers(line, len(names) + 1, mark)[1:], len(names)))
        for own, line in chain(below, lines)
    )
    # The unit is the one word among the numbers below `DataRate`, `CameraRate` and so on.
    unit = re.search(r"\b[^\W\d]+\b", above[-1]) if len(above) > 2 else None
    units = dict.fromkeys(names[1:], unit[0]) if unit else {}
    return Sheet(chain([(number, names)], body), is_text=True, time_unit="s", units=units)


def _filled(file: DataFile) -> Iterator[tuple[int, str]]:
    return (each for each in lines_of(file) if re.search(r'[^\s,;"]', each[1]))


def _separator(titles: str) -> str | None:
    """Tabs, or what a spreadsheet has put in their place. None stands for runs of blanks."""
    return next((mark for mark in "\t;," if mark in titles.strip()), None)


def _cells(line: str, mark: str | None) -> list[str]:
    return [cell.strip(' \t"') for cell in line.split(mark)]


def _numbers(line: str, width: int, mark: str | None) -> list[str]:
    """A line's cells. Runs of blanks separate them, unless tabs set off some that are empty."""
    cells = _cells(line, mark) if mark in (",", ";") else line.split()
    if len(cells) < width and "\t" in line:
        cells = _cells(line, "\t")
    return list(map(_seen, cells)) if re.search("[nN#]", line) else cells


def _seen(cell: str) -> str:
    return "" if _UNSEEN.fullmatch(cell) else cell
