"""C3D files of motion capture, through ezc3d."""

import struct
from itertools import chain, count, takewhile
from typing import Any

import numpy as np

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import distinct, padded, with_axes


class C3D(Reader):
    """C3D files. The sheet `points` has LKNE_X, LKNE_Y and so on, and `analog` the channels."""

    name = "c3d"
    suffixes = (".c3d",)
    description = "a C3D file"
    may_crash = True

    def recognises(self, head: bytes, suffix: str) -> bool:
        # The second byte is fixed, and the parameters name one of three processors.
        start = 512 * (head[0] - 1) if head else 0
        is_signed = head[1:2] == b"\x50" and head[start + 3 : start + 4] in (b"T", b"U", b"V")
        return b"\0" in head[:512] and (is_signed or suffix == ".c3d")

    def read(self, file: DataFile) -> list[Sheet]:
        library, declared = file.library("ezc3d"), _declared_frames(file)
        content, sheets = library.c3d(str(file.path)), []
        header, data = content["header"], content["data"]
        # It gives NaN for a point that no camera saw.
        points, channels = data["points"][:3].T, data["analogs"][0].T
        if (
            n_frames := header["points"]["last_frame"] - header["points"]["first_frame"] + 1
        ) < declared:
            raise InputError(
                f"{file.name} ends after {n_frames:,} of its {declared:,} frames. Copy or export "
                "it again."
            )
        point, analog = (content["parameters"][group] for group in ("POINT", "ANALOG"))
        if not np.isnan(points).all():
            labels = _labels(point, "point", points.shape[1])
            units = dict(zip(with_axes(labels), _point_units(point, labels), strict=True))
            first, rate = header["points"]["first_frame"], header["points"]["frame_rate"]
            sheets.append(_sheet("points", points.reshape(len(points), -1), units, first, rate))
        if channels.size:
            names = distinct(_labels(analog, "analog", channels.shape[1]))
            units = dict(zip(names, padded(_texts(analog, "UNITS"), len(names)), strict=False))
            # ezc3d derives this rate from that of the points, which a force plate alone lacks.
            rate = header["analogs"]["frame_rate"] or next(iter(analog["RATE"]["value"]), 0)
            sheets.append(_sheet("analog", channels, units, header["analogs"]["first_frame"], rate))
        if not sheets or not np.isfinite(sheets[0].cells.iloc[:, 0]).all():
            raise InputError(f"{file.name} has no points, or no frame rate. Export it again.")
        return sheets


def _declared_frames(file: DataFile) -> int:
    """The number of frames in the header, once the size that they make has been checked."""
    with file.path.open("rb") as stream:
        head = stream.read(10)
        stream.seek(512 * max(head[0] - 1, 0) + 3)
        order = ">" if stream.read(1) == b"V" else "<"
    n_points, n_samples, first, last = struct.unpack(f"{order}2x4H", head)
    file.check_size(cells=(last - first + 1) * (3 * n_points + n_samples))
    # The largest number only says that the parameters have the true one.
    return 0 if last == 0xFFFF else last - max(first, 1) + 1


def _texts(group: Any, name: str) -> list[str]:
    """A parameter's texts. Past 255, those of LABELS go on in LABELS2, and so on."""
    texts: list[str] = []
    for key in takewhile(group.__contains__, chain([name], (f"{name}{k}" for k in count(2)))):
        texts += [str(text).strip(" \0") for text in group[key].get("value", ())]
    return [text.encode(errors="replace").decode() for text in texts]


def _labels(group: Any, word: str, size: int) -> list[str]:
    """The labels of the points or the channels. Nameless ones get their number."""
    labels = padded(_texts(group, "LABELS"), size)[:size]
    return [label or f"{word}{k + 1}" for k, label in enumerate(labels)]


def _point_units(group: Any, labels: list[str]) -> list[str]:
    """The unit of each column. A model's angles, forces and so on are stored as points too."""
    own: dict[str, str] = {}
    for kind in ("ANGLE", "FORCE", "MOMENT", "POWER", "SCALAR", "REACTION"):
        own |= dict.fromkeys(_texts(group, f"{kind}S"), "".join(_texts(group, f"{kind}_UNITS")[:1]))
    usual = "".join(_texts(group, "UNITS")[:1])
    return [own.get(label, usual) for label in labels for _ in "XYZ"]


def _sheet(name: str, values: Any, units: dict[str, str], first: int, rate: float) -> Sheet:
    """A sheet with a column for each key of `units`, whose rows start at the frame `first`."""
    import pandas as pd

    table = pd.DataFrame(values.astype(np.float64), columns=list(units))
    times = (first + np.arange(len(table))) / (rate or np.nan)
    table.insert(0, "time", times, allow_duplicates=True)
    return Sheet(table, name, time_unit="s", units=units)
