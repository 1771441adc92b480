"""The progress bar, and the time that remains."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

# An estimate from less work than this is mostly one of the time to start up.
_LEAST_SECONDS = 3.0


class Pace:
    """Estimates the time left in the present stage from its mean pace so far."""

    def __init__(self) -> None:
        self._stage: tuple[str, int] | None = None
        # The time and the steps done, at the start of the measurement and at the last step.
        self._first = self._last = (0.0, 0)

    def record(self, stage: str, done: int, total: int, now: float) -> None:
        # A resumed study leaps over the fits that it has kept, which says nothing of the pace.
        is_leap = self._last[1] == 0 and done > 1
        is_new = self._stage is None or stage != self._stage[0]
        if is_new or done < self._last[1] or is_leap:
            self._first = self._last = now, done
        elif done > self._last[1]:
            self._last = now, done
        self._stage = stage, total

    def text(self, now: float) -> str:
        """The time left in round words; empty if it is unknown, or has run out."""
        (began, before), (latest, done) = self._first, self._last
        if self._stage is None or done == before or now - began < _LEAST_SECONDS:
            return ""
        left = (latest - began) / (done - before) * (self._stage[1] - done) - (now - latest)
        if left <= 0:
            return ""
        if left < 55:
            return f"about {5 * max(round(left / 5), 1)} s left"
        hours, minutes = divmod(round(left / 60), 60)
        return f"about {f'{hours} h ' if hours else ''}{minutes} min left"


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    """Yield a function of (stage, done, total) that draws a bar; None unless on a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        ProgressColumn,
        Task,
        TaskProgressColumn,
        TextColumn,
        TimeElapsedColumn,
    )
    from rich.text import Text

    pace = Pace()

    class TimeLeftColumn(ProgressColumn):
        def render(self, task: Task) -> Text:
            return Text(pace.text(monotonic()))

    def progress(stage: str, done: int, total: int) -> None:
        pace.record(stage, done, total, monotonic())
        bar.update(task, description=stage, completed=done, total=total)
        # rich would stop the clock at the end of the first stage.
        bar.tasks[0].finished_time = None

    columns = [TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()]
    columns += [TimeElapsedColumn(), TimeLeftColumn()]
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Working", total=None)
        yield progress
