"""Unpacks files that gzip has compressed, so that every reader can read them."""

import gzip
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from srcframe._data import limits
from srcframe._errors import InputError

GZIP = b"\x1f\x8b"
_CHUNK = 1 << 22
_FAULTS = (OSError, EOFError, zlib.error)


def plain_name(name: str) -> str:
    """A file's name without the `.gz` that compression added."""
    return name[:-3] if name.lower().endswith(".gz") and name.strip(".").lower() != "gz" else name


def check_unpacked_size(paths: Iterable[Path], origin: str) -> None:
    """Measure the compressed ones among the files by unpacking, as a stated size may be false."""
    size = 0
    for path in paths:
        if plain_name(path.name) != path.name and path.is_file():
            with suppress(*_FAULTS), gzip.open(path) as stream:  # `unpacked` explains damage
                while chunk := stream.read(_CHUNK):
                    size += len(chunk)
                    limits.UNPACKED_BYTES.check(size, origin)


@contextmanager
def unpacked(path: Path, name: str) -> Iterator[Path]:
    """Yield a temporary copy of the content, under the file's plain name."""
    check_unpacked_size([path], name)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, plain_name(path.name))
        try:
            with gzip.open(path) as stream, copy.open("wb") as target:
                shutil.copyfileobj(stream, target)
        except _FAULTS as error:
            raise InputError(
                f"{name} cannot be unpacked ({error}). Check that it is whole, and that the "
                "folder for temporary files has room for its content."
            ) from None
        yield copy
