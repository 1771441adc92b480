"""The compiled passes over subject–cluster pairs. They share a file for the sake of the cache.

For one pair and one coordinate, the columns are the residual r = x − f(g), where f is the template
plus its weighted loadings, and B, the sensitivities of f(g) to the L scores and the m warp
parameters. Ψ holds the q B-splines at g. Whitening
multiplies by L⁻¹, where LLᵀ = V is the covariance of amplitude plus noise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srcframe._arrays import Bools, Floats, Ints
from srcframe._numerics.jit import compiled, inner


class Whitener(NamedTuple):
    """L⁻¹ for each of C sets of variances, on distinct grids of G points in all.

    A gap has a weight of 0, so that its row comes out as 0.
    """

    weights: Floats  # (C, G): one over the innovation's standard deviation
    gains: Floats  # (C, G, d); d = 0 marks the dense form
    transitions: Floats  # (F, G, d, d), for each distinct set of the kernel's own parameters
    forms: Ints  # (C,), in F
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
    scores: Floats  # (P, L)
    limits: Floats  # (D, 2): the floor and the ceiling of the values
    has_limits: bool


class Splines(NamedTuple):
    """Splines as cubics in u from 0 to 1 on each knot span."""

    cubics: Floats  # (G, 1 + L, D, spans, 4): each template, then its loadings
    spans_per_unit: float
    zero: float  # the span that begins at time 0
    is_constant: Bools  # (1 + L, D): which loadings are one number, in all templates
    is_cyclic: bool  # or else the first and the last span are flat


@inner
def _find_places(splines: Splines, times: Floats, places: Floats) -> None:
    """Fill `places` with each time's span plus its u."""
    spans = splines.cubics.shape[3]
    if splines.is_cyclic:
        for j in range(len(times)):
            place = times[j] * splines.spans_per_unit
            places[j] = min(max(place - spans * np.floor(place / spans), 0.0), spans - 1e-12)
    else:
        for j in range(len(times)):
            places[j] = min(max(times[j] * splines.spans_per_unit + splines.zero, 0.0), spans - 1.0)


@inner
def _fill(pairs: Pairs, p: int, splines: Splines, columns: Floats, work: Floats) -> None:
    """Write r and B into `columns` (D, 1 + L + m, n), each column as a row.

    This leaves each point's place in work[0]. A value at a limit that f goes beyond has no
    residual and no sensitivities: work[2 + a] is 0 there, and else 1.
    """
    n_coordinates, n_columns, n = columns.shape
    start, first_row, n_scores = pairs.offsets[p], pairs.first_row[p], pairs.scores.shape[1]
    jacobian, places, slopes = pairs.jacobian[start : start + n], work[0], work[1]
    _find_places(splines, pairs.warped[start : start + n], places)
    for a in range(n_coordinates):
        values, residuals = pairs.values[a, first_row : first_row + n], columns[a, 0]
        for j in range(n):
            residuals[j], slopes[j] = values[j], 0.0
        for i in range(1 + n_scores):
            cubics, loading = splines.cubics[pairs.template[p], i, a], columns[a, i]
            weight = pairs.scores[p, i - 1] if i else 1.0
            if splines.is_constant[i, a]:  # a constant, as an offset is
                for j in range(n):
                    loading[j] = cubics[0, 0]
                    residuals[j] -= weight * cubics[0, 0]
                continue
            steepness = weight * splines.spans_per_unit
            for j in range(n):
                span = np.uint32(places[j])
                u = places[j] - span
                c0, c1, c2, c3 = cubics[span, 0], cubics[span, 1], cubics[span, 2], cubics[span, 3]
                value = c0 + u * (c1 + u * (c2 + u * c3))
                residual = residuals[j] - weight * value
                # The template's own row is that of the residuals, which are written last.
                loading[j], residuals[j] = value, residual
                slopes[j] += (c1 + u * (2 * c2 + 3 * u * c3)) * steepness
        for i in range(n_columns - 1 - n_scores):
            sensitivities = columns[a, 1 + n_scores + i]
            for j in range(n):
                sensitivities[j] = slopes[j] * jacobian[j, i]
        floor, ceiling = pairs.limits[a, 0], pairs.limits[a, 1]
        if floor > -np.inf or ceiling < np.inf:
            for j in range(n):
                residual, work[2 + a, j] = residuals[j], 1.0
                if (values[j] <= floor and residual > 0) or (values[j] >= ceiling and residual < 0):
                    work[2 + a, j] = 0.0
                    for i in range(n_columns):
                        columns[a, i, j] = 0.0


@compiled
def tabulate(splines: Splines, template: int, times: Floats, values: Floats) -> None:
    """Fill values (D, rows, n) with one template at the times (rows, n)."""
    places = np.empty(times.shape[1])
    for row in range(len(times)):
        _find_places(splines, times[row], places)
        for a in range(len(values)):
            cubics = splines.cubics[template, 0, a]
            for j in range(len(places)):
                span = np.uint32(places[j])
                u = places[j] - span
                c0, c1, c2, c3 = cubics[span, 0], cubics[span, 1], cubics[span, 2], cubics[span, 3]
                values[a, row, j] = c0 + u * (c1 + u * (c2 + u * c3))


@inner
def _lower_product(lower: Floats, columns: Floats, out: Floats, three: Floats) -> None:
    """out = lower @ columns, two rows by three columns at a time.

    BLAS would spend several times as long on repacking the matrix, for so few columns.
    `three` is scratch space for three columns, as rows.
    """
    n, width = columns.shape
    for c0 in range(0, width, 3):
        c1, c2 = min(c0 + 1, width - 1), min(c0 + 2, width - 1)
        first, last = n, 0  # outside these rows the columns are 0, as B-splines mostly are
        for j in range(n):
            three[0, j], three[1, j], three[2, j] = columns[j, c0], columns[j, c1], columns[j, c2]
            if three[0, j] or three[1, j] or three[2, j]:
                first, last = min(first, j), j
        for i in range(0, n, 2):
            k = min(i + 1, n - 1)
            i0 = i1 = i2 = k0 = k1 = k2 = 0.0
            # Running on into the zeros fills whole vector registers.
            end = min(min(k, last) // 8 * 8 + 8, n)
            for j in range(np.uint32(first // 8 * 8), np.uint32(end)):
                u, v, x0, x1, x2 = lower[i, j], lower[k, j], three[0, j], three[1, j], three[2, j]
                i0, i1, i2 = i0 + u * x0, i1 + u * x1, i2 + u * x2
                k0, k1, k2 = k0 + v * x0, k1 + v * x1, k2 + v * x2
            out[i, c0], out[i, c1], out[i, c2] = i0, i1, i2
            out[k, c0], out[k, c1], out[k, c2] = k0, k1, k2


@inner
def _whiten(
    whitener: Whitener, channel: int, grid: int, columns: Floats, out: Floats, state: Floats
) -> None:
    """out = L⁻¹ columns, both (n, c). `state` is scratch space from `_state`."""
    n, width = columns.shape
    size, start = whitener.gains.shape[2], whitener.offsets[grid]
    if size == 0:
        first = whitener.dense_offsets[grid]
        _lower_product(
            whitener.dense[channel][first : first + n * n].reshape(n, n), columns, out, state
        )
        return
    weights, gains = whitener.weights[channel], whitener.gains[channel]
    transitions = whitener.transitions[whitener.forms[channel]]
    state.fill(0.0)
    # One Kalman filter, spelt out for the usual sizes so that it runs in registers. Size 1 has
    # loops of its own.
    if size == 2:
        for j in range(n):
            t = start + j
            weight, k0, k1 = weights[t], gains[t, 0], gains[t, 1]
            a00, a01 = transitions[t, 0, 0], transitions[t, 0, 1]
            a10, a11 = transitions[t, 1, 0], transitions[t, 1, 1]
            for c in range(width):
                z0, z1 = state[0, c], state[1, c]
                predicted = a00 * z0 + a01 * z1
                error = columns[j, c] - predicted
                state[0, c] = predicted + k0 * error
                state[1, c] = a10 * z0 + a11 * z1 + k1 * error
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
def _state(whitener: Whitener, width: int, longest: int) -> Floats:
    """Scratch space for whitening `width` columns: a filter's states, or else three columns."""
    size = whitener.gains.shape[2]
    return np.empty((2 * size, width) if size else (3, longest))


@inner
def _longest(offsets: Ints) -> int:
    longest = 0
    for p in range(len(offsets) - 1):
        longest = max(longest, offsets[p + 1] - offsets[p])
    return longest


@inner
def _transposed(
    whitener: Whitener, channel: int, grid: int, white: Floats, out: Floats, state: Floats
) -> None:
    """out = L⁻ᵀ white: the filter's adjoint, which runs backwards."""
    n, width = white.shape
    size, start = whitener.gains.shape[2], whitener.offsets[grid]
    weights, gains = whitener.weights[channel], whitener.gains[channel]
    transitions = whitener.transitions[whitener.forms[channel]]
    state.fill(0.0)
    for j in range(n - 1, -1, -1):
        t = start + j
        weight = weights[t]
        # The state's two halves take turns as the old and the new.
        old, new = size * (j % 2), size * (1 - j % 2)
        for c in range(width):
            out[j, c] = weight * white[j, c]
        for i in range(size):
            gain = gains[t, i]
            for c in range(width):
                out[j, c] += gain * state[old + i, c]
        for i in range(size):
            kept = transitions[t, 0, i]
            for c in range(width):
                state[new + i, c] = kept * (state[old, c] - out[j, c])
            for row in range(1, size):
                kept = transitions[t, row, i]
                for c in range(width):
                    state[new + i, c] += kept * state[old + row, c]


@inner
def _whiten_rows(
    whitener: Whitener, channel: int, grid: int, rows: Floats, room: Floats, state: Floats
) -> None:
    """Multiply each of `rows` (c, n) by L⁻¹, in place. `room` is scratch space for 2cn numbers."""
    (width, n), start = rows.shape, whitener.offsets[grid]
    if whitener.gains.shape[2] != 1:
        columns = room[: n * width].reshape(n, width)
        white = room[n * width : 2 * n * width].reshape(n, width)
        for c in range(width):
            for j in range(n):
                columns[j, c] = rows[c, j]
        _whiten(whitener, channel, grid, columns, white, state)
        for c in range(width):
            for j in range(n):
                rows[c, j] = white[j, c]
        return
    weights, gains = whitener.weights[channel, start:], whitener.gains[channel, start:]
    transitions = whitener.transitions[whitener.forms[channel], start:]
    # Four filters side by side hide each other's latency. The last rows may be taken twice.
    for c in range(0, width, 4):
        last = width - 1
        r0, r1, r2, r3 = (
            rows[c],
            rows[min(c + 1, last)],
            rows[min(c + 2, last)],
            rows[min(c + 3, last)],
        )
        s0 = s1 = s2 = s3 = 0.0
        for j in range(n):
            weight, gain, kept = weights[j], gains[j, 0], transitions[j, 0, 0]
            x0, x1, x2, x3, rest = r0[j], r1[j], r2[j], r3[j], kept * (1 - gain)
            r0[j], r1[j] = weight * (x0 - kept * s0), weight * (x1 - kept * s1)
            r2[j], r3[j] = weight * (x2 - kept * s2), weight * (x3 - kept * s3)
            s0, s1 = rest * s0 + gain * x0, rest * s1 + gain * x1
            s2, s3 = rest * s2 + gain * x2, rest * s3 + gain * x3


@inner
def _add_products(rows: Floats, total: Floats) -> None:
    """Add rows @ rows.T to the lower triangle of `total`, and some of it above the diagonal.

    It goes two rows by four at a time. BLAS would spend longer on repacking so few rows.
    """
    width, n = rows.shape
    last = width - 1
    for i in range(0, width, 2):
        u, v = rows[i], rows[min(i + 1, last)]
        for c in range(0, min(i + 2, width), 4):
            r0, r1, r2, r3 = (
                rows[c],
                rows[min(c + 1, last)],
                rows[min(c + 2, last)],
                rows[min(c + 3, last)],
            )
            u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = 0.0
            for j in range(n):
                u0, u1, u2, u3 = (
                    u0 + u[j] * r0[j],
                    u1 + u[j] * r1[j],
                    u2 + u[j] * r2[j],
                    u3 + u[j] * r3[j],
                )
                v0, v1, v2, v3 = (
                    v0 + v[j] * r0[j],
                    v1 + v[j] * r1[j],
                    v2 + v[j] * r2[j],
                    v3 + v[j] * r3[j],
                )
            first, second = (u0, u1, u2, u3), (v0, v1, v2, v3)
            for k in range(min(4, width - c)):
                total[i, c + k] += first[k]
                if i < last:
                    total[i + 1, c + k] += second[k]


@compiled
def grams(pairs: Pairs, splines: Splines, whitener: Whitener, gram: Floats) -> None:
    """Add each pair's [r B]ᵀV⁻¹[r B], over all coordinates, to the lower triangle of its `gram`."""
    n_coordinates, n_columns, longest = len(pairs.values), gram.shape[1], _longest(pairs.offsets)
    room, scratch = np.empty(n_coordinates * longest * n_columns), np.empty(2 * longest * n_columns)
    work = np.ones((2 + n_coordinates, longest))
    state = _state(whitener, n_columns, longest)
    for p in range(len(gram)):
        n = pairs.offsets[p + 1] - pairs.offsets[p]
        if n == 0:
            continue
        columns = room[: n_coordinates * n * n_columns].reshape(n_coordinates, n_columns, n)
        _fill(pairs, p, splines, columns, work)
        for a in range(n_coordinates):
            _whiten_rows(whitener, a, pairs.grid[p], columns[a], scratch, state)
            _add_products(columns[a], gram[p])


@compiled
def spline_products(
    pairs: Pairs,
    splines: Splines,
    whitener: Whitener,
    weights: Floats,
    mixed: Floats,
    blocks: Floats,
) -> None:
    """Fill mixed (P, D, q, columns) with ΨᵀV⁻¹[r B], and add up ΨᵀV⁻¹Ψ under W sets of weights.

    `weights` is (P, W), and `blocks` (W, G, D, q, c), where c ≥ q is a multiple of 16 to suit
    vector registers. A row of Ψ has four entries, so that with a filter the product costs O(nq).
    """
    _, n_coordinates, q, n_columns = mixed.shape
    width, longest = blocks.shape[4], _longest(pairs.offsets)
    room = np.empty(n_coordinates * longest * n_columns)
    work = np.ones((2 + n_coordinates, longest))
    wide, state = np.zeros((3, longest, width)), _state(whitener, width, longest)
    entries, where = np.empty((longest, 4)), np.zeros((longest, 4), dtype=np.uint32)
    product, square = np.empty((n_columns, width)), np.empty((width, width))
    scratch = np.empty(2 * longest * n_columns)
    for p in range(len(mixed)):
        n, grid = pairs.offsets[p + 1] - pairs.offsets[p], pairs.grid[p]
        if n == 0:
            continue
        columns = room[: n_coordinates * n * n_columns].reshape(n_coordinates, n_columns, n)
        basis, white, solved = wide[0][:n], wide[1][:n], wide[2][:n]
        _fill(pairs, p, splines, columns, work)
        for a in range(n_coordinates):
            if a == 0 or pairs.has_limits:
                _fill_entries(work[0, :n], work[2 + a], q, splines.is_cyclic, entries, where)
                basis.fill(0.0)
                for j in range(n):
                    for i in range(4):
                        basis[j, where[j, i]] += entries[j, i]
            _whiten(whitener, a, grid, basis, white, state)
            if whitener.gains.shape[2]:
                _transposed(whitener, a, grid, white, solved, state)
                np.dot(columns[a], solved, product)
            else:
                _whiten_rows(whitener, a, grid, columns[a], scratch, state)
                np.dot(columns[a], white, product)
                np.dot(white.T, white, square)
            for w in range(len(blocks)):
                block, weight = blocks[w, pairs.template[p], a], weights[p, w]
                if whitener.gains.shape[2]:
                    for j in range(n):
                        for i in range(4):
                            row, entry = where[j, i], weight * entries[j, i]
                            for c in range(width):
                                block[row, c] += entry * solved[j, c]
                else:
                    for i in range(q):
                        for c in range(q):
                            block[i, c] += weight * square[i, c]
            for i in range(q):
                for c in range(n_columns):
                    mixed[p, a, i, c] = product[c, i]


@compiled
def first_order_spline_products(
    pairs: Pairs,
    splines: Splines,
    whitener: Whitener,
    weights: Floats,
    mixed: Floats,
    halves: Floats,
) -> None:
    """Do the work of `spline_products` in O(n + q²), for a filter whose state is one number.

    Each block of `halves` must then be added to its transpose. V⁻¹ is semiseparable: for i < j its
    entry is gain_i × decay_(i+1) × … × decay_(j−1) × link_j. So all earlier rows of Ψ enter through
    one running sum, and that changes in only four places while the times stay on one knot span.
    """
    _, n_coordinates, q, n_columns = mixed.shape
    width, longest = halves.shape[4], _longest(pairs.offsets)
    room, solved = np.empty(n_coordinates * longest * n_columns), np.empty((longest, n_columns))
    work, terms = np.ones((2 + n_coordinates, longest)), np.empty((n_coordinates, longest, 4))
    entries, where = np.empty((longest, 4)), np.empty((longest, 4), dtype=np.uint32)
    running, last_grid = np.empty(width), -1
    for p in range(len(mixed)):
        n, grid = pairs.offsets[p + 1] - pairs.offsets[p], pairs.grid[p]
        if n == 0:
            continue
        columns = room[: n_coordinates * n * n_columns].reshape(n_coordinates, n_columns, n)
        _fill(pairs, p, splines, columns, work)
        for a in range(n_coordinates):
            if grid != last_grid:
                _fill_inverse_terms(whitener, a, grid, terms[a])
            if a == 0 or pairs.has_limits:
                _fill_entries(work[0, :n], work[2 + a], q, splines.is_cyclic, entries, where)
            _solve_first_order(terms[a], columns[a], solved)
            out = mixed[p, a]
            for j in range(n):
                r0, r1, r2, r3 = where[j, 0], where[j, 1], where[j, 2], where[j, 3]
                e0, e1, e2, e3 = entries[j, 0], entries[j, 1], entries[j, 2], entries[j, 3]
                for c in range(n_columns):
                    value = solved[j, c]
                    out[r0, c] += e0 * value
                    out[r1, c] += e1 * value
                    out[r2, c] += e2 * value
                    out[r3, c] += e3 * value
            for w in range(len(halves)):
                half = halves[w, pairs.template[p], a]
                _add_half(terms[a], entries[:n], where, weights[p, w], running, half)
        last_grid = grid


@inner
def _fill_inverse_terms(whitener: Whitener, channel: int, grid: int, terms: Floats) -> None:
    """Write for each point the diagonal of V⁻¹, and its gain, decay and link."""
    start, form, later = whitener.offsets[grid], whitener.forms[channel], 0.0
    for t in range(whitener.offsets[grid + 1] - 1, start - 1, -1):
        precision, gain = whitener.weights[channel, t] ** 2, whitener.gains[channel, t, 0]
        kept = whitener.transitions[form, t, 0, 0]
        decay, j = kept * (1 - gain), t - start
        terms[j, 0], terms[j, 1], terms[j, 2] = precision + gain * gain * later, gain, decay
        terms[j, 3] = decay * gain * later - precision * kept
        later = precision * kept * kept + decay * decay * later


@inner
def _solve_first_order(terms: Floats, rows: Floats, solved: Floats) -> None:
    """Write V⁻¹ times each of `rows` (c, n) into a column of `solved`, two at a time."""
    width, n = rows.shape
    for c in range(0, width, 2):
        d, s, t = min(c + 1, width - 1), 0.0, 0.0
        for j in range(n):
            diagonal, gain, decay, link = terms[j, 0], terms[j, 1], terms[j, 2], terms[j, 3]
            x, y = rows[c, j], rows[d, j]
            solved[j, c], solved[j, d] = diagonal * x + link * s, diagonal * y + link * t
            s, t = decay * s + gain * x, decay * t + gain * y
        s = t = 0.0
        for back in range(n):
            j = n - 1 - back
            gain, decay, link = terms[j, 1], terms[j, 2], terms[j, 3]
            solved[j, c], solved[j, d] = solved[j, c] + gain * s, solved[j, d] + gain * t
            s, t = decay * s + link * rows[c, j], decay * t + link * rows[d, j]


@inner
def _add_half(
    terms: Floats,
    entries: Floats,
    where: NDArray[np.uint32],
    weight: float,
    running: Floats,
    half: Floats,
) -> None:
    """Add `weight` × Ψᵀ(the lower triangle of V⁻¹, with half its diagonal)Ψ to `half`."""
    n, j, used = len(entries), 0, 0
    running.fill(0.0)
    while j < n:
        r0, r1, r2, r3 = where[j, 0], where[j, 1], where[j, 2], where[j, 3]
        # On this span, the running sum is `scale` times its start, plus z in four places.
        scale, z0, z1, z2, z3, u0, u1, u2, u3 = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        while j < n and where[j, 0] == r0 and where[j, 3] == r3:
            e0, e1, e2, e3 = entries[j, 0], entries[j, 1], entries[j, 2], entries[j, 3]
            own, link = weight * terms[j, 0] / 2, weight * terms[j, 3]
            v0, v1 = link * z0 + own * e0, link * z1 + own * e1
            v2, v3 = link * z2 + own * e2, link * z3 + own * e3
            for i in range(4):
                row, entry = where[j, i], entries[j, i]
                half[row, r0] += entry * v0
                half[row, r1] += entry * v1
                half[row, r2] += entry * v2
                half[row, r3] += entry * v3
            link, gain, decay = link * scale, terms[j, 1], terms[j, 2]
            u0, u1, u2, u3 = u0 + link * e0, u1 + link * e1, u2 + link * e2, u3 + link * e3
            z0, z1 = decay * z0 + gain * e0, decay * z1 + gain * e1
            z2, z3 = decay * z2 + gain * e2, decay * z3 + gain * e3
            scale, j = scale * decay, j + 1
        for row, factor in ((r0, u0), (r1, u1), (r2, u2), (r3, u3)):
            for c in range(used):
                half[row, c] += factor * running[c]
        for c in range(used):
            running[c] *= scale
        running[r0] += z0
        running[r1] += z1
        running[r2] += z2
        running[r3] += z3
        used = max(used, max(r0, r1, r2, r3) // 16 * 16 + 16)


@inner
def _fill_entries(
    places: Floats,
    kept: Floats,
    q: int,
    is_cyclic: bool,
    entries: Floats,
    where: NDArray[np.uint32],
) -> None:
    """Write the four `entries` of each row of Ψ, and `where` they are."""
    for j in range(len(places)):
        span = int(places[j])
        u, factor = places[j] - span, kept[j]
        v = 1 - u
        entries[j, 0], entries[j, 3] = factor * v * v * v / 6, factor * u * u * u / 6
        entries[j, 1] = factor * (2 / 3 - u * u + u * u * u / 2)
        entries[j, 2] = factor * (2 / 3 - v * v + v * v * v / 2)
        for i in range(4):
            place = span - 3 + i
            where[j, i] = place + q * (place < 0) if is_cyclic else min(max(place, 0), q - 1)


@compiled
def innovation_products(
    pairs: Pairs,
    splines: Splines,
    whitener: Whitener,
    mixing: Floats,
    sums: Floats,
    squares: Floats,
) -> None:
    """Add the products of the whitened residual and its changes to sums (D, v, v), lower part.

    The whitener holds v sets of variances for each coordinate, in channels a + D·j: the present
    ones, then one for each perturbed parameter. Entry 0 is the whitened residual, and entry j the
    change in its prediction, in the same unit. `mixing` (P, columns, columns) turns [r B] into
    columns whose outer products sum to the residual's expected one. `squares` (D, G) gathers
    the squared whitened residual at each point of each grid.
    """
    n_coordinates, variants, _ = sums.shape
    width, longest = mixing.shape[1], _longest(pairs.offsets)
    room, scratch = np.empty(n_coordinates * longest * width), np.empty(2 * longest * width)
    white_room, state = (
        np.empty(variants * longest * width),
        _state(whitener, width, longest),
    )
    weights, work = whitener.weights, np.ones((2 + n_coordinates, longest))
    for p in range(len(mixing)):
        n, grid = pairs.offsets[p + 1] - pairs.offsets[p], pairs.grid[p]
        if n == 0:
            continue
        columns = room[: n_coordinates * n * width].reshape(n_coordinates, width, n)
        white = white_room[: variants * n * width].reshape(variants, width, n)
        start, ratios = whitener.offsets[grid], work[1]
        _fill(pairs, p, splines, columns, work)
        for a in range(n_coordinates):
            for c in range(width):
                mixed = white[0, c]
                mixed.fill(0.0)
                for i in range(width):
                    factor, column = mixing[p, i, c], columns[a, i]
                    if factor != 0:
                        for j in range(n):
                            mixed[j] += factor * column[j]
                for v in range(1, variants):
                    copy = white[v, c]
                    for j in range(n):
                        copy[j] = mixed[j]
            for v in range(variants):
                _whiten_rows(whitener, a + n_coordinates * v, grid, white[v], scratch, state)
            own, present = squares[a, start:], weights[a, start:]
            for c in range(width):
                plain = white[0, c]
                for j in range(n):
                    own[j] += plain[j] * plain[j]
            for v in range(1, variants):
                perturbed = weights[a + n_coordinates * v, start:]
                for j in range(n):
                    ratios[j] = present[j] / max(perturbed[j], 1e-300)
                for c in range(width):
                    plain, change = white[0, c], white[v, c]
                    for j in range(n):
                        change[j] = change[j] * ratios[j] - plain[j]
            _add_products(white.reshape(variants, width * n), sums[a])
