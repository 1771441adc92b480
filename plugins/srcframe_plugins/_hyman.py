"""Monotone cubic Hermite interpolation and its Jacobian, compiled."""

import numpy as np

from srcframe._numerics.jit import compiled
from srcframe_plugins._types import Floats, Ints


@compiled
def interpolate(
    knots: Floats,
    spline_slopes: Floats,
    images: Floats,
    fixed_ends: bool,
    times: Floats,
    offsets: Ints,
    warped: Floats,
    jacobian: Floats,
) -> None:
    """Fill `warped` and `jacobian` for the warps that take `knots` to each row of `images`.

    Outside the knots a warp goes on with slope 1.
    """
    size, skipped = len(knots), int(fixed_ends)
    # Each filtered slope is linear in the images: `rule` holds the weights that apply.
    rule, slopes = np.empty((size, size)), np.empty(size)
    for p in range(len(images)):
        y = images[p]
        for j in range(size):
            slope = 0.0
            for i in range(size):
                rule[j, i] = spline_slopes[j, i]
                slope += rule[j, i] * y[i]
            for side in range(max(j - 1, 0), min(j, size - 2) + 1):
                weight = 3 / (knots[side + 1] - knots[side])
                limit = weight * (y[side + 1] - y[side])
                if slope > limit or slope < 0:
                    for i in range(size):
                        rule[j, i] = 0.0
                    if slope > 0:
                        rule[j, side], rule[j, side + 1] = -weight, weight
                    slope = limit if slope > 0 else 0.0
            slopes[j] = slope

        j = 0
        for row in range(offsets[p], offsets[p + 1]):
            t = min(max(times[row], 0.0), 1.0)
            while j < size - 2 and t > knots[j + 1]:
                j += 1
            while t < knots[j]:
                j -= 1
            width = knots[j + 1] - knots[j]
            u = (t - knots[j]) / width
            rise = u * u * (3 - 2 * u)
            left, right = width * u * (1 - u) * (1 - u), width * u * u * (u - 1)
            inside = y[j] + rise * (y[j + 1] - y[j]) + left * slopes[j] + right * slopes[j + 1]
            warped[row] = inside + (times[row] - t)
            for column in range(size - 2 * skipped):
                i = column + skipped
                direct = (1 - rise) * (i == j) + rise * (i == j + 1)
                jacobian[row, column] = direct + left * rule[j, i] + right * rule[j + 1, i]
