"""The files of SPSS, Stata and SAS, through pyreadstat."""

from typing import Any, ClassVar

from srcframe.seams import DataFile, Reader, Sheet

_CELLS_AT_ONCE = 5_000_000


class _Statistical(Reader):
    """Declared missing values become gaps, and value labels are passed on."""

    may_crash = True
    functions: ClassVar[dict[bytes, str]]
    """pyreadstat's function for the files that have these bytes in their start."""

    def read(self, file: DataFile) -> list[Sheet]:
        import pandas as pd

        library, path = file.library("pyreadstat"), str(file.path)
        with file.path.open("rb") as stream:
            head = stream.read(512)
        name = next(name for mark, name in self.functions.items() if mark in head)
        read = getattr(library, name)
        _, about = read(path, metadataonly=True)
        width = about.number_columns
        row_bytes = sum(max(size, 8) for size in about.variable_storage_width.values())

        def check(rows: int) -> None:
            file.check_size(cells=rows * width, columns=width, unpacked_bytes=rows * row_bytes)

        check(about.number_rows or 0)
        if about.number_rows:
            parts = [read(path, row_limit=about.number_rows)[0]]
        else:  # the header does not say, so the rows are counted as they come
            step = max(1, _CELLS_AT_ONCE // max(row_bytes // 8, 1))
            parts = [read(path, row_limit=step)[0]]
            while len(parts[-1]) == step:
                check(len(parts) * step)
                parts.append(read(path, row_offset=len(parts) * step, row_limit=step)[0])
        table = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
        return [Sheet(table, value_labels=self._labels(about, file))]

    def _labels(self, about: Any, file: DataFile) -> dict[str, dict[Any, str]]:
        return about.variable_value_labels


class SPSS(_Statistical):
    """SPSS files, `.sav`, `.zsav` and `.por`, with value labels and declared missing values."""

    name = "spss"
    suffixes = (".sav", ".zsav", ".por")
    description = "an SPSS file"
    functions: ClassVar = {b"SPSS PORT FILE": "read_por", b"": "read_sav"}

    def recognises(self, head: bytes, suffix: str) -> bool:
        return head.startswith((b"$FL2", b"$FL3")) or b"SPSS PORT FILE" in head[:200]


class Stata(_Statistical):
    """Stata's `.dta` files, with value labels and all kinds of missing value."""

    name = "stata"
    suffixes = (".dta",)
    description = "a Stata file"
    functions: ClassVar = {b"": "read_dta"}

    def recognises(self, head: bytes, suffix: str) -> bool:
        # Before Stata 13: the release, the byte order, and a 1.
        is_old = b"\x68" <= head[:1] <= b"\x73" and head[1:3] in (b"\x01\x01", b"\x02\x01")
        return is_old or head.startswith(b"<stata_dta>")


class SAS(_Statistical):
    """SAS files, `.sas7bdat` and `.xpt`. Value labels come from a `.sas7bcat` beside them."""

    name = "sas"
    suffixes = (".sas7bdat", ".xpt")
    description = "a SAS data set"
    functions: ClassVar = {b"HEADER RECORD": "read_xport", b"": "read_sas7bdat"}

    def recognises(self, head: bytes, suffix: str) -> bool:
        return head.startswith((b"HEADER RECORD*******LIB", bytes(12) + b"\xc2\xea\x81\x60"))

    def _labels(self, about: Any, file: DataFile) -> dict[str, dict[Any, str]]:
        places = (file.path.with_suffix(".sas7bcat"), file.path.with_name("formats.sas7bcat"))
        catalogue = next((path for path in places if path.is_file()), None)
        if catalogue is None:
            return {}
        formats = file.library("pyreadstat").read_sas7bcat(str(catalogue))[1].value_labels
        uses = about.variable_to_label.items()
        return {column: formats[name] for column, name in uses if name in formats}
