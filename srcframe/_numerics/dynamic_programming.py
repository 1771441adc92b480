"""Dynamic time warping, compiled."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._numerics.jit import compiled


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


@compiled
def pinned_paths(
    curves: Floats, targets: Floats, penalty: float, paths: Floats, costs: Floats
) -> None:
    """Fill paths (P, n) with the point of each target (P, n, D) that each point of a curve meets.

    A path joins the first points to the last, at any slope, and each step off the diagonal costs
    `penalty`. Where a point meets several, `paths` gets their mean. `costs` (P,) gets the totals.
    """
    n = curves.shape[1]
    totals = np.full((n + 1, n + 1), np.inf)
    totals[0, 0] = 0.0
    for p in range(len(paths)):
        for i in range(n):
            for j in range(n):
                cost = 0.0
                for a in range(curves.shape[2]):
                    cost += (curves[p, i, a] - targets[p, j, a]) ** 2
                turning = min(totals[i, j + 1], totals[i + 1, j]) + penalty
                totals[i + 1, j + 1] = cost + min(totals[i, j], turning)
        costs[p], j = totals[n, n], n - 1
        for i in range(n - 1, -1, -1):
            last = j
            while j and totals[i + 1, j] + penalty < min(totals[i, j], totals[i, j + 1] + penalty):
                j -= 1
            paths[p, i] = (j + last) / 2
            if j and totals[i, j] <= totals[i, j + 1] + penalty:
                j -= 1
