"""A first guess of how far along a common course each subject of a cohort is.

If everyone follows one rising or falling course, the speed at each level can be read from the
subjects who are seen there. The time between two levels is the integral of one over that speed.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from srcframe._arrays import Floats, owners_of
from srcframe._prepare.data import Data

# The speed is estimated in so many ranges of the level, each with as many subjects.
_RANGES = 6
# A plateau is crossed at this share of the mean speed, or it would last for ever.
_LEAST_SPEED = 0.3
# In standard errors: the mean speed must exceed this, and no range may run back by as much.
_CLEAR = 3.0


def stages_of(data: Data) -> Floats | None:
    """How far each curve is ahead of the mean, (N,); None unless the course is monotone."""
    owners, counts = owners_of(data.offsets), np.maximum(np.diff(data.offsets), 1)
    middles = np.bincount(owners, data.times, len(data)) / counts
    elapsed = data.times - middles[owners]
    # The coordinates are added up, each weighted by its trend within subjects.
    trends = np.nansum(elapsed[:, None] * data.values, axis=0)
    weights = np.abs(trends) * ~np.isnan(data.values)
    values = np.nansum(data.values * trends, axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
    levels, rises, spans = (
        np.bincount(owners, each, len(data))[data.seen].astype(float)
        for each in (values / counts[owners], elapsed * values, elapsed**2)
    )
    ranges = np.array_split(np.argsort(levels, kind="stable"), _RANGES)
    if not all(spans[rows].any() for rows in ranges):
        return None
    (mean, error), speeds = _speed(rises, spans), [_speed(rises[r], spans[r]) for r in ranges]
    if mean <= _CLEAR * error or any(own < -_CLEAR * sd for own, sd in speeds):
        return None
    centres, grid = [levels[r].mean() for r in ranges], np.linspace(min(levels), max(levels), 200)
    speed = np.interp(grid, centres, np.maximum([own for own, _ in speeds], _LEAST_SPEED * mean))
    reached = np.interp(levels, grid, cumulative_trapezoid(1 / speed, grid, initial=0))
    stages = np.zeros(len(data))
    stages[data.seen] = reached - middles[data.seen] - np.mean(reached - middles[data.seen])
    return stages


def _speed(rises: Floats, spans: Floats) -> tuple[float, float]:
    """The slope that these subjects have in common, and its robust standard error."""
    slope = rises.sum() / spans.sum()
    return slope, np.linalg.norm(rises - slope * spans) / spans.sum()
