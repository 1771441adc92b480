"""R's `.rds` and `.RData` files, through rdata, which parses them and runs nothing."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import IO, Any

from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.packed import check_stream
from srcframe_plugins._readers.r_objects import frame, to_python
from srcframe_plugins._readers.variables import Labelled, MatrixFrame, sheets_of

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
        value = to_python(parsed.object, parsed.extra.encoding)
        variables = value if isinstance(value, dict) else {"": value}
        sheets = [_with_labels(sheet) for sheet in sheets_of(_lone_table(variables), file)]
        if len(variables) == 1 and isinstance(lone := next(iter(variables.values())), MatrixFrame):
            curves = replace(sheets_of(lone.columns, file)[0], name="arrays", time_unit="")
            return [curves, replace(sheets[0], name=sheets[0].name or "table")]
        return sheets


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


def _lone_table(value: Any) -> Any:
    """A matrix that is alone in its file and has names for its columns is read as a table."""
    if isinstance(value, dict) and len(value) == 1:
        return {name: _lone_table(inner) for name, inner in value.items()}
    if not (isinstance(value, Labelled) and value.values.ndim == 2 and 1 in value.labels):
        return value
    if any(each.dtype.kind == "f" for each in value.labels.values()):  # the times of a series
        return value
    columns = dict(zip(value.labels[1], value.values.T, strict=True))
    return frame(columns, value.labels.get(0)) if len(columns) == len(value.labels[1]) else value


def _with_labels(sheet: Sheet) -> Sheet:
    labels = getattr(sheet.cells, "attrs", {})
    if labels:
        sheet.cells.attrs = {}
    return replace(sheet, value_labels=labels)
