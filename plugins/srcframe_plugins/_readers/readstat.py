"""The files of SPSS, Stata and SAS, through pyreadstat."""

import re
import warnings
from functools import partial
from typing import Any, ClassVar

import numpy as np

from srcframe import SrcframeWarning
from srcframe.seams import DataFile, Reader, Sheet

_CELLS_AT_ONCE = 5_000_000
_DAY = 86_400
_FIRST, _LAST = np.array(["1582-10-15", "10000-01-01"], "datetime64[s]").astype(float)


class _Statistical(Reader):
    """Declared missing values become gaps, and value labels are passed on."""

    may_crash = True
    functions: ClassVar[dict[bytes, str]]
    """pyreadstat's function for the files that have these bytes in their start."""
    epoch: ClassVar[str] = "1960-01-01"
    clocks: ClassVar[dict[str, tuple[str, float]]]
    """For a pattern of display formats, the kind of time and the seconds in its unit."""

    def read(self, file: DataFile) -> list[Sheet]:
        import pandas as pd

        library, path = file.library("pyreadstat"), str(file.path)
        with file.path.open("rb") as stream:
            head = stream.read(512)
        name = next(name for mark, name in self.functions.items() if mark in head)
        # pyreadstat would wrap a duration at 24 hours, and fail at one date out of range.
        read = partial(getattr(library, name), disable_datetime_conversion=True)
        _, about = read(path, metadataonly=True)
        width = about.number_columns
        row_bytes = sum(max(size, 8) for size in about.variable_storage_width.values())

        def check(rows: int) -> None:
            file.check_size(cells=rows * width, columns=width, unpacked_bytes=rows * row_bytes)

        check(about.number_rows or 0)
        if about.number_rows:
            parts = [read(path, row_limit=about.number_rows)[0]]
        else:  # the header does not say, so the rows are counted as they come
            step = max(1, _CELLS_AT_ONCE // max(row_bytes // 8, 1))
            parts = [read(path, row_limit=step)[0]]
            while len(parts[-1]) == step:
                check(len(parts) * step)
                parts.append(read(path, row_offset=len(parts) * step, row_limit=step)[0])
        table = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
        for column, form in about.original_variable_types.items():
            clock = next((c for p, c in self.clocks.items() if re.fullmatch(p, form or "")), None)
            if clock and about.readstat_variable_types[column] != "string":
                table[column] = self._typed(table[column].astype(float) * clock[1], clock[0], file)
        return [Sheet(table, value_labels=self._labels(about, file))]

    def _typed(self, seconds: Any, kind: str, file: DataFile) -> Any:
        """Convert seconds to dates, timestamps, times of day, or durations that exceed a day."""
        # A timestamp may be shown as its time of day.
        if kind == "time" and not seconds.min() > 1000 * _DAY:
            if seconds.dropna().between(0, _DAY, "left").all():
                return _stamps(seconds).dt.time
            return _stamps(seconds.mask(seconds.abs() > _LAST)) - np.datetime64(0, "us")
        seconds = seconds + np.datetime64(self.epoch, "s").astype(float)
        if (is_wild := (seconds < _FIRST) | (seconds >= _LAST)).any():
            warnings.warn(
                f"{file.name}, row {is_wild.argmax() + 1}, column {seconds.name!r}: the date is "
                f"not in the years 1582 to 9999. Such dates ({is_wild.sum():,} in all) are gaps. "
                "Correct them, or declare their value as missing.",
                SrcframeWarning,
                stacklevel=2,
            )
        stamps = _stamps(seconds.mask(is_wild))
        return stamps.dt.date if kind == "date" else stamps

    def _labels(self, about: Any, file: DataFile) -> dict[str, dict[Any, str]]:
        return about.variable_value_labels


def _stamps(seconds: Any) -> Any:
    import pandas as pd

    return pd.Series(np.round(seconds.to_numpy() * 1e6).astype("datetime64[us]"))


class SPSS(_Statistical):
    """SPSS files, `.sav`, `.zsav` and `.por`, with value labels and declared missing values."""

    name = "spss"
    suffixes = (".sav", ".zsav", ".por")
    description = "an SPSS file"
    functions: ClassVar = {b"SPSS PORT FILE": "read_por", b"": "read_sav"}
    epoch = "1582-10-14"
    clocks: ClassVar = {
        "([AEJS]?DATE|QYR|MOYR|WKYR)[0-9.]*": ("date", 1),
        "(DATETIME|YMDHMS)[0-9.]*": ("stamp", 1),
        "[DM]?TIME[0-9.]*": ("time", 1),
    }

    def recognises(self, head: bytes, suffix: str) -> bool:
        return head.startswith((b"$FL2", b"$FL3")) or b"SPSS PORT FILE" in head[:200]


class Stata(_Statistical):
    """Stata's `.dta` files, with value labels and all kinds of missing value."""

    name = "stata"
    suffixes = (".dta",)
    description = "a Stata file"
    functions: ClassVar = {b"": "read_dta"}
    clocks: ClassVar = {
        r"%-?t[cC][Hh]{2}:MM(:SS(\.s+)?)?": ("time", 0.001),
        "%-?t[cC].*": ("stamp", 0.001),
        "%-?t?d.*": ("date", _DAY),
    }

    def recognises(self, head: bytes, suffix: str) -> bool:
        # Before Stata 13: the release, the byte order, and a 1.
        is_old = b"\x68" <= head[:1] <= b"\x73" and head[1:3] in (b"\x01\x01", b"\x02\x01")
        return is_old or head.startswith(b"<stata_dta>")


class SAS(_Statistical):
    """SAS files, `.sas7bdat` and `.xpt`. Value labels come from a `.sas7bcat` beside them."""

    name = "sas"
    suffixes = (".sas7bdat", ".xpt")
    description = "a SAS data set"
    functions: ClassVar = {b"HEADER RECORD": "read_xport", b"": "read_sas7bdat"}
    clocks: ClassVar = {
        "(DATETIME|DATEAMPM|MDYAMPM|(IS|[EB])8601D[TN])[0-9.]*": ("stamp", 1),
        "(WEEKDAT[EX]|WORDDAT[EX]|DATE|(IS|[EB])8601DA)[0-9.]*": ("date", _DAY),
        "(MMDDYY|DDMMYY|YYMMDD)[BCDNPS]?[0-9.]*": ("date", _DAY),
        "(TIME|TIMEAMPM|TOD|HHMM|MMSS|(IS|[EB])8601TM)[0-9.]*": ("time", 1),
    }

    def recognises(self, head: bytes, suffix: str) -> bool:
        return head.startswith((b"HEADER RECORD*******LIB", bytes(12) + b"\xc2\xea\x81\x60"))

    def _labels(self, about: Any, file: DataFile) -> dict[str, dict[Any, str]]:
        places = (file.path.with_suffix(".sas7bcat"), file.path.with_name("formats.sas7bcat"))
        catalogue = next((path for path in places if path.is_file()), None)
        if catalogue is None:
            return {}
        formats = file.library("pyreadstat").read_sas7bcat(str(catalogue))[1].value_labels
        uses = about.variable_to_label.items()
        return {column: formats[name] for column, name in uses if name in formats}
