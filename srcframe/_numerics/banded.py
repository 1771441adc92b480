"""The trace of a banded matrix's inverse against another, without the whole inverse."""

from math import sqrt

import numpy as np

from srcframe._arrays import Floats
from srcframe._numerics.jit import compiled
from srcframe._numerics.layout import LANES, width_for
from srcframe._numerics.vectors import load, store, zeros


def penalty_traces(blocks: Floats, weights: Floats, roughness: Floats) -> Floats:
    """tr (B + λS)⁻¹λS for each of the blocks B (..., q, q) and its weight λ, where S is roughness.

    The time goes with q times the square of the band's width. The result is NaN where B + λS is not
    positive definite.
    """
    q, traces = len(roughness), np.empty(weights.size)
    room = np.empty((2, q, width_for(q) + LANES))
    flat = np.ascontiguousarray(blocks).reshape(-1, q, q)
    _traces(flat, weights.flatten(), roughness, room[0], room[1], traces)
    return traces.reshape(weights.shape)


@compiled
def _traces(
    blocks: Floats,
    weights: Floats,
    roughness: Floats,
    root: Floats,
    inverse: Floats,
    traces: Floats,
) -> None:
    """Takahashi's recursion gives the band of the inverse from the band of Cholesky's factor."""
    q = len(roughness)
    for k in range(len(blocks)):
        block, weight, band, trace = blocks[k], weights[k], 0, 0.0
        for i in range(q):
            far = q - 1
            while far > i + band and block[i, far] == 0 and roughness[i, far] == 0:
                far -= 1
            band = far - i if far - i > band else band
        for i in range(q):
            end = q if i + band >= q else i + band + 1
            for c in range(0, root.shape[1], 8):
                store(zeros(), root, i, c)
                store(zeros(), inverse, i, c)
            for c in range(i, end):
                root[i, c] = block[i, c] + weight * roughness[i, c]
            for c in range(i, end, 8):
                row = load(root, i, c)
                for h in range(c - band if c > band else 0, i):
                    row -= root[h, i] * load(root, h, c)
                store(row, root, i, c)
            factor = 1 / sqrt(root[i, i])
            for c in range(i, end, 8):
                store(factor * load(root, i, c), root, i, c)
        for i in range(q - 1, -1, -1):
            end, factor = q if i + band >= q else i + band + 1, 1 / root[i, i]
            for c in range(i + 1, end, 8):
                row = zeros()
                for h in range(i + 1, end):
                    row -= root[i, h] * load(inverse, h, c)
                store(factor * row, inverse, i, c)
            own = factor
            for h in range(i + 1, end):
                inverse[h, i] = inverse[i, h]
                own -= root[i, h] * inverse[i, h]
                trace += 2 * roughness[i, h] * inverse[i, h]
            inverse[i, i] = factor * own
            trace += roughness[i, i] * inverse[i, i]
        traces[k] = weight * trace
