"""How a fit shares its work among cores and machines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

from srcframe._engine.steps import Steps
from srcframe._numerics.one_core import one_core

T = TypeVar("T")


def cores(n_jobs: int | None) -> int:
    """On this machine, counted as joblib counts them."""
    return 1 if n_jobs is None else n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1)


def share_out(
    work: Callable[..., T], steps: Steps, tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[T]:
    """`work(steps, *task)` for each task in order: on a worker each, or here with all threads."""
    if len(tasks) < 2 or effective_n_jobs(n_jobs) == 1:
        return (work(steps, *task) for task in tasks)
    alone = replace(steps, data=replace(steps.data, threads=1))
    # A memory map would be read-only, and so another type to compile for.
    parallel = Parallel(n_jobs, return_as="generator", batch_size=1, max_nbytes=None)
    return parallel(delayed(_on_one_core)(work, alone, *task) for task in tasks)


def _on_one_core(work: Callable[..., T], *arguments: Any) -> T:
    with one_core():
        return work(*arguments)


def one_library_thread() -> Any:
    """The libraries' own threads only slow matrices this small, and would vary the rounding."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
