"""Dynamic time warping, compiled."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._numerics.jit import compiled
from srcframe._numerics.layout import LANES, aligned, as_columns
from srcframe._numerics.vectors import least, load, store, zeros


@compiled
def warping_paths(
    curves: Floats, templates: Floats, penalty: float, band: int, paths: Floats
) -> None:
    """Fill paths (P, n) with the point of each template (P, n, D) that each point of a curve meets.

    From one point to the next a path moves on by 0, 1 or 2 points, and pays `penalty` unless by 1.
    It stays within `band` points of the diagonal, and its ends are free.
    """
    n, width = curves.shape[1], 2 * band + 1
    totals = np.full((n, width + 2), np.inf)  # by the lead over the diagonal, with a margin
    for p in range(len(paths)):
        for i in range(n):
            for c in range(width):
                j, cost = min(max(i + c - band, 0), n - 1), 0.0
                for a in range(curves.shape[2]):
                    cost += (curves[p, i, a] - templates[p, j, a]) ** 2
                if i:
                    turning = min(totals[i - 1, c], totals[i - 1, c + 2]) + penalty
                    cost += min(totals[i - 1, c + 1], turning)
                else:
                    cost += penalty * abs(c - band)
                totals[i, c + 1] = cost
        c = int(np.argmin(totals[n - 1]))
        for i in range(n - 1, -1, -1):
            paths[p, i] = i + c - 1 - band
            if i and min(totals[i - 1, c - 1], totals[i - 1, c + 1]) + penalty < totals[i - 1, c]:
                c += 1 if totals[i - 1, c + 1] < totals[i - 1, c - 1] else -1


def pinned_paths(
    curves: Floats, targets: Floats, penalty: float, paths: Floats, costs: Floats
) -> None:
    """Fill paths (P, n) with the point of each target (P, n, D) that each point of a curve meets.

    A path joins the first points to the last, at any slope, and each step off the diagonal costs
    `penalty`. Where a point meets several, `paths` gets their mean. `costs` (P,) gets the totals.
    """
    n = curves.shape[1]
    totals = aligned(n + 1, n + 1, LANES)
    totals[0], totals[:, 0], totals[0, 0] = np.inf, np.inf, 0.0
    for first in range(0, len(paths), LANES):
        own = slice(first, first + LANES)
        one, other = (
            as_columns(each[own].transpose(1, 2, 0), first=0) for each in (curves, targets)
        )
        _eight_pinned_paths(one, other, float(penalty), totals, paths[own], costs[own])


@compiled
def _eight_pinned_paths(
    curves: Floats, targets: Floats, penalty: float, totals: Floats, paths: Floats, costs: Floats
) -> None:
    """Match curves and targets (n, D, 8) side by side, and trace back the paths that are wanted."""
    n = len(curves)
    for i in range(n):
        reached = load(totals, i + 1, 0)
        for j in range(n):
            cost = zeros()
            for a in range(curves.shape[1]):
                difference = load(curves, i, a) - load(targets, j, a)
                cost += difference * difference
            turning = least(load(totals, i, j + 1), reached) + penalty
            reached = cost + least(load(totals, i, j), turning)
            store(reached, totals, i + 1, j + 1)
    for p in range(len(paths)):
        costs[p], j = totals[n, n, p], n - 1
        for i in range(n - 1, -1, -1):
            last = j
            while j and totals[i + 1, j, p] + penalty < min(
                totals[i, j, p], totals[i, j + 1, p] + penalty
            ):
                j -= 1
            paths[p, i] = (j + last) / 2
            if j and totals[i, j, p] <= totals[i, j + 1, p] + penalty:
                j -= 1
