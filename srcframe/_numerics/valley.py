"""Looks for a valley in the density of points on a line, between two given groups of them.

A density with one mode is nowhere between two stretches lower than in both. So each stretch between
the groups' medians is compared with the core of either group, by the likelihood ratio of two
Poisson rates. Unlike Hartigan's dip, this finds a wide gap beside a group of only a few points.
"""

from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._rules import SHALLOWEST_VALLEY

# A core is the middle half of its group, but has this many points if the group has.
_LEAST_CORE = 8
# A valley begins and ends with a wide step between points, so only the widest are tried.
_MOST_STEPS = 100


class Valley(NamedTuple):
    score: float
    """The signed root of the likelihood ratio statistic, less a penalty for the scan."""
    density: float
    """The density in the valley, over that in the thinner of the two cores."""


_NONE = Valley(-5.0, 1.0)


def deepest_valley(lower: Floats, upper: Floats, others: Floats) -> Valley:
    """The stretch between two groups that is most clearly thinner than both. `others` count too."""
    points = np.sort(np.concatenate([lower, upper, others]))
    # Ties are spread a little, so that each point has a rank and each stretch a width.
    jitter = 1e-9 * np.ptp(points) * np.linspace(0, 1, len(points))
    first, left, last = points.searchsorted(_core(lower), "right") - 1
    begin, right, end = points.searchsorted(_core(upper))
    first, end = points.searchsorted(points[first]), points.searchsorted(points[end], "right") - 1
    points, steps = points + jitter, np.arange(left, right)
    steps = np.sort(steps[np.argsort(points[steps] - points[steps + 1])[:_MOST_STEPS]])
    starts, stops = (steps[places] for places in np.triu_indices(len(steps)))
    stops = stops + 1
    cores = np.minimum(starts, last), np.maximum(stops, begin)
    if not (is_valid := (cores[0] > first) & (cores[1] < end)).any():
        return _NONE

    def stretch(start: Ints | int, stop: Ints | int) -> tuple[Floats, Floats]:
        return (1.0 * stop - start)[is_valid], (points[stop] - points[start])[is_valid]  # type: ignore[index]

    count, width = stretch(starts, stops)
    sides = stretch(first, cores[0]), stretch(cores[1], end)
    roots = [_signed_root(*side, count, SHALLOWEST_VALLEY * width) for side in sides]
    # Dümbgen and Walther (2008): of many narrow stretches, some are nearly empty by chance.
    scores = np.minimum(*roots) - np.sqrt(2 + 2 * np.log((points[right] - points[left]) / width))
    best = scores.argmax()
    thinner = min(side[0][best] / side[1][best] for side in sides)
    return Valley(max(float(scores[best]), _NONE.score), float(count[best] / width[best] / thinner))


def _core(group: Floats) -> Floats:
    """The first point of the group's core, its median, and its last point."""
    n = len(group)
    outer = min(n // 4, max(n - _LEAST_CORE, 0) // 2)
    return np.sort(group)[[outer, n // 2, n - 1 - outer]]


def _signed_root(count: Floats, width: Floats, rival: Floats, rival_width: Floats) -> Floats:
    """The root of the deviance between two Poisson rates; positive where the first is higher."""
    rate, rival_rate = count / width, rival / rival_width
    pooled = (count + rival) / (width + rival_width)
    deviance = 2 * (count * np.log(rate / pooled) + rival * np.log(rival_rate / pooled))
    return np.sign(rate - rival_rate) * np.sqrt(np.maximum(deviance, 0))
