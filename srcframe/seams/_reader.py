"""The contract of a reader of a file format."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

from srcframe._data import limits
from srcframe._data.encodings import clean_text
from srcframe._errors import InputError
from srcframe._input.cells.notation import number_in
from srcframe.seams._plugin import Plugin


@dataclass(frozen=True)
class DataFile:
    """A file to read, with the spec's options that bear on reading it.

    Parameters
    ----------
    path : Path
        Where it is. Its size is within the limit.
    name : str
        What a message should call it.
    encoding : str, default=None
        The encoding of text, if the user has stated one.
    decimal : {".", ","}, default="."
        The decimal mark to write, where a reader turns numbers into text.

    Examples
    --------
    >>> from pathlib import Path
    >>> from srcframe.seams import DataFile
    >>> _ = Path("walk.log").write_text("0 4.8", encoding="utf-16")
    >>> file = DataFile(Path("walk.log"), "walk.log")
    >>> file.text()
    '0 4.8'
    >>> file.check_size(cells=2)
    >>> file.library("json").loads("[4.8]")
    [4.8]
    """

    path: Path
    name: str
    encoding: str | None = None
    decimal: str = "."

    def text(self) -> str:
        """Decode the file as srcframe decodes a CSV file.

        Returns
        -------
        str
            The text without a byte-order mark, and with a line feed for every kind of line end.
        """
        text = clean_text(self.path.read_bytes(), self.name, self.encoding).decode()
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def check_size(self, *, cells: int = 0, columns: int = 0, unpacked_bytes: int = 0) -> None:
        """Raise an `InputError` if a size is past its limit. Call it before allocating that much.

        Parameters
        ----------
        cells : int, default=0
            The number of values.
        columns : int, default=0
            The number of columns or variables.
        unpacked_bytes : int, default=0
            The size of compressed content once it is unpacked.
        """
        limits.COLUMNS.check(columns, self.name)
        limits.CELLS.check(cells, self.name)
        limits.UNPACKED_BYTES.check(unpacked_bytes, self.name)

    @staticmethod
    def number(cell: str) -> float | None:
        """Read one number that the reader itself needs, such as a rate, by srcframe's own rule.

        Parameters
        ----------
        cell : str
            The text, with a decimal point or a decimal comma, and without padding.

        Returns
        -------
        float or None
            The number, or None if the text is not one.

        Examples
        --------
        >>> from srcframe.seams import DataFile
        >>> DataFile.number("59,94"), DataFile.number("Hz")
        (59.94, None)
        """
        return number_in(cell)

    def library(self, name: str) -> Any:
        """Import a library that the format needs, or raise an `InputError` on how to install it.

        Parameters
        ----------
        name : str
            The name under which it is both imported and installed.

        Returns
        -------
        module
            The library.
        """
        try:
            return import_module(name)
        except ImportError as error:
            raise InputError(
                f"Reading {self.name} needs the library {name}, which cannot be imported "
                f"({error}). Install it with: python -m pip install {name}"
            ) from None


@dataclass(frozen=True, eq=False)
class Sheet:
    """One table in a file, or one set of arrays.

    srcframe takes it from there: it applies the spec's layout, and reads the times and numbers.

    Parameters
    ----------
    cells : table, iterable of rows, mapping or bytes
        One of four forms. A table of pandas, polars or pyarrow. An iterable of rows, each its
        number in the file and a list of texts, with the header among the first hundred. A mapping
        from names to arrays, in which an array of objects holds a curve for each subject, and
        `time`, `subject` and `label` mean what they say, and `Y@0` labels the first axis of `Y`.
        Or the bytes of delimited text.
    name : str, default=""
        The name by which the spec's `sheet` chooses it among several.
    is_text : bool, default=False
        Whether the rows are lines of text, so that one of another length is a fault.
    time_unit : str, default=None
        The unit of the column `time`, where the sheet is one recording, such as a trial's markers.
    value_labels : mapping, default={}
        For each column of codes, a mapping from a code to its label.
    units : mapping, default={}
        The unit of each column for which the file states one, such as "mm" or "deg/s". Files that
        differ in it are converted to one. End it in "?" if it may not hold for the column: it then
        labels nothing, and is converted only where the sizes of the values bear it out.

    Examples
    --------
    >>> from srcframe.seams import Sheet
    >>> rows = [(1, ["time", "knee"]), (2, ["0.00", "4.8"]), (3, ["0.01", "5.1"])]
    >>> Sheet(rows, is_text=True, time_unit="s").time_unit
    's'
    """

    cells: Any
    name: str = ""
    is_text: bool = False
    time_unit: str | None = None
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)


class Reader(Plugin):
    r"""Base class of readers: each turns the files of one format into tables or arrays.

    A subclass sets `name`, declares its options as pydantic fields, and defines `recognises` and
    `read`. The hook `srcframe_readers` offers it. Other packages' readers are asked before the
    built-in ones, and a spec's `reader` chooses one and sets its options.

    A reader never executes or unpickles what a file holds. It raises `srcframe.InputError` where
    it can name the line and the remedy; any other exception is reported as damage to the file.

    Attributes
    ----------
    suffixes : tuple of str
        The usual endings of such files, in lower case, by which they are picked from a folder.
    description : str
        What such a file is, for messages: "an SPSS file".
    may_crash : bool
        Whether a damaged file can crash, hang or exhaust the library. `read` then runs in a process
        of its own, and its sheets must hold no generators.

    Examples
    --------
    >>> from pathlib import Path
    >>> from srcframe import read
    >>> from srcframe.seams import Reader, Sheet
    >>> class Goniometer(Reader):
    ...     name = "goniometer"
    ...     suffixes = (".gon",)
    ...     def recognises(self, head, suffix):
    ...         return head.startswith(b"GON1")
    ...     def read(self, file):
    ...         angles = file.text().split()[1:]
    ...         rows = [(k + 2, [str(k / 100), angle]) for k, angle in enumerate(angles)]
    ...         return [Sheet([(1, ["time", "angle"]), *rows], is_text=True, time_unit="s")]
    >>> _ = Path("S01.gon").write_text("GON1\n4.8\n5.1\n")
    >>> read("S01.gon", reader=Goniometer()).curves.to_frame()
      subject  time  angle
    0     S01  0.00    4.8
    1     S01  0.01    5.1
    """

    suffixes: ClassVar[tuple[str, ...]] = ()
    description: ClassVar[str] = "of the format that it seems to be"
    may_crash: ClassVar[bool] = False

    @abstractmethod
    def recognises(self, head: bytes, suffix: str) -> bool:
        """Tell whether a file is of this format; by its content, where the format allows.

        Parameters
        ----------
        head : bytes
            The file's first 65,536 bytes, or all of a shorter one. Text in UTF-16 or UTF-32 comes
            as UTF-8, and without a byte-order mark.
        suffix : str
            The ending of its name in lower case, such as ".mot".

        Returns
        -------
        bool
            Whether `read` should get it. No content may make this raise.
        """

    @abstractmethod
    def read(self, file: DataFile) -> list[Sheet]:
        """Read a file that `recognises` has accepted, or that a spec gave to this reader.

        Parameters
        ----------
        file : DataFile
            Its path, and the means to decode it and to check its size.

        Returns
        -------
        list of Sheet
            One or more sheets with distinct names, the likeliest to hold the curves first.
        """
