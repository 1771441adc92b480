"""Compiled recursions on small matrices, where a library call would cost more than the work."""

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._numerics.jit import compiled


@compiled
def kalman_gains(
    states: tuple[int, ...],
    transitions: Floats,
    added: Floats,
    amplitude: float,
    noise: float,
    offsets: Ints,
    repeats: Floats,
    weights: Floats,
    gains: Floats,
) -> None:
    """Fill `weights` and `gains` along the grids. `amplitude` and `noise` are variances.

    A value is the mean of `repeats` observations, and a gap has none. The length of `states`
    is known when this is compiled, which lets the small loops unroll.
    """
    size = len(states)
    covariance, carried = np.empty((size, size)), np.empty((size, size))
    for grid in range(len(offsets) - 1):
        covariance.fill(0.0)
        for t in range(np.uint32(offsets[grid]), np.uint32(offsets[grid + 1])):
            for i in range(size):
                for j in range(size):
                    total = 0.0
                    for k in range(size):
                        total += transitions[t, i, k] * covariance[k, j]
                    carried[i, j] = total
            for i in range(size):
                for j in range(i + 1):
                    total = amplitude * added[t, i, j]
                    for k in range(size):
                        total += carried[i, k] * transitions[t, j, k]
                    covariance[i, j] = covariance[j, i] = total
            variance = covariance[0, 0] + noise / max(repeats[t], 1.0)
            precision = 1 / variance if repeats[t] else 0.0
            weights[t] = np.sqrt(precision)
            for i in range(size):
                gains[t, i] = covariance[i, 0] * precision
            for i in range(size):
                for j in range(size):
                    covariance[i, j] -= gains[t, i] * gains[t, j] * variance


@compiled
def resample(times: Floats, values: Floats, offsets: Ints, coarse_curves: Floats) -> None:
    """Add each curve, joined by straight lines, to coarse_curves (N, D, n) on a grid from 0 to 1.

    A long curve is averaged about each point of the grid, lest that catch only its noise.
    """
    size, seen = coarse_curves.shape[2], np.empty(len(times), dtype=np.int64)
    for i in range(len(coarse_curves)):
        for a in range(values.shape[1]):
            count, j = 0, 0
            for row in range(offsets[i], offsets[i + 1]):
                seen[count] = row
                count += not np.isnan(values[row, a])
            each = min(-(-count // size), 16)
            for point in range(size):
                for part in range(each):
                    t = (point + (part + 0.5) / each - 0.5) / (size - 1)
                    while j < count - 1 and times[seen[j + 1]] <= t:
                        j += 1
                    left, right = seen[j], seen[min(j + 1, count - 1)]
                    value = values[left, a]
                    if times[left] < t < times[right]:
                        share = (t - times[left]) / (times[right] - times[left])
                        value += share * (values[right, a] - value)
                    coarse_curves[i, a, point] += value / each
