"""Runs a reader in a process of its own, so that a damaged file cannot take srcframe with it."""

import faulthandler
import multiprocessing
import os
import warnings
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache

from joblib.externals.loky import ProcessPoolExecutor

from srcframe._errors import InputError, SrcframeWarning, caught_warnings
from srcframe.seams import DataFile, Reader, Sheet

_MEMORY = 8 * 1024**3
_SECONDS, _BYTES_PER_SECOND = 15, 10_000
_IDLE_SECONDS = 30


def read_apart(reader: Reader, file: DataFile) -> list[Sheet]:
    if multiprocessing.current_process().daemon:  # which may have no children
        return reader.read(file)
    seconds = _SECONDS + file.path.stat().st_size // _BYTES_PER_SECOND
    try:
        _worker().submit(int).result()  # the time that it takes to start does not count
        job = _worker().submit(_read, reader, replace(file, path=file.path.absolute()))
        sheets, notes = job.result(seconds)
    except (BrokenExecutor, TimeoutError, KeyboardInterrupt) as error:
        _worker().shutdown(kill_workers=True)
        _worker.cache_clear()
        if isinstance(error, KeyboardInterrupt):
            raise
        is_late = isinstance(error, TimeoutError)
        how = f"had not finished after {seconds:,} s" if is_late else "crashed"
        raise RuntimeError(f"its reader {how}") from None
    for note in notes:
        warnings.warn(note, SrcframeWarning, stacklevel=2)
    return sheets


@cache
def _worker() -> ProcessPoolExecutor:
    """One process serves all the files of a folder."""
    return ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, initializer=_confine)


def _confine() -> None:
    # What a library prints would end up in a drafted spec, or look like a crash of srcframe.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
    faulthandler.disable()
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if not 0 <= soft < _MEMORY:
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, hard))


def _read(reader: Reader, file: DataFile) -> tuple[list[Sheet], list[str]]:
    try:
        with caught_warnings() as caught:
            sheets = reader.read(file)
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"{file.name} asks for more memory than a reader may use. If it is not damaged, save "
            "it again with fewer subjects, times or variables."
        ) from None
    except Exception as error:  # a library's own classes of errors may not survive the way back
        raise RuntimeError(str(error)) from None
    return sheets, [str(each.message) for each in caught if each.category is SrcframeWarning]
