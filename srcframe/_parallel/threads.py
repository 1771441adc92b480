"""Threads for starts and for chunks. The compiled loops release the interpreter's lock."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from threading import current_thread
from typing import TypeVar

S = TypeVar("S")
T = TypeVar("T")

_NAME = "srcframe"


def in_threads(work: Callable[[S], T], items: Sequence[S], threads: int) -> Iterator[T]:
    """Yield `work` of every item, in order. A call from inside such work starts no more threads."""
    if threads == 1 or len(items) < 2 or current_thread().name.startswith(_NAME):
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads, _NAME) as pool:
        # Only a few results wait at a time, since each may be large.
        waiting: deque[Future[T]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 4 * threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
