"""C3D files of motion capture, through ezc3d."""

import struct
from typing import Any

import numpy as np

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.lines import without_prefixes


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
        if points.size:
            markers = without_prefixes(_labels(content, "POINT", points.shape[1]))
            names = [f"{marker}_{axis}" for marker in markers for axis in "XYZ"]
            sheets.append(
                _sheet("points", points.reshape(len(points), -1), names, header["points"])
            )
        if channels.size:
            names = _labels(content, "ANALOG", channels.shape[1])
            sheets.append(_sheet("analog", channels, names, header["analogs"]))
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


def _labels(content: Any, group: str, count: int) -> list[str]:
    """The labels, which go on in LABELS2 and so on past 255. Nameless ones get their number."""
    labels: list[str] = []
    for ending in ("", *map(str, range(2, 2 + count // 255))):
        parameter = content["parameters"][group].get(f"LABELS{ending}", {})
        labels += [str(label).strip(" \0") for label in parameter.get("value", ())]
    labels = [label.encode(errors="replace").decode() for label in [*labels, *[""] * count][:count]]
    return [label or f"{group.lower()}{k + 1}" for k, label in enumerate(labels)]


def _sheet(name: str, values: Any, columns: list[str], header: Any) -> Sheet:
    import pandas as pd

    table = pd.DataFrame(values.astype(np.float64), columns=columns)
    times = (header["first_frame"] + np.arange(len(table))) / (header["frame_rate"] or np.nan)
    table.insert(0, "time", times, allow_duplicates=True)
    return Sheet(table, name, time_unit="s")
