"""CSV and its relatives, which srcframe splits itself."""

from srcframe import InputError
from srcframe.seams import DataFile, Reader, Sheet

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "compressed twice, or lacks the ending .gz",
    b"BZh91AY&SY": "compressed by bzip2, and only gzip is unpacked",
    b"\xfd7zXZ": "compressed by xz, and only gzip is unpacked",
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"\x80\x04\x95": "a pickle, which could run code",
    b"\x80\x05\x95": "a pickle, which could run code",
}


class Delimited(Reader):
    """Text with a separator between its cells, such as CSV. It gets what no other reader knows."""

    name = "delimited"
    suffixes = (".csv", ".tsv", ".txt", ".dat", ".tab")

    def recognises(self, head: bytes, suffix: str) -> bool:
        return True

    def read(self, file: DataFile) -> list[Sheet]:
        content = file.path.read_bytes()
        for start, what in _OTHER_FORMATS.items():
            if content.startswith(start):
                raise InputError(f"{file.name} is {what}. Save the table as CSV, xlsx or Parquet.")
        return [Sheet(content)]
