"""Measures compressed content without holding it, so that a small file cannot fill the memory."""

from typing import IO
from zipfile import ZipFile

from srcframe.seams import DataFile

CHUNK = 1 << 22


def check_zip(file: DataFile) -> None:
    # zipfile never unpacks more than a member declares.
    with ZipFile(file.path) as archive:
        file.check_size(unpacked_bytes=sum(part.file_size for part in archive.infolist()))


def check_stream(file: DataFile, stream: IO[bytes]) -> None:
    """Read a stream that unpacks the file, until its end or the limit."""
    size = 0
    while chunk := stream.read(CHUNK):
        size += len(chunk)
        file.check_size(unpacked_bytes=size)
