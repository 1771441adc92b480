"""NumPy's `.npy` and `.npz` files, without pickles."""

import math
from typing import IO, Any
from zipfile import ZipFile

import numpy as np

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.packed import check_zip
from srcframe_plugins._readers.variables import sheets_of

_MAGIC = b"\x93NUMPY"


class NumPy(Reader):
    """NumPy's `.npy` and `.npz` files. Arrays of Python objects are refused."""

    name = "numpy"
    suffixes = (".npy", ".npz")
    description = "a NumPy file"

    def recognises(self, head: bytes, suffix: str) -> bool:
        first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
        is_archive = head.startswith(b"PK\x03\x04") and first_member.endswith(b".npy")
        return is_archive or head.startswith(_MAGIC)

    def read(self, file: DataFile) -> list[Sheet]:
        with file.path.open("rb") as stream:
            if stream.read(len(_MAGIC)) == _MAGIC:
                return sheets_of({"": _array(stream, file)}, file)
        check_zip(file)
        arrays = {}
        with ZipFile(file.path) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            file.check_size(columns=len(members))
            for member in members:
                with archive.open(member) as part:
                    name = "" if members == ["arr_0.npy"] else member.removesuffix(".npy")
                    arrays[name] = _array(part, file)
        return sheets_of(arrays, file)


def _array(stream: IO[bytes], file: DataFile) -> Any:
    """Read an array, once its header has shown that it is safe to."""
    stream.seek(0)
    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, kind = read_header(stream)
    if kind.hasobject:
        raise InputError(
            f"{file.name} holds pickled Python objects, which could run code. Save an array of "
            "numbers, with shorter curves padded by NaN, and text as an array of `str`."
        )
    size = math.prod(max(length, 1) for length in shape)
    file.check_size(cells=size, unpacked_bytes=size * kind.itemsize)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
