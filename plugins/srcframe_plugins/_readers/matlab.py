"""MATLAB's `.mat` files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

import math
import zlib
from typing import IO, Any, Literal

import numpy as np

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet
from srcframe_plugins._readers.packed import CHUNK
from srcframe_plugins._readers.variables import UNREADABLE, as_objects, sheets_of

_COMPRESSED = 15
_HEADER_BYTES = 128
_DEEPEST = 16


class Matlab(Reader):
    """MATLAB's `.mat` files, also v7.3: matrices, cell arrays and structs, but no `table`."""

    name = "matlab"
    suffixes = (".mat",)
    description = "a MATLAB file"
    may_crash = True

    def recognises(self, head: bytes, suffix: str) -> bool:
        is_signed = head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
        return is_signed or (suffix == ".mat" and b"\0" in head[:4])  # v4 has no signature

    def read(self, file: DataFile) -> list[Sheet]:
        from scipy.io import matlab

        with file.path.open("rb") as stream:
            version = matlab.matfile_version(stream)[0]
            if version == 2:
                return sheets_of(_Hdf5(file).variables(), file)
            if version == 1:
                _check_unpacked(stream, file)
            stream.seek(0)
            # SciPy cannot list the variables of a file that has an object, so each is taken alone.
            parts = matlab.varmats_from_mat(stream) if version == 1 else [("v4", stream)]
            variables, cells = {}, 0
            for name, part in parts:
                if name == "None":  # SciPy's name for a string, a table or another object
                    variables["a MATLAB object"] = UNREADABLE
                elif name and not name.startswith("__"):
                    cells += sum(math.prod(shape) for _, shape, _ in matlab.whosmat(part))
                    file.check_size(cells=cells)
                    variables |= matlab.loadmat(part, simplify_cells=True)
        return sheets_of({n: v for n, v in variables.items() if not n.startswith("__")}, file)


def _check_unpacked(stream: IO[bytes], file: DataFile) -> None:
    """Measure the compressed variables, whose tags give only their packed size."""
    stream.seek(_HEADER_BYTES - 2)
    order: Literal["little", "big"] = "little" if stream.read(2) == b"IM" else "big"
    size = 0
    while len(tag := stream.read(8)) == 8:
        kind, length = int.from_bytes(tag[:4], order), int.from_bytes(tag[4:], order)
        end, unpacker = stream.tell() + length, zlib.decompressobj()
        while kind == _COMPRESSED and not unpacker.eof:
            packed = unpacker.unconsumed_tail or stream.read(min(1 << 16, end - stream.tell()))
            if not packed:
                break
            size += len(unpacker.decompress(packed, CHUNK))
            file.check_size(unpacked_bytes=size)
        stream.seek(end)


class _Hdf5:
    """Reads a v7.3 file's variables as `loadmat` gives those of the older versions."""

    def __init__(self, file: DataFile) -> None:
        self.file, self.h5py = file, file.library("h5py")
        self.cells = self.bytes = 0

    def variables(self) -> dict[str, Any]:
        with self.h5py.File(self.file.path, "r", locking=False) as self.root:
            return self._members(self.root, 0)

    def _members(self, group: Any, depth: int) -> dict[str, Any]:
        # Other links could lead to other files.
        own = [n for n in group if isinstance(group.get(n, getlink=True), self.h5py.HardLink)]
        return {name: self._value(group[name], depth + 1) for name in own if name[0] != "#"}

    def _value(self, node: Any, depth: int) -> Any:
        if depth > _DEEPEST:
            raise InputError(
                f"{self.file.name} nests its variables more than {_DEEPEST} deep. Save the curves "
                "as a variable of their own."
            )
        if {"MATLAB_object_decode", "MATLAB_sparse"} & set(node.attrs):
            return UNREADABLE
        if isinstance(node, self.h5py.Group):
            return self._members(node, depth)
        if node.external or node.is_virtual:
            raise InputError(f"{self.file.name} keeps its values in other files. Save it again.")
        size = max(node.size, math.prod(node.chunks or ()))
        self.cells, self.bytes = self.cells + node.size, self.bytes + size * node.dtype.itemsize
        self.file.check_size(cells=self.cells, unpacked_bytes=self.bytes)
        if node.attrs.get("MATLAB_empty"):
            return np.empty(0)
        # MATLAB stores by columns.
        array = np.atleast_2d(node[()]).T
        if self.h5py.check_ref_dtype(array.dtype):
            items = [self._value(self.root[each], depth + 1) for each in array.flat]
            is_flat = 1 in array.shape or not items
            return items if is_flat else as_objects(items).reshape(array.shape)
        if node.attrs.get("MATLAB_class") == b"char":
            rows = array.reshape(len(array), -1)
            array = np.array(["".join(map(chr, row)).strip() for row in rows])
        return array.squeeze()
