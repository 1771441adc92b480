"""The one place where a file becomes a table. Its content decides how, not its name."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, Literal

from srcframe._data import limits
from srcframe._data.parsing.table import Table
from srcframe._errors import InputError, SrcframeWarning, did_you_mean
from srcframe._files.readers.delimited import delimited_heads, read_delimited
from srcframe._files.spec.source import DataFiles

SheetOption = Literal["sheet", "subjects_sheet"]
Heads = dict[str, list[list[str]]]


@dataclass(frozen=True)
class _Input:
    """An open file, its name for messages, and the spec's options for reading it."""

    file: BinaryIO
    name: str
    source: DataFiles
    sheet_option: SheetOption

    @property
    def sheet(self) -> str | None:
        return getattr(self.source, self.sheet_option)


@dataclass(frozen=True)
class _Reader:
    """How to read one type of file."""

    signature: bytes
    """The bytes with which such a file starts."""
    table: Callable[[_Input, Sequence[str]], Table]
    heads: Callable[[_Input], Heads]
    has_sheets: bool = False
    binary_format: str | None = None
    """Its name in the message about a damaged file. Text has none, as any bytes are text."""


# The binary readers are imported late, so that reading a CSV file does not wait for them.
def _parquet_table(given: _Input, expected: Sequence[str]) -> Table:
    from srcframe._files.readers.parquet import read_parquet

    return read_parquet(given.file, given.name)


def _workbook_table(given: _Input, expected: Sequence[str]) -> Table:
    from srcframe._files.readers.workbook import read_workbook

    decimal = given.source.decimal or "."
    return read_workbook(given.file, given.name, expected, given.sheet, given.sheet_option, decimal)


def _workbook_heads(given: _Input) -> Heads:
    from srcframe._files.readers.workbook import workbook_heads

    return workbook_heads(given.file, given.name, given.sheet, given.sheet_option)


def _text_table(given: _Input, expected: Sequence[str]) -> Table:
    encoding, separator = given.source.encoding, given.source.separator
    return read_delimited(given.file.read(), given.name, expected, encoding, separator)


def _text_heads(given: _Input) -> Heads:
    encoding, separator = given.source.encoding, given.source.separator
    return delimited_heads(given.file.read(), given.name, encoding, separator)


# The first whose signature matches reads the file.
_READERS = (
    _Reader(b"PAR1", _parquet_table, lambda _: {}, binary_format="a Parquet file"),
    _Reader(
        b"PK\x03\x04",
        _workbook_table,
        _workbook_heads,
        has_sheets=True,
        binary_format="an xlsx workbook",
    ),
    _Reader(b"", _text_table, _text_heads),
)
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
}


def read_table(
    path: Path, source: DataFiles, expected: Sequence[str], sheet_option: SheetOption = "sheet"
) -> Table:
    """Read the table whose header has the `expected` names, or the most of them."""
    with _opened(path) as (file, reader):
        table = reader.table(_Input(file, path.name, source, sheet_option), expected)
    notation = replace(
        table.notation,
        decimal=source.decimal,
        day_first=source.day_first,
        date_format=source.date_format,
        missing_values=tuple(source.missing_values),
    )
    return replace(table, notation=notation)


def read_heads(path: Path, source: DataFiles, sheet_option: SheetOption) -> tuple[bool, Heads]:
    """Whether the file is a workbook, and its first rows by sheet, or else by separator.

    A Parquet file gives none, as it leaves nothing to choose.
    """
    with _opened(path) as (file, reader):
        return reader.has_sheets, reader.heads(_Input(file, path.name, source, sheet_option))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[BinaryIO, _Reader]]:
    """Yield the open file and the reader of its type. Failures to read it become messages."""
    try:
        if not path.is_file():
            near = os.listdir(path.parent) if path.parent.is_dir() else []
            hint = "" if path.exists() else did_you_mean(path.name, near)
            raise InputError(
                f"There is no file {path}.{hint} Paths in a spec are relative to the spec."
            )
        limits.FILE_BYTES.check(path.stat().st_size, path.name)
        with path.open("rb") as file:
            reader = _reader_for(file.read(4), path.name)
            file.seek(0)
            with _damage_explained(path.name, reader):
                yield file, reader
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its name and permissions, and close "
            "any program that locks it."
        ) from None


def _reader_for(signature: bytes, origin: str) -> _Reader:
    for start, what in _UNSUPPORTED.items():
        if signature.startswith(start):
            raise InputError(f"{origin} is {what}. Save the table as CSV, xlsx or Parquet.")
    return next(reader for reader in _READERS if signature.startswith(reader.signature))


@contextmanager
def _damage_explained(origin: str, reader: _Reader) -> Iterator[None]:
    try:
        yield
    except (InputError, SrcframeWarning, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere inside the libraries
        if reader.binary_format is None:
            raise
        raise InputError(
            f"{origin} is damaged, or is not {reader.binary_format} ({error}). Save it again, or "
            "as CSV."
        ) from error
