"""The one place where a file becomes a table. Its content decides how, not its name."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Literal

from srcframe._data import limits
from srcframe._data.table import Table
from srcframe._errors import InputError, SrcframeWarning, did_you_mean
from srcframe._files.delimited import read_delimited
from srcframe._files.source import DataFiles

SheetOption = Literal["sheet", "subjects_sheet"]

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
}


def read_table(
    path: Path, source: DataFiles, expected: Sequence[str], sheet_option: SheetOption = "sheet"
) -> Table:
    """The table whose header has the `expected` names, or the most of them."""
    try:
        if not path.is_file():
            near = os.listdir(path.parent) if path.parent.is_dir() else []
            hint = "" if path.exists() else did_you_mean(path.name, near)
            raise InputError(
                f"There is no file {path}.{hint} Paths in a spec are relative to the spec."
            )
        limits.FILE_BYTES.check(path.stat().st_size, path.name)
        with path.open("rb") as file:
            table = _read(file, path.name, source, expected, sheet_option)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its name and permissions, and close "
            "any program that locks it."
        ) from None
    notation = replace(
        table.notation,
        decimal=source.decimal,
        day_first=source.day_first,
        date_format=source.date_format,
        missing_values=tuple(source.missing_values),
    )
    return replace(table, notation=notation)


def _read(
    file: BinaryIO, origin: str, source: DataFiles, expected: Sequence[str], option: SheetOption
) -> Table:
    start = file.read(4)
    file.seek(0)
    for signature, what in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise InputError(f"{origin} is {what}. Save the table as CSV, xlsx or Parquet.")
    if start not in (b"PAR1", b"PK\x03\x04"):
        return read_delimited(file.read(), origin, expected, source.encoding, source.separator)

    # Imported here, so that reading a CSV file does not wait for them.
    from srcframe._files.parquet import read_parquet
    from srcframe._files.workbook import read_workbook

    try:
        if start == b"PAR1":
            return read_parquet(file, origin)
        sheet = getattr(source, option)
        return read_workbook(file, origin, expected, sheet, option, source.decimal or ".")
    except (InputError, SrcframeWarning, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere inside these libraries
        kind = "a Parquet file" if start == b"PAR1" else "an xlsx workbook"
        raise InputError(
            f"{origin} is damaged, or is not {kind} ({error}). Save it again, or as CSV."
        ) from error
