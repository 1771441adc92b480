"""How subjects' curves become lines: where they break, and how faint they are."""

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._charts.chart import Paths
from srcframe._charts.style import Look, colour, dashes

# In a shorter curve a long step is more likely the schedule of visits than a gap.
_DENSE = 20


def unbroken(own: Ints, times: Floats) -> list[Ints]:
    """A curve's rows, cut at its long gaps, where a line would invent values."""
    if len(own) >= _DENSE and (steps := np.diff(times[own])).any():
        longest = max(5 * np.median(steps[steps > 0]), 0.05 * steps.sum())
        return np.split(own, 1 + np.flatnonzero(steps > longest))
    return [own] if len(own) else []


def wrap(times: Floats, values: Floats, period: float) -> list[tuple[Floats, Floats]]:
    """Cut a line at each multiple of the period, and move the parts to between 0 and the period.

    A part runs on to the edge at which the next one comes back in.
    """
    turns = np.floor(times / period)
    parts = []
    for turn in range(int(turns.min()), int(turns.max()) + 1):
        edges, own = period * np.array([turn, turn + 1]), turns == turn
        kept = np.r_[turn > turns.min(), np.ones(own.sum(), dtype=bool), turn < turns.max()]
        first, last = np.interp(edges, times, values)
        along = np.r_[edges[0], times[own], edges[1]] - edges[0]
        parts.append((along[kept], np.r_[first, values[own], last][kept]))
    return parts


def stroke(mark: Paths, overlaid: bool) -> Look:
    """The look of a cluster's curves: the more, the fainter."""
    alpha = float(np.clip(2.6 / np.sqrt(max(len(mark.paths), 1)), 0.03, 0.85))
    first = next((path for path in mark.paths if len(path) > 1), None)
    width = 0.35 if first is not None and _is_jagged(first) else 0.9
    return Look(colour(mark.cluster), width, dashes(mark.cluster) if overlaid else (), alpha=alpha)


def _is_jagged(path: Floats) -> bool:
    """Whether a path crosses its range so often that many like it would merge into a blot."""
    return bool(np.any(np.abs(np.diff(path, axis=0)).sum(axis=0) > 20 * np.ptp(path, axis=0)))
