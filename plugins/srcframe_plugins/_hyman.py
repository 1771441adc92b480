"""Monotone cubic Hermite interpolation and its Jacobian, compiled."""

import numpy as np

from srcframe.seams import compiled
from srcframe_plugins._types import Floats, Ints


@compiled
def _filter_slopes(knots: Floats, spline_slopes: Floats, images: Floats, rule: Floats) -> None:
    """Hyman's filter, as the matrix `rule` that takes these images to their slopes."""
    size = len(knots)
    for j in range(size):
        slope = 0.0
        for i in range(size):
            rule[j, i] = spline_slopes[j, i]
            slope += rule[j, i] * images[i]
        for side in range(max(j - 1, 0), min(j, size - 2) + 1):
            weight = 3 / (knots[side + 1] - knots[side])
            limit = weight * (images[side + 1] - images[side])
            if slope > limit or slope < 0:
                for i in range(size):
                    rule[j, i] = 0.0
                if slope > 0:
                    rule[j, side], rule[j, side + 1] = -weight, weight
                slope = limit if slope > 0 else 0.0


@compiled
def _hermite_basis(knots: Floats, times: Floats, basis: Floats) -> None:
    """Weights (n, 2·knots + 1) of the values, of the slopes, and of 1 for the time outside."""
    size, j = len(knots), 0
    basis.fill(0.0)
    for row in range(len(times)):
        t = min(max(times[row], 0.0), 1.0)
        while j < size - 2 and t > knots[j + 1]:
            j += 1
        while t < knots[j]:
            j -= 1
        width = knots[j + 1] - knots[j]
        u = (t - knots[j]) / width
        rise = u * u * (3 - 2 * u)
        basis[row, j], basis[row, j + 1] = 1 - rise, rise
        basis[row, size + j] = width * u * (1 - u) * (1 - u)
        basis[row, size + j + 1] = width * u * u * (u - 1)
        basis[row, 2 * size] = times[row] - t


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
    size, m, skipped = len(knots), jacobian.shape[1], int(fixed_ends)
    rule, basis, based_on = np.empty((size, size)), np.empty((0, 0)), times[:0]
    weights, changes = np.zeros(2 * size + 1), np.zeros((2 * size + 1, m))
    weights[-1] = 1.0
    for i in range(m):
        changes[i + skipped, i] = 1.0
    for p in range(len(images)):
        start, stop = offsets[p], offsets[p + 1]
        if start == stop:
            continue
        # Neighbouring rows mostly share their times, and with them the basis.
        own, differences = times[start:stop], abs(stop - start - len(based_on))
        for row in range(min(len(own), len(based_on))):
            differences += own[row] != based_on[row]
        if differences:
            basis, based_on = np.empty((len(own), 2 * size + 1)), own
            _hermite_basis(knots, own, basis)
        _filter_slopes(knots, spline_slopes, images[p], rule)
        for j in range(size):
            weights[j], weights[size + j] = images[p, j], 0.0
            for i in range(size):
                weights[size + j] += rule[j, i] * images[p, i]
            for i in range(m):
                changes[size + j, i] = rule[j, i + skipped]
        np.dot(basis, weights, warped[start:stop])
        np.dot(basis, changes, jacobian[start:stop])
