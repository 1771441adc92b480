"""How a fit shares its work among cores and machines."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, Protocol, Self, TypeVar, runtime_checkable

from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

from srcframe._parallel.one_core import one_core

T = TypeVar("T")
Progress = Callable[[str, int, int], None]


@runtime_checkable
class Threaded(Protocol):
    """An argument of shared work that says how many threads the work may start."""

    def on_one_thread(self) -> Self: ...


def cores(n_jobs: int | None) -> int:
    """On this machine, counted as joblib counts them."""
    return 1 if n_jobs is None else n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1)


def share_out(
    work: Callable[..., T], common: object, tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[T]:
    """Run `work(common, *task)` for each task in order: on workers, or here with all threads."""
    if len(tasks) < 2 or effective_n_jobs(n_jobs) == 1:
        return (work(common, *task) for task in tasks)
    alone = common.on_one_thread() if isinstance(common, Threaded) else common
    # A memory map would be read-only, and so another type to compile for.
    parallel = Parallel(n_jobs, return_as="generator", batch_size=1, max_nbytes=None)
    return parallel(delayed(_on_one_core)(work, alone, *task) for task in tasks)


def collect(results: Iterable[T], stage: str, total: int, progress: Progress) -> list[T]:
    """List the results, and report progress after each."""
    collected = []
    for result in results:
        collected.append(result)
        progress(stage, len(collected), total)
    return collected


def _on_one_core(work: Callable[..., T], *arguments: Any) -> T:
    with one_core():
        return work(*arguments)


def one_library_thread() -> Any:
    """The libraries' own threads only slow matrices this small, and would vary the rounding."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
