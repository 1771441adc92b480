"""A joblib backend on a Dask client.

joblib's own waits for ever for a task that the scheduler has given up, keeps large arguments on
one worker, whose death loses them, and works locally if the cluster has a single thread.
"""

import pickle
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import cloudpickle
from distributed import KilledWorker
from joblib.parallel import ParallelBackendBase, SequentialBackend

from srcframe._errors import FitError, InputError
from srcframe._parallel.one_core import one_core
from srcframe.seams._registry import installed

_SAME = "Install the same releases of srcframe and its plug-ins on every machine of the cluster."
_AGAIN = "then run again; given the same folder for results, a study resumes."


class DaskBackend(ParallelBackendBase):  # type: ignore[misc]
    supports_retrieve_callback = True
    default_n_jobs = -1

    def __init__(self, client: Any, address: str) -> None:
        super().__init__(nesting_level=0)
        self._client, self._address = client, address
        self._pending: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        """Return the number of workers, but at least 2: given 1, joblib would do the work here."""
        try:
            return max(len(self._client.nthreads()), 2)
        except Exception as error:
            raise self._explained(error) from error

    def get_nested_backend(self) -> tuple[Any, int]:
        return SequentialBackend(nesting_level=1), 1

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        try:
            # As bytes, so that only a worker unpacks the task, and can say what it lacks.
            future = self._client.submit(_work, cloudpickle.dumps(func), _releases(), pure=False)
        except Exception as error:  # raised from joblib's callback, it would be lost
            future = Future()
            future.set_exception(error)
        self._pending.add(future)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        try:
            return future.result()
        except _TaskError as wrapper:
            raise wrapper.args[0] from wrapper
        except InputError:
            raise
        except Exception as error:
            raise self._explained(error) from error
        finally:
            self._pending.discard(future)

    def abort_everything(self, ensure_ready: bool = True) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.cancel(list(self._pending))

    def _explained(self, error: Exception) -> FitError:
        if isinstance(error, KilledWorker):
            return FitError(
                f"Each worker of {self._address} that tried one of the fits died, most likely for "
                f"lack of memory. Give the workers more, {_AGAIN}"
            )
        reason = getattr(error, "reason", None)  # of a cancelled task, without its key
        cause = str(reason or error.__cause__ or error).strip().partition("\n")[0]
        return FitError(
            f"The Dask cluster at {self._address} failed ({cause}). Check that its scheduler runs "
            f"and has srcframe installed, {_AGAIN}"
        )


class _TaskError(Exception):
    """Holds an error of the task itself, which must not be blamed on the cluster."""


def _work(task: bytes, releases: dict[str, str]) -> Any:
    for package, own in _releases().items():
        if releases.get(package, own) != own:
            raise InputError(f"A worker has {package} {own}, not {releases[package]}. {_SAME}")
    try:
        function = pickle.loads(task)
    except (ImportError, AttributeError) as error:
        raise InputError(f"A worker lacks code that the fit needs ({error}). {_SAME}") from None
    with one_core():
        try:
            return function()
        except Exception as error:
            raise _TaskError(error) from None


@cache
def _releases() -> dict[str, str]:
    """Return the installed versions of srcframe and of the packages with plug-ins."""
    releases = {}
    for package in {"srcframe", *(entry.package for entry in installed().entries)}:
        with suppress(PackageNotFoundError):
            releases[package] = version(package)
    return releases
