"""Hands a file to the reader that knows its content, and turns failures into messages."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from srcframe._data import limits
from srcframe._errors import InputError, PluginError, SrcframeWarning, did_you_mean
from srcframe._files.spec.source import DataFiles
from srcframe._input.tables.packing import GZIP, unpacked
from srcframe.seams import DataFile, Reader, Sheet
from srcframe.seams._registry import installed, readers

HEAD_BYTES = 65_536


@contextmanager
def opened(path: Path, name: str, source: DataFiles) -> Iterator[list[Sheet]]:
    """Yield a file's sheets. They may be read lazily, so the block's failures are explained too."""
    try:
        if not path.is_file():
            near = os.listdir(path.parent) if path.parent.is_dir() else []
            hint = "" if path.exists() else did_you_mean(path.name, near)
            raise InputError(
                f"There is no file {path}.{hint} Paths in a spec are relative to the spec."
            )
        limits.FILE_BYTES.check(path.stat().st_size, name)
        head, suffix = head_of(path), path.suffix.lower()
        reader = source.reader or _reader_for(head, suffix)
        is_packed = suffix == ".gz" and head.startswith(GZIP) and not _unpacks(reader, head)
        with unpacked(path, name) if is_packed else nullcontext(path) as plain:
            if is_packed and not source.reader:
                reader = _reader_for(head_of(plain), plain.suffix.lower())
            with _damage_explained(name, reader):
                yield _sheets(reader, DataFile(plain, name, source.encoding, source.decimal or "."))
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its name and permissions, and close "
            "any program that locks it."
        ) from None


def _unpacks(reader: Reader, head: bytes) -> bool:
    """Whether a reader takes a .gz file as it is."""
    is_declared = any(suffix.endswith(".gz") for suffix in reader.suffixes)
    return is_declared or (reader.name != "delimited" and reader.recognises(head, ".gz"))


def _sheets(reader: Reader, file: DataFile) -> list[Sheet]:
    if reader.may_crash:
        from srcframe._input.tables.isolation import read_apart  # joblib is slow to import

        sheets = read_apart(reader, file)
    else:
        sheets = reader.read(file)
    if fault := sheets_fault(sheets):
        raise _broken(reader, fault)
    return sheets


def head_of(path: Path) -> bytes:
    """The start of a file, as `Reader.recognises` gets it."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return head.decode("utf-32", errors="replace").encode()
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return head.decode("utf-16", errors="replace").encode()
    return head.removeprefix(codecs.BOM_UTF8)


def sheets_fault(sheets: object) -> str | None:
    """What is wrong with the result of `Reader.read`, if anything."""
    if not (isinstance(sheets, list) and sheets and all(isinstance(s, Sheet) for s in sheets)):
        return f"returned {sheets!r:.80} from `read`, not a list of one or more `Sheet`"
    if len({sheet.name for sheet in sheets}) < len(sheets):
        return "returned two sheets of one name from `read`"
    return None


def _reader_for(head: bytes, suffix: str) -> Reader:
    for kind in readers():
        try:
            if (reader := kind()).recognises(head, suffix):
                return reader
        except (Exception, SystemExit) as error:
            # One package's fault must not keep other formats from being read.
            if suffix in kind.suffixes:
                raise _broken(kind, f"failed to look at a file ({error!r})") from error
    raise PluginError("The built-in readers did not load. Reinstall srcframe.")


def _broken(reader: Reader | type[Reader], fault: str) -> PluginError:
    return PluginError(
        f"The reader {reader.name!r} of the package {installed().package_of(reader)!r} {fault}. "
        "Mend or uninstall it, or choose another in `reader`."
    )


@contextmanager
def _damage_explained(origin: str, reader: Reader) -> Iterator[None]:
    try:
        yield
    except (InputError, SrcframeWarning, MemoryError, PermissionError):
        raise
    except (Exception, SystemExit) as error:  # a damaged file can fail anywhere inside a library
        package = installed().package_of(reader)
        whose = "" if package == "srcframe" else f" Its reader is from the package {package!r}."
        raise InputError(
            f"{origin} is damaged, or is not {reader.description} ({error!s:.200}). Save it "
            f"again, or as CSV.{whose}"
        ) from error
