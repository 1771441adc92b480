"""The loops that thin a curve and match its points to a shape's, compiled."""

import numpy as np

from srcframe.seams import compiled
from srcframe_plugins._types import Floats, Ints


@compiled
def runs_within(points: Floats, radius: float) -> Ints:
    """Number the runs of points that stay within `radius` of their first. The ends stand alone."""
    runs, first = np.zeros(len(points), np.int64), 0
    for row in range(1, len(points)):
        distance = 0.0
        for a in range(points.shape[1]):
            distance += (points[row, a] - points[first, a]) ** 2
        runs[row] = runs[row - 1]
        if distance > radius**2 or row == 1 or row == len(points) - 1:
            runs[row], first = runs[row] + 1, row
    return runs


@compiled
def correspond(paths: Floats, goals: Floats, starts: Ints, closed: bool, fineness: int) -> Floats:
    """Find the places along each path, in order, that lie nearest to its goal's points.

    A path has `fineness` steps to each of its goal's. From one point to the next, the place moves
    on by at least one step and at most `fineness` squared, and it strays from even progress by at
    most a quarter of the path. Open ends meet; closed ones may move a little from `starts`.
    """
    n, size, width = goals.shape
    length = paths.shape[1]
    band, play = length // 4, 2 * fineness if closed else 0
    places, total = np.empty((n, size)), np.empty((size, 2 * band + 1))
    costs, count = np.empty(2 * band + 1), 2 * band + 1
    # Each coordinate in a row, with room for the band at both ends, so that the loops vectorise.
    padded = np.empty((width, fineness * size + count))
    for p in range(n):
        for k in range(padded.shape[1]):
            i = starts[p] + k - band
            for a in range(width):
                padded[a, k] = paths[p, i % length, a] if closed or 0 <= i < length else np.inf
        for j in range(size):
            costs[:] = np.inf
            if j == 0:
                costs[band - play : band + play + 1] = 0.0
            else:
                for lag in range(fineness - fineness**2, fineness):
                    earlier, later = total[j - 1, max(lag, 0) :], costs[max(-lag, 0) :]
                    for k in range(count - abs(lag)):
                        later[k] = earlier[k] if earlier[k] < later[k] else later[k]
            for a in range(width):
                window, goal = padded[a, fineness * j :], goals[p, j, a]
                for k in range(count):
                    costs[k] += (window[k] - goal) ** 2
            for k in range(count):
                total[j, k] = costs[k]
        low, high = band - play, band + play + 1
        for j in range(size - 1, -1, -1):
            k = low
            for other in range(low, high):
                if total[j, other] < total[j, k]:
                    k = other
            low, high = max(k + fineness - fineness**2, 0), min(k + fineness, 2 * band + 1)
            i = starts[p] + fineness * j + k - band
            # Slide along the tangent, so that the grid does not limit the precision.
            along, square = 0.0, 0.0
            if closed or 0 < i < length - 1:
                for a in range(width):
                    tangent = (paths[p, (i + 1) % length, a] - paths[p, (i - 1) % length, a]) / 2
                    along += tangent * (goals[p, j, a] - paths[p, i % length, a])
                    square += tangent**2
            places[p, j] = i + (min(max(along / square, -0.5), 0.5) if square > 0 else 0.0)
    return places
