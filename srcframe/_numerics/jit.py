"""How inner loops are compiled, and how the user hears of it."""

import multiprocessing
import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_KEPT = "Compiling srcframe's inner loops. This takes a while, but later runs reuse the result."
_NOT_KEPT = (
    "Compiling srcframe's inner loops. There is no folder to keep the result in, so every run "
    "will do this; set NUMBA_CACHE_DIR to a folder that you may write to."
)
# What to say when each of our functions is compiled. Other users of numba are not announced.
_notices: dict[object, str] = {}
_told = False


def compiled(function: F) -> F:
    """Compile with numba on first call, and keep the result on disk where that is possible.

    The cache notices changes in the function's own file only, so keep its callees there.
    """
    from numba import njit

    _listen()
    # Sums may be reordered and fused, but NaN and infinity keep their meaning.
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}
    try:
        dispatcher, notice = njit(cache=True, **options)(function), _KEPT
    except RuntimeError:  # numba may write neither beside the source nor to the user's cache
        dispatcher, notice = njit(**options)(function), _NOT_KEPT
    _notices[dispatcher] = notice
    return cast(F, dispatcher)


@cache
def _listen() -> None:
    from numba.core import event

    class CompileListener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if notice := _notices.get(started.data["dispatcher"]):
                _tell(notice)

        def on_end(self, ended: Any) -> None:
            pass

    # Loading from the cache does not raise this event.
    event.register("numba:compile", CompileListener())


def _tell(notice: str) -> None:
    global _told
    if not _told:
        _told = True
        if _is_first_on_machine() or multiprocessing.current_process().name == "MainProcess":
            print(notice, file=sys.stderr, flush=True)


def _is_first_on_machine() -> bool:
    """Workers share a terminal, so one speaks for all. A lock needs no folder to write to."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        # Left open, since the lock must last as long as the process.
        fcntl.flock(os.open(__file__, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
