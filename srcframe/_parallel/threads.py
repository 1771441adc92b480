"""Threads for starts, chunks and parts of a pass. The compiled loops release Python's lock."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise
from threading import current_thread
from typing import TypeVar

import numpy as np

from srcframe._arrays import Ints

S = TypeVar("S")
T = TypeVar("T")

_NAME = "srcframe"
# A thread takes longer to wake than a compiled loop takes for so many numbers.
_LEAST_PART = 100_000


def in_threads(work: Callable[[S], T], items: Sequence[S], threads: int) -> Iterator[T]:
    """Yield `work` of every item, in order. A call from inside such work starts no more threads."""
    if len(items) < 2 or _usable(threads) == 1:
        yield from map(work, items)
        return
    # Only a few results wait at a time, since each may be large.
    waiting: deque[Future[T]] = deque()
    try:
        for item in items:
            waiting.append(_pool(threads).submit(work, item))
            if len(waiting) > 4 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        wait([future for future in waiting if not future.cancel()])


def in_parts(work: Callable[[int, int], None], cuts: Ints, cost: float, threads: int) -> None:
    """Run `work(first, last)` on even parts of the items from 0 to the last of the allowed `cuts`.

    An item takes `cost` numbers. The result must not depend on the parts.
    """
    count = min(_usable(threads), int(cuts[-1] * cost / _LEAST_PART))
    if count < 2:
        work(0, int(cuts[-1]))
        return
    nearest = np.abs(cuts - np.linspace(0, cuts[-1], count + 1)[:, None]).argmin(axis=1)
    own, *others = pairwise(sorted(set(cuts[nearest].tolist())))
    futures = [_pool(threads).submit(work, *part) for part in others]
    try:
        work(*own)
    finally:
        wait(futures)
    for future in futures:
        future.result()


def _usable(threads: int) -> int:
    return 1 if threads == 1 or current_thread().name.startswith(_NAME) else threads


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """The threads stay, since a fit hands out thousands of short pieces of work."""
    return ThreadPoolExecutor(threads, _NAME)


if hasattr(os, "register_at_fork"):  # a forked process has the pools but not their threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
