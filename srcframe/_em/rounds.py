"""Progress within one long fit. Each run of EM on a large cohort is a stage, called a round."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise

from srcframe._parallel.workers import Progress

# Fewer curves have many short runs, one for each start, which would only flicker.
_LEAST_CURVES = 1000
# The share of its gain that an iteration is taken to pass on, until the run shows its own.
_FIRST_RATE = 0.5
_SLOWEST_RATE = 0.95


class _Rounds:
    """Passes a fit's progress on, and adds rounds while its stage has just one step."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._is_wanted = progress, False
        self._count, self._trace = 0, list[float]()

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._is_wanted = total == 1
        self._progress(stage, done, total)

    def note(self, trace: list[float], enough: float, max_iter: int) -> None:
        if not self._is_wanted:
            return
        if trace is not self._trace:
            self._count, self._trace = self._count + 1, trace
        total = min(len(trace) + iterations_left(trace, enough), max_iter)
        self._progress(f"Fitting, round {self._count}", len(trace) - 1, total - 1)


_current: ContextVar[_Rounds | None] = ContextVar("rounds", default=None)


@contextmanager
def with_rounds(progress: Progress | None) -> Iterator[Progress]:
    """Yield the function to which a fit in this block should report."""
    rounds = None if progress is None else _Rounds(progress)
    token = _current.set(rounds)
    try:
        yield rounds or (lambda *_: None)
    finally:
        _current.reset(token)


def note_iteration(trace: list[float], enough: float, max_iter: int, n_curves: int) -> None:
    """Report that a run is about to take another iteration."""
    if n_curves >= _LEAST_CURVES and (rounds := _current.get()):
        rounds.note(trace, enough, max_iter)


def iterations_left(trace: list[float], enough: float) -> int:
    """How many until a gain is below `enough`, if the gains go on shrinking as they have done."""
    gains = [later - earlier for earlier, later in pairwise(trace)]
    if not gains or not 0 < enough < gains[-1] < math.inf:
        return 1
    # Over the whole run, since a full E-step swells a single gain.
    is_known = len(gains) > 1 and 0 < gains[0] < math.inf
    rate = (gains[-1] / gains[0]) ** (1 / (len(gains) - 1)) if is_known else _FIRST_RATE
    return math.ceil(math.log(enough / gains[-1]) / math.log(min(rate, _SLOWEST_RATE)))
