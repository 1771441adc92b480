"""Many subjects' curves as one artist."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from srcframe._arrays import Floats, Ints
from srcframe.plots._style import colour, dashes, marker

# In a shorter curve a long step is more likely the schedule of visits than a gap.
_DENSE = 20


def unbroken(rows: list[Ints], times: Floats) -> list[Ints]:
    """Each subject's rows, cut at its long gaps, where a line would invent values."""
    pieces = []
    for own in rows:
        if len(own) >= _DENSE and (steps := np.diff(times[own])).any():
            longest = max(5 * np.median(steps[steps > 0]), 0.05 * steps.sum())
            pieces += np.split(own, 1 + np.flatnonzero(steps > longest))
        elif len(own):
            pieces.append(own)
    return pieces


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


def draw_lines(panel: Any, paths: list[Floats], cluster: int, overlaid: bool) -> None:
    """Draw paths of shape (n, 2) or (n, 3): the more, the fainter. A lone point is a dot."""
    alpha = float(np.clip(2.6 / np.sqrt(max(len(paths), 1)), 0.03, 0.85))
    if lines := [path for path in paths if len(path) > 1]:
        stroke: dict[str, Any] = {
            "color": colour(cluster),
            "alpha": alpha,
            "linewidth": 0.35 if _is_jagged(lines[0]) else 0.9,
            "linestyle": dashes(cluster) if overlaid else "-",
        }
        if panel.name == "3d":
            panel.add_collection(Line3DCollection(lines, **stroke), autolim=False)
        else:
            panel.add_collection(LineCollection(lines, **stroke))
    if dots := [path[0] for path in paths if len(path) == 1]:
        panel.plot(*np.transpose(dots), marker(cluster), markersize=3, color=colour(cluster))


def _is_jagged(path: Floats) -> bool:
    """Whether a path crosses its range so often that many like it would merge into a blot."""
    return bool(np.any(np.abs(np.diff(path, axis=0)).sum(axis=0) > 20 * np.ptp(path, axis=0)))
