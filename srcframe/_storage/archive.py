"""The container of a saved model: NumPy's zip of arrays, one of which holds JSON."""

import json
import math
import os
import zlib
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from srcframe._drafts import replacing
from srcframe._errors import InputError

Arrays = Mapping[str, NDArray[Any]]

_FORMAT = "srcframe model"
VERSION = 3
# Models are written uncompressed, so this binds only on a file that someone has packed again.
_MOST_INFLATED_BYTES = 250_000_000
_ZIP_FAULTS = (BadZipFile, EOFError, NotImplementedError, zlib.error)


class DamageError(Exception):
    """What is wrong inside a file, as a clause."""

    def about(self, path: Path | str) -> InputError:
        return InputError(
            f"{path} is damaged: {self}. Copy it again from where it was saved, or fit and save "
            "the model again."
        )


def write_archive(path: Path, header: Mapping[str, Any], arrays: Arrays) -> None:
    """Write a model's file. At every moment `path` holds the earlier file or the whole new one."""
    text = json.dumps({"format": _FORMAT, "version": VERSION, **header}, default=_number)
    members = {"header": np.frombuffer(text.encode("ascii"), np.uint8), **arrays}
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not a file. Give a file's name, such as {path / 'model.npz'}.")
    with ExitStack() as stack:
        try:
            draft = stack.enter_context(replacing(target))
        except OSError as error:
            raise InputError(
                f"Cannot save the model to {path}: {error.strerror}. Choose a folder that exists, "
                "and that you may write to."
            ) from None
        with draft.open("wb") as file:
            _write_members(file, members)


def _write_members(file: IO[bytes], members: Arrays) -> None:
    with ZipFile(file, "w") as archive:
        for name, array in members.items():
            # A bare ZipInfo has a fixed date, so that one model always gives the same bytes.
            with archive.open(ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(array, order="C"), allow_pickle=False)


def _number(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"{value!r} has no form in JSON")


def read_archive(path: Path) -> tuple[int, dict[str, Any], Arrays]:
    """The version, the header and the other arrays of a file in a format that is known."""
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise _foreign(path)
            with ZipFile(file) as archive:
                return _read_members(archive, path)
    except OSError as error:
        raise InputError(
            f"Cannot read the model {path}: {error.strerror}. Give the file that `save` wrote, or "
            "the model.npz in a folder of results."
        ) from None
    except (*_ZIP_FAULTS, UnicodeDecodeError) as error:
        raise DamageError(f"it is cut short or corrupt ({error})").about(path) from None
    except DamageError as damage:
        raise damage.about(path) from None


def _read_members(archive: ZipFile, path: Path) -> tuple[int, dict[str, Any], Arrays]:
    members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
    if "header" not in members:
        raise _foreign(path)
    unpacked = sum(info.file_size for info in members.values())
    if unpacked > max(path.stat().st_size, _MOST_INFLATED_BYTES):
        raise InputError(
            f"{path} unpacks to {unpacked:,} bytes, but the limit for a compressed model is "
            f"{_MOST_INFLATED_BYTES:,}. Use the file as srcframe saved it, without compression."
        )
    try:
        header = json.loads(_read_array(archive, members.pop("header")).tobytes())
    except (ValueError, RecursionError):
        raise _foreign(path) from None
    if not isinstance(header, dict) or header.pop("format", None) != _FORMAT:
        raise _foreign(path)
    version = header.pop("version", None)
    if type(version) is not int or version < 1:
        raise DamageError("it has no format version")
    require_known_version(version, path)
    return version, header, {name: _read_array(archive, info) for name, info in members.items()}


def require_known_version(version: int, origin: Path | str) -> None:
    if version > VERSION:
        raise InputError(
            f"{origin} was saved by a newer srcframe, in format {version}; this one reads up to "
            f"format {VERSION}. Upgrade srcframe."
        )


def _read_array(archive: ZipFile, info: ZipInfo) -> NDArray[Any]:
    """Read one array, checking it first, since NumPy would allocate whatever shape is claimed."""
    # The other methods of compression unpack without regard to the stated size.
    if info.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or info.flag_bits & 1:
        raise DamageError(f"{info.filename!r} is encrypted, or packed by an unknown method")
    with archive.open(info) as member:
        try:
            first = npy.read_magic(member) == (1, 0)
            read = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
            shape, _, dtype = read(member)
            if dtype.kind not in "fiu":
                raise DamageError(f"{info.filename!r} holds something other than numbers")
            if math.prod(shape) * dtype.itemsize != info.file_size - member.tell():
                raise DamageError(f"{info.filename!r} is not as long as its shape {shape} needs")
            member.seek(0)
            return npy.read_array(member, allow_pickle=False)
        except (ValueError, TypeError, SyntaxError, TokenError, OverflowError) as error:
            raise DamageError(f"{info.filename!r} is no array ({error})") from None


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is not a srcframe model. Give the file that `save` wrote, or the model.npz in a "
        "folder of results."
    )


def require(holds: object, fault: str) -> None:
    """Refuse a stored model as damaged, with this fault, unless the condition holds."""
    if not holds:
        raise DamageError(fault)
