"""Dynamic time warping between all pairs of two sets of curves, compiled."""

import numpy as np
from numpy.typing import NDArray

from srcframe.seams import compiled

Singles = NDArray[np.float32]


@compiled
def warping_costs(
    first: Singles, second: Singles, band: int, penalty: float, costs: Singles
) -> None:
    """Fill costs (A, B) for curves `first` (A, n, D) and `second` (n, D, B).

    A path stays within `band` points of the diagonal, and pays `penalty` for each step off its
    direction. The inner loops run over the curves of `second`, and so vectorise.
    """
    n, n_coordinates, count = second.shape
    before, totals = np.empty((n + 1, count), np.float32), np.empty((n + 1, count), np.float32)
    squares, turn = np.empty(count, np.float32), np.float32(penalty)
    squares.fill(0.0)
    for curve in range(len(first)):
        before.fill(np.inf)
        totals.fill(np.inf)
        before[0].fill(0.0)
        for i in range(n):
            totals[max(i - band, 0)].fill(np.inf)
            for j in range(max(i - band, 0), min(i + band + 1, n)):
                for a in range(1, n_coordinates):
                    value, others = first[curve, i, a], second[j, a]
                    for p in range(count):
                        square = (value - others[p]) * (value - others[p])
                        squares[p] = square if a == 1 else square + squares[p]
                value, others = first[curve, i, 0], second[j, 0]
                diagonal, above, left, reached = before[j], before[j + 1], totals[j], totals[j + 1]
                for p in range(count):
                    turning = (above[p] if above[p] < left[p] else left[p]) + turn
                    cost = squares[p] + (value - others[p]) * (value - others[p])
                    reached[p] = cost + (diagonal[p] if diagonal[p] < turning else turning)
            before, totals = totals, before
        for p in range(count):
            costs[curve, p] = before[n, p]
