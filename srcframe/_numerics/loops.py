"""The compiled passes over subject–cluster pairs. They share a file for the sake of the cache.

For one pair and one coordinate, the columns are the residual r = x − τ(g), its sensitivities
B = τ′(g) ∂g/∂w to the m warp parameters, and where wanted the q B-splines Ψ at g. Whitening
multiplies them by L⁻¹, where LLᵀ = V is the covariance of amplitude plus noise.
"""

from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._numerics.jit import compiled


class Whitener(NamedTuple):
    """L⁻¹ for each of C sets of variances, on distinct grids of G points in all.

    A gap has a weight of 0, so that its row comes out as 0.
    """

    weights: Floats  # (C, G): one over the innovation's standard deviation
    gains: Floats  # (C, G, d); d = 0 marks the dense form
    transitions: Floats  # (C, G, d, d)
    dense: Floats  # (C, Σ n²): each grid's L⁻¹
    offsets: Ints  # of the grids, in G
    dense_offsets: Ints


class Pairs(NamedTuple):
    """P pairs with their warps applied, of T points in all."""

    values: Floats  # (D, all the chunk's points)
    first_row: Ints  # (P,), in `values`
    grid: Ints  # (P,)
    template: Ints  # (P,)
    offsets: Ints  # (P + 1,), in T
    warped: Floats  # (T,)
    jacobian: Floats  # (T, m)


class Splines(NamedTuple):
    coefficients: Floats  # (templates, D, q)
    spans: float  # knot spans per unit of time
    padding: float


@compiled
def _fill(columns: Floats, pairs: Pairs, p: int, splines: Splines) -> None:
    """Write r and B into columns (D, n, c), and Ψ after them where there is room."""
    coefficients, values = splines.coefficients[pairs.template[p]], pairs.values
    warped, jacobian = pairs.warped, pairs.jacobian
    start, first_row = pairs.offsets[p], pairs.first_row[p]
    n_coordinates, n, width = columns.shape
    m, last = jacobian.shape[1], coefficients.shape[1] - 1
    if width > m + 1:
        columns.fill(0.0)
    for j in range(n):
        x = min(max(warped[start + j] * splines.spans + splines.padding, -2.0), float(last))
        span = int(x + 2.0) - 2
        u = x - span
        v = 1.0 - u
        i0, i1 = max(span, 0), min(max(span + 1, 0), last)
        i2, i3 = min(span + 2, last), min(span + 3, last)
        b0, b3 = v * v * v / 6, u * u * u / 6
        b1, b2 = 2 / 3 - u * u + 3 * b3, 2 / 3 - v * v + 3 * b0
        for a in range(n_coordinates):
            d0, d1 = coefficients[a, i0], coefficients[a, i1]
            d2, d3 = coefficients[a, i2], coefficients[a, i3]
            columns[a, j, 0] = values[a, first_row + j] - (b0 * d0 + b1 * d1 + b2 * d2 + b3 * d3)
            slope = (v * v * (d1 - d0) + u * u * (d3 - d2)) / 2 + (0.5 + u * v) * (d2 - d1)
            slope *= splines.spans
            for i in range(m):
                columns[a, j, 1 + i] = slope * jacobian[start + j, i]
            if width > m + 1:
                columns[a, j, m + 1 + i0] += b0
                columns[a, j, m + 1 + i1] += b1
                columns[a, j, m + 1 + i2] += b2
                columns[a, j, m + 1 + i3] += b3


@compiled
def _whiten(
    whitener: Whitener, channel: int, grid: int, columns: Floats, out: Floats, state: Floats
) -> None:
    """out = L⁻¹ columns, both (n, c). `state` (2d, c) is scratch space."""
    n, width = columns.shape
    size, start = whitener.gains.shape[2], whitener.offsets[grid]
    if size == 0:
        first = whitener.dense_offsets[grid]
        np.dot(whitener.dense[channel][first : first + n * n].reshape(n, n), columns, out)
        return
    weights, gains = whitener.weights[channel], whitener.gains[channel]
    transitions = whitener.transitions[channel]
    state.fill(0.0)
    # One Kalman filter, spelt out for the two usual sizes so that it runs in registers.
    if size == 1:
        for j in range(n):
            t = start + j
            weight, gain, kept = weights[t], gains[t, 0], transitions[t, 0, 0]
            for c in range(width):
                predicted = kept * state[0, c]
                error = columns[j, c] - predicted
                state[0, c] = predicted + gain * error
                out[j, c] = weight * error
    elif size == 3:
        for j in range(n):
            t = start + j
            weight, k0, k1, k2 = weights[t], gains[t, 0], gains[t, 1], gains[t, 2]
            a00, a01, a02 = transitions[t, 0, 0], transitions[t, 0, 1], transitions[t, 0, 2]
            a10, a11, a12 = transitions[t, 1, 0], transitions[t, 1, 1], transitions[t, 1, 2]
            a20, a21, a22 = transitions[t, 2, 0], transitions[t, 2, 1], transitions[t, 2, 2]
            for c in range(width):
                z0, z1, z2 = state[0, c], state[1, c], state[2, c]
                predicted = a00 * z0 + a01 * z1 + a02 * z2
                error = columns[j, c] - predicted
                state[0, c] = predicted + k0 * error
                state[1, c] = a10 * z0 + a11 * z1 + a12 * z2 + k1 * error
                state[2, c] = a20 * z0 + a21 * z1 + a22 * z2 + k2 * error
                out[j, c] = weight * error
    else:
        for j in range(n):
            t = start + j
            for c in range(width):
                for row in range(size):
                    predicted = 0.0
                    for i in range(size):
                        predicted += transitions[t, row, i] * state[i, c]
                    state[size + row, c] = predicted
                error = columns[j, c] - state[size, c]
                for row in range(size):
                    state[row, c] = state[size + row, c] + gains[t, row] * error
                out[j, c] = weights[t] * error


@compiled
def _longest(offsets: Ints) -> int:
    longest = 0
    for p in range(len(offsets) - 1):
        longest = max(longest, offsets[p + 1] - offsets[p])
    return longest


@compiled
def cross_products(
    pairs: Pairs,
    splines: Splines,
    whitener: Whitener,
    shares: Floats,
    gram: Floats,
    mixed: Floats,
    blocks: Floats,
) -> None:
    """Add up products of whitened columns. With q = 0 in the shapes below, Ψ is left out.

    gram (P, 1 + m, 1 + m):    [r B]ᵀV⁻¹[r B], summed over coordinates
    mixed (P, D, q, 1 + m):    ΨᵀV⁻¹[r B]
    blocks (templates, D, q, q):  ΨᵀV⁻¹Ψ, summed over pairs with weights `shares`
    """
    _, n_coordinates, q, lead = mixed.shape
    width, longest = lead + q, _longest(pairs.offsets)
    room, white_room = np.empty(n_coordinates * longest * width), np.empty((longest, width))
    state, product = np.empty((2 * whitener.gains.shape[2], width)), np.empty((width, width))
    for p in range(len(gram)):
        n, k = pairs.offsets[p + 1] - pairs.offsets[p], pairs.template[p]
        if n == 0:
            continue
        columns = room[: n_coordinates * n * width].reshape(n_coordinates, n, width)
        white = white_room[:n]
        _fill(columns, pairs, p, splines)
        for a in range(n_coordinates):
            _whiten(whitener, a, pairs.grid[p], columns[a], white, state)
            np.dot(white.T, white, product)
            for i in range(lead):
                for j in range(lead):
                    gram[p, i, j] += product[i, j]
            for i in range(q):
                for j in range(lead):
                    mixed[p, a, i, j] = product[lead + i, j]
                for j in range(q):
                    blocks[k, a, i, j] += shares[p] * product[lead + i, lead + j]


@compiled
def innovation_products(
    pairs: Pairs,
    splines: Splines,
    whitener: Whitener,
    mixing: Floats,
    sums: Floats,
    squares: Floats,
) -> None:
    """Add to sums (D, v, v) the products of the whitened residual and its changes.

    The whitener holds v sets of variances for each coordinate, in channels a + D·j: the present
    ones, then one for each nudged parameter. Entry 0 is the whitened residual, and entry j the
    change in its prediction, in the same unit. `mixing` (P, 1 + m, 1 + m) turns [r B] into
    columns whose outer products sum to the residual's expected one. `squares` (D, G) gathers
    the squared whitened residual at each point of each grid.
    """
    n_coordinates, variants, _ = sums.shape
    width, longest = mixing.shape[1], _longest(pairs.offsets)
    room, mixed_room = np.empty(n_coordinates * longest * width), np.empty((longest, width))
    white_room = np.empty(variants * longest * width)
    state, product = np.empty((2 * whitener.gains.shape[2], width)), np.empty((variants, variants))
    weights = whitener.weights
    for p in range(len(mixing)):
        n, grid = pairs.offsets[p + 1] - pairs.offsets[p], pairs.grid[p]
        if n == 0:
            continue
        columns = room[: n_coordinates * n * width].reshape(n_coordinates, n, width)
        white = white_room[: variants * n * width].reshape(variants, n, width)
        flat, mixed = white.reshape(variants, n * width), mixed_room[:n]
        start = whitener.offsets[grid]
        _fill(columns, pairs, p, splines)
        for a in range(n_coordinates):
            np.dot(columns[a], mixing[p], mixed)
            for v in range(variants):
                _whiten(whitener, a + n_coordinates * v, grid, mixed, white[v], state)
            for j in range(n):
                for c in range(width):
                    squares[a, start + j] += white[0, j, c] * white[0, j, c]
            for v in range(1, variants):
                for j in range(n):
                    nudged = weights[a + n_coordinates * v, start + j]
                    rescale = weights[a, start + j] / nudged if nudged > 0 else 0.0
                    for c in range(width):
                        white[v, j, c] = white[v, j, c] * rescale - white[0, j, c]
            np.dot(flat, flat.T, product)
            for i in range(variants):
                for j in range(variants):
                    sums[a, i, j] += product[i, j]
