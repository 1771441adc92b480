"""The one place where a file becomes a table. Its content decides how, not its name."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Literal

from srcframe._data import limits
from srcframe._data.parsing.table import Table
from srcframe._errors import InputError, SrcframeWarning, did_you_mean
from srcframe._files.readers.delimited import delimited_heads, read_delimited
from srcframe._files.spec.source import DataFiles

SheetOption = Literal["sheet", "subjects_sheet"]

_BINARY = {b"PAR1": "a Parquet file", b"PK\x03\x04": "an xlsx workbook"}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
}


def read_table(
    path: Path, source: DataFiles, expected: Sequence[str], sheet_option: SheetOption = "sheet"
) -> Table:
    """The table whose header has the `expected` names, or the most of them."""
    # The binary readers are imported late, so that reading a CSV file does not wait for them.
    with _opened(path) as (file, signature):
        if signature == b"PAR1":
            from srcframe._files.readers.parquet import read_parquet

            table = read_parquet(file, path.name)
        elif signature in _BINARY:
            from srcframe._files.readers.workbook import read_workbook

            sheet, decimal = getattr(source, sheet_option), source.decimal or "."
            table = read_workbook(file, path.name, expected, sheet, sheet_option, decimal)
        else:
            raw = file.read()
            table = read_delimited(raw, path.name, expected, source.encoding, source.separator)
    notation = replace(
        table.notation,
        decimal=source.decimal,
        day_first=source.day_first,
        date_format=source.date_format,
        missing_values=tuple(source.missing_values),
    )
    return replace(table, notation=notation)


def read_heads(
    path: Path, source: DataFiles, sheet_option: SheetOption
) -> tuple[bool, dict[str, list[list[str]]]]:
    """Whether the file is a workbook, and its first rows by sheet, or else by separator.

    A Parquet file gives none, as it leaves nothing to choose.
    """
    with _opened(path) as (file, signature):
        if signature == b"PAR1":
            return False, {}
        if signature in _BINARY:
            from srcframe._files.readers.workbook import workbook_heads

            sheet = getattr(source, sheet_option)
            return True, workbook_heads(file, path.name, sheet, sheet_option)
        return False, delimited_heads(file.read(), path.name, source.encoding, source.separator)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[BinaryIO, bytes]]:
    """The file and its first four bytes. Failures to read it become messages."""
    try:
        if not path.is_file():
            near = os.listdir(path.parent) if path.parent.is_dir() else []
            hint = "" if path.exists() else did_you_mean(path.name, near)
            raise InputError(
                f"There is no file {path}.{hint} Paths in a spec are relative to the spec."
            )
        limits.FILE_BYTES.check(path.stat().st_size, path.name)
        with path.open("rb") as file:
            signature = file.read(4)
            file.seek(0)
            with _explained(path.name, signature):
                yield file, signature
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its name and permissions, and close "
            "any program that locks it."
        ) from None


@contextmanager
def _explained(origin: str, signature: bytes) -> Iterator[None]:
    for start, what in _UNSUPPORTED.items():
        if signature.startswith(start):
            raise InputError(f"{origin} is {what}. Save the table as CSV, xlsx or Parquet.")
    try:
        yield
    except (InputError, SrcframeWarning, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere inside the libraries
        if signature not in _BINARY:
            raise
        raise InputError(
            f"{origin} is damaged, or is not {_BINARY[signature]} ({error}). Save it again, or "
            "as CSV."
        ) from error
