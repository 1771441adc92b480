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
def _hermite_basis(knots: Floats, times: Floats, spans: Ints, basis: Floats) -> None:
    """Fill `spans` with the knot before each time, and `basis` (4, n) with its weights.

    They are those of the next knot's value, of the two knots' slopes, and the time outside.
    """
    size, j = len(knots), 0
    for row in range(len(times)):
        t = min(max(times[row], 0.0), 1.0)
        while j < size - 2 and t > knots[j + 1]:
            j += 1
        while t < knots[j]:
            j -= 1
        width = knots[j + 1] - knots[j]
        u = (t - knots[j]) / width
        spans[row], basis[0, row], basis[3, row] = j, u * u * (3 - 2 * u), times[row] - t
        basis[1, row], basis[2, row] = width * u * (1 - u) * (1 - u), width * u * u * (u - 1)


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
    rule, slopes, based_on = np.empty((size, size)), np.empty(size), times[:0]
    spans, basis = np.empty(0, dtype=np.int64), np.empty((4, 0))
    for p in range(len(images)):
        start, stop = offsets[p], offsets[p + 1]
        if start == stop:
            continue
        # Neighbouring rows mostly share their times, and with them the basis.
        own, differences = times[start:stop], abs(stop - start - len(based_on))
        for row in range(min(len(own), len(based_on))):
            differences += own[row] != based_on[row]
        if differences:
            spans, basis = np.empty(len(own), dtype=np.int64), np.empty((4, len(own)))
            based_on = own
            _hermite_basis(knots, own, spans, basis)
        _filter_slopes(knots, spline_slopes, images[p], rule)
        for j in range(size):
            slopes[j] = 0.0
            for i in range(size):
                slopes[j] += rule[j, i] * images[p, i]
        first = 0
        while first < len(own):  # a run of times between two knots
            j, last = spans[first], first + 1
            while last < len(own) and spans[last] == j:
                last += 1
            rise, left, right = basis[0, first:last], basis[1, first:last], basis[2, first:last]
            outside, out = basis[3, first:last], warped[start + first : start + last]
            low, change, a, b = (
                images[p, j],
                images[p, j + 1] - images[p, j],
                slopes[j],
                slopes[j + 1],
            )
            for row in range(last - first):
                out[row] = low + change * rise[row] + a * left[row] + b * right[row] + outside[row]
            rows = jacobian[start + first : start + last]
            for i in range(m):
                knot = i + skipped
                low, a, b = 1.0 * (knot == j), rule[j, knot], rule[j + 1, knot]
                change = (knot == j + 1) - low
                for row in range(last - first):
                    rows[row, i] = low + change * rise[row] + a * left[row] + b * right[row]
            first = last
