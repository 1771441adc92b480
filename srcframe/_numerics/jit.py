"""How inner loops are compiled, and how the user hears of it."""

import multiprocessing
import os
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

from srcframe._numerics import ahead

F = TypeVar("F", bound=Callable[..., Any])

_KEPT = "Compiling srcframe's inner loops. This takes a while, but later runs reuse the result."
_NOT_KEPT = (
    "Compiling srcframe's inner loops. There is no folder to keep the result in, so every run "
    "will do this; set NUMBA_CACHE_DIR to a folder that you may write to."
)
_FAILED = (
    "The compiled code could not be kept ({reason}), so the next run will compile it again. Free "
    "some space, or set NUMBA_CACHE_DIR to another folder."
)
# What to say when each of our functions is compiled. Other users of numba are not announced.
_notices: dict[object, str] = {}
_told = False


def compiled(function: F) -> F:
    """Compile a numerical function with numba on its first call, and cache the result on disk.

    The compiled function releases the interpreter's lock, so that a fit's threads run it side by
    side. Division by zero gives infinity or NaN, as in NumPy, and sums may be reordered. A damaged
    cache is replaced; where no cache can be written, every process compiles anew.

    Parameters
    ----------
    function : callable
        A function of numbers and arrays that numba can compile in nopython mode. The cache
        notices changes in this function's own file only, so keep its compiled callees there.

    Returns
    -------
    callable
        The function, with the same arguments.

    Notes
    -----
    Decorating imports numba, which is slow. Keep compiled functions in a module of their own, and
    import it in the method that calls them, so that listing the plug-ins stays quick.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import compiled
    >>> @compiled
    ... def total_rise(values):
    ...     rise = 0.0
    ...     for i in range(1, len(values)):
    ...         rise += max(values[i] - values[i - 1], 0.0)
    ...     return rise
    >>> total_rise(np.array([0.0, 2.0, 1.0, 4.0]))
    5.0
    """
    dispatcher = _dispatcher(function)
    try:
        _enable_cache(dispatcher, function)
        notice = _KEPT
    except RuntimeError:  # numba may write neither beside the source nor to the user's cache
        notice = _NOT_KEPT
    _notices[dispatcher] = notice
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """Compile a function that only compiled functions of its own file call.

    It may neither make nor return an array. Without reference counts, an entry from Python and a
    cache of its own, it and its callers compile much sooner.
    """
    return cast(F, _dispatcher(function, no_cpython_wrapper=True, _nrt=False))


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    from numba import njit

    _listen()
    # Sums may be reordered and fused, but NaN and infinity keep their meaning.
    fastmath = {"reassoc", "contract", "arcp"}
    return njit(
        nogil=True, error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True, **options
    )(function)


def _enable_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Do what `cache=True` does, with checks for as long as numba's private classes allow them."""
    dispatcher.enable_caching()
    with suppress(ImportError, AttributeError, TypeError):
        if isinstance(dispatcher._cache, _checked_cache().__base__):
            dispatcher._cache = _checked_cache()(function)


@cache
def _checked_cache() -> Any:
    """Return a class of numba cache that takes a damaged file for a missing one."""
    from numba.core import caching, serialize

    class CheckedEntries(caching.CompileResultCacheImpl):  # type: ignore[misc]
        """Stores a checksum with each entry, since damaged machine code may load, then crash."""

        def reduce(self, *given: Any) -> tuple[int, bytes]:
            content = serialize.dumps(super().reduce(*given))
            return zlib.crc32(content), content

        def rebuild(self, context: Any, entry: tuple[int, bytes]) -> Any:
            checksum, content = entry
            if zlib.crc32(content) != checksum:
                raise ValueError("The cached code is damaged.")
            return super().rebuild(context, pickle.loads(content))

    class CheckedCache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = CheckedEntries

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            self.function_name = function.__name__

        def load_overload(self, *given: Any) -> Any:
            ahead.wait_for(self.function_name)
            try:
                return super().load_overload(*given)
            except Exception:  # unpickling damaged bytes can raise anything
                try:
                    self.flush()  # saving reads the index too
                except OSError:
                    self.disable()
                return None

        def save_overload(self, *given: Any) -> None:
            try:
                super().save_overload(*given)
            except OSError as error:  # such as a full disk; the compiled code is in memory
                _tell_of_failure(error.strerror or str(error))
                # numba writes the index first, which may now name a file with older code.
                with suppress(OSError, AttributeError):
                    os.unlink(self._cache_file._index_path)
                self.disable()

    return CheckedCache


@cache
def _listen() -> None:
    from numba.core import event

    class CompileListener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if notice := _notices.get(started.data["dispatcher"]):
                _tell(notice)
                is_of_core = started.data["dispatcher"].py_func.__module__.startswith("srcframe.")
                if is_of_core and notice == _KEPT and _is_first_on_machine():
                    ahead.start()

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


@cache
def _tell_of_failure(reason: str) -> None:
    with suppress(OSError):  # the error stream may go to the same full disk
        print(_FAILED.format(reason=reason), file=sys.stderr, flush=True)


@cache
def _is_first_on_machine() -> bool:
    """Whether this process is the first to ask, so that one worker speaks for all.

    It locks this file, which needs no folder to write to.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        # Left open, since the lock must last as long as the process.
        fcntl.flock(os.open(__file__, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
