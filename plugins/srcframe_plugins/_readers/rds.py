"""R's `.rds` and `.RData` files, through rdata, which parses them and runs nothing."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np

from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.packed import check_stream
from srcframe_plugins._readers.variables import sheets_of

_PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_STARTS = (b"X\n\0\0\0", b"B\n\x02\0", b"B\n\x03\0", b"RDX2\n", b"RDX3\n", b"RDA2", b"RDA3")


class R(Reader):
    """R's `.rds` and `.RData` files: data frames, with factors and dates, matrices and lists."""

    name = "r"
    suffixes = (".rds", ".rdata", ".rda")
    description = "an R data file"
    may_crash = True

    def recognises(self, head: bytes, suffix: str) -> bool:
        if suffix in self.suffixes and head.startswith((*_PACKERS, b"A\n", b"A\r\n")):
            return True
        try:
            return _unpacked(io.BytesIO(head)).read(8).startswith(_STARTS)
        except Exception:  # each packer has errors of its own
            return False

    def read(self, file: DataFile) -> list[Sheet]:
        with file.path.open("rb") as stream:
            check_stream(file, _unpacked(stream))
            content = _unpacked(stream).read()
        rdata = file.library("rdata")
        is_workspace = content.startswith(b"RD")
        parsed = rdata.parser.parse_data(
            content,
            extension=".rda" if is_workspace else ".rds",
            altrep_constructor_dict=_bounded(rdata.parser.DEFAULT_ALTREP_MAP, file),
        )
        constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, **_CLASSES, "data.frame": _frame}
        value = _plain(rdata.conversion.convert(parsed, constructors), True)
        sheets = sheets_of(value if isinstance(value, Mapping) else {"": value}, file)
        return [_with_labels(sheet) for sheet in sheets]


def _unpacked(stream: IO[bytes]) -> IO[bytes]:
    stream.seek(0)
    start = stream.read(6)
    stream.seek(0)
    return next(
        (opener(stream) for mark, opener in _PACKERS.items() if start.startswith(mark)), stream
    )


def _bounded(constructors: Mapping[bytes, Any], file: DataFile) -> dict[bytes, Any]:
    """Check the length of sequences such as 1:1e9, which R stores as three numbers."""
    total = 0

    def checked(construct: Any) -> Any:
        def bounded(state: Any) -> Any:
            nonlocal total
            total += abs(int(state.value[0]))
            file.check_size(cells=total)
            return construct(state)

        return bounded

    return {key: checked(f) if key.startswith(b"compact") else f for key, f in constructors.items()}


def _numbers(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)


def _stamps(seconds: Any) -> Any:
    return np.round(seconds * 1e6).astype("datetime64[us]")


def _labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """A column that haven read from SPSS or Stata, with its labels in `attrs`."""
    import pandas as pd

    column = pd.Series(_plain(values))
    gaps = column.isin(np.asarray(attributes.get("na_values", [])))
    if "na_range" in attributes:
        gaps |= column.between(*attributes["na_range"])
    column = column.mask(gaps)
    if hasattr(codes := attributes.get("labels", ()), "coords"):
        names = codes.coords[codes.dims[0]].values
        column.attrs = dict(zip(codes.values.tolist(), map(str, names), strict=True))
    return column


_CLASSES = {
    "Date": lambda days, _: _stamps(_numbers(days) * 86_400),
    "POSIXct": lambda seconds, _: _stamps(_numbers(seconds)),
    "haven_labelled": _labelled,
    "haven_labelled_spss": _labelled,
}


def _frame(columns: Any, attributes: Mapping[str, Any]) -> Any:
    """A data frame, with its row names in a first, nameless column as `write.csv` puts them."""
    import pandas as pd

    cells: dict[str, Any] = {}
    if np.asarray(names := attributes["row.names"]).dtype.kind in "UO":
        cells[""] = np.asarray(names)
    for name, column in columns.items():
        column = _plain(column)
        if isinstance(column, np.ndarray) and column.ndim == 2:  # a matrix may be one column
            cells |= {f"{name}_{j + 1}": part for j, part in enumerate(column.T)}
        else:
            cells[str(name)] = column
    labels = {name: each.attrs for name, each in cells.items() if getattr(each, "attrs", None)}
    frame = pd.DataFrame(cells)
    frame.attrs = labels
    return frame


def _with_labels(sheet: Sheet) -> Sheet:
    labels = getattr(sheet.cells, "attrs", {})
    if labels:
        sheet.cells.attrs = {}
    return replace(sheet, value_labels=labels)


def _plain(value: Any, is_alone: bool = False) -> Any:
    """Without masks and named axes. A lone matrix with names for its columns becomes a table."""
    if isinstance(value, Mapping):
        return {name: _plain(inner, is_alone and len(value) == 1) for name, inner in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, np.ma.MaskedArray):
        return _numbers(value)
    if hasattr(value, "coords"):
        names = [value.coords[axis].values if axis in value.coords else None for axis in value.dims]
        if is_alone and value.ndim == 2 and names[1] is not None:
            columns = dict(zip(names[1], value.values.T, strict=True))
            if len(columns) == len(names[1]):
                return _frame(columns, {"row.names": [] if names[0] is None else names[0]})
        return value.values
    return value
