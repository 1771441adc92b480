"""The contract check of a reader."""

import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from srcframe._errors import InputError, SrcframeWarning
from srcframe._files.spec.source import DataFiles
from srcframe._input.tables.opening import head_of, sheets_fault
from srcframe._input.tables.sheets import OpenSheet
from srcframe.seams import DataFile, Reader
from srcframe.testing._probe import Probe

_PLAIN_TABLE = b"subject,time,x\na,0,1.5\na,1,1.9\n"


def check_reader(reader: Reader, path: str | os.PathLike[str]) -> None:
    r"""Check that a reader keeps the contract of `srcframe.seams.Reader`.

    It must recognise a sample file, leave it unchanged, and give the same tables each time. It
    must leave a plain CSV file to others, and look at damaged files without raising.

    Parameters
    ----------
    reader : Reader
        An instance, with the options to check.
    path : str or path
        A small, valid file of its format. The check works on a copy.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> from pathlib import Path
    >>> from srcframe.seams import Reader, Sheet
    >>> from srcframe.testing import check_reader
    >>> class Greedy(Reader):
    ...     name = "greedy"
    ...     def recognises(self, head, suffix):
    ...         return True
    ...     def read(self, file):
    ...         return [Sheet(file.text().encode())]
    >>> _ = Path("S01.log").write_text("time,knee\n0,4.8\n")
    >>> check_reader(Greedy(), "S01.log")
    Traceback (most recent call last):
    AssertionError: ... Look for a mark or a suffix of its own format.
    """
    probe, sample = Probe(reader, Reader), Path(path)
    content, suffix = sample.read_bytes(), sample.suffix.lower()
    probe.require(
        isinstance(reader.suffixes, tuple)
        and all(isinstance(s, str) and s[:1] == "." and s == s.lower() for s in reader.suffixes),
        '`suffixes` must be a tuple of endings in lower case, such as (".mot",).',
    )
    probe.require(
        probe.call("recognises", head_of(sample), suffix), f"`recognises` refuses {sample.name}."
    )
    probe.require(
        not probe.call("recognises", _PLAIN_TABLE, ".csv"),
        "`recognises` accepts a plain CSV file. Look for a mark or a suffix of its own format.",
    )
    for damaged in _damaged(head_of(sample)):
        try:
            reader.recognises(damaged, suffix)
        except Exception as error:
            raise probe.failure(
                f"`recognises` raised {error!r} on a file that starts with {damaged[:20]!r}. "
                "Return False for what is not of its format."
            ) from error
    with TemporaryDirectory() as folder:
        copy = Path(folder, sample.name)
        copy.write_bytes(content)
        first, second = (_tables(probe, reader, copy) for _ in range(2))
        is_whole = os.listdir(folder) == [copy.name] and copy.read_bytes() == content
    probe.require(is_whole, "`read` changed the file or its folder. Open it for reading only.")
    probe.require(first == second, "`read` gave two results for one file. Keep no state.")


def _tables(probe: Probe, reader: Reader, path: Path) -> list[Any]:
    """The names and the cells of each sheet, as srcframe takes them."""
    try:
        with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
            sheets = reader.read(DataFile(path, path.name))
            if fault := sheets_fault(sheets):
                raise probe.failure(f"it {fault}.")
            probe.require(
                not (reader.may_crash and any(isinstance(s.cells, Iterator) for s in sheets)),
                "under `may_crash` a sheet must leave its process. Give its rows as a list.",
            )
            source, opened = (
                DataFiles.model_validate({"curves": path.name}),
                [OpenSheet(s, path.name) for s in sheets],
            )
            tables = [opened[0].table(source, [], None, None)]
            for sheet in opened[1:]:
                with suppress(InputError):  # such a sheet may be empty, or hold notes
                    tables.append(sheet.table(source, [], None, None))
    except AssertionError:
        raise
    except (Exception, SystemExit) as error:
        raise probe.failure(
            f"reading {path.name} raised {type(error).__name__}: {error} See `Sheet` for the "
            "forms that its cells may take."
        ) from error
    return [(t.names, [t.column(j).text.tolist() for j in range(len(t.names))]) for t in tables]


def _damaged(head: bytes) -> Iterator[bytes]:
    rng = np.random.default_rng(0)
    yield from (head[:length] for length in (0, 1, 2, 3, 5, 8, 16, len(head) // 2))
    for _ in range(20):
        start = int(rng.integers(min(len(head), 200) + 1))
        yield head[:start] + rng.bytes(8) + head[start + 8 :]
