"""The compiled passes over pairs of a curve and a cluster. They share a file for the cache's sake.

`register` finds each pair's warp, and `add_sums` takes the statistics of the M-step. Both build a
pair's columns [r B] in the same way, and work on eight columns at a time. `layout.py` describes
the arrays, and the notation.

A sum of plain numbers is often kept in a vector. The compiler would otherwise vectorise its short
loop by gathers, which are slow to compile and to run.
"""

from math import isfinite, log, sqrt
from typing import Any

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._numerics.jit import compiled, inner
from srcframe._numerics.layout import (
    Pairs,
    Prior,
    Spans,
    Splines,
    SplineWork,
    Sums,
    Warps,
    Weights,
    Whitener,
    Work,
)
from srcframe._numerics.vectors import load, store, total, with_first, zeros

# No stretch between a spline warp's knots may shrink below this share of its length.
LEAST_SLOPE = 0.02
# The fractions of a step that are tried in turn, until the warp is admissible.
FRACTIONS = (1.0, 0.7, 0.5, 0.3, 0.15, 0.05, 0.0)
LEAST_STEP_SIZE = 1 / 64
# The warp's sensitivities are evaluated again where the gain changes by this share of itself.
FAR_GAIN = 0.5
# With limits, the scores take up to so many further steps, while d² falls by more than this.
STEPS_WITH_LIMITS, LEAST_FALL = 4, 0.1
# The square of what a filter remembers of a B-spline, once that is far below rounding.
_DECAYED = 1e-44


@inner
def _clip(x: float, low: float, high: float) -> float:
    """The nearest number from `low` to `high`. NaN gives `low`, so that it is a safe index."""
    return high if x > high else x if x > low else low


# Warps


@inner
def _place_among_knots(knots: Floats, times: Floats, spans: Spans, hermite: Floats) -> None:
    """Fill `spans` with the knot before each time, and `hermite` (n, 4) with its weights.

    They are those of the next knot's value and of the two knots' slopes, and then the time beyond
    the ends. There a warp has slope 1, unless it is a straight line through two knots.
    """
    last, k = len(knots) - 2, 0
    for j in range(len(times) if last >= 0 else 0):
        t = _clip(times[j], 0.0, 1.0) if last else times[j]
        while k < last and t > knots[k + 1]:
            k += 1
        while k and t < knots[k]:
            k -= 1
        width = knots[k + 1] - knots[k]
        u = (t - knots[k]) / width
        spans[j], hermite[j, 0], hermite[j, 3] = k, u * u * (3 - 2 * u), times[j] - t
        hermite[j, 1], hermite[j, 2] = width * u * (1 - u) * (1 - u), width * u * u * (u - 1)


@inner
def _move_anchors(warps: Warps, latent: Floats, own: Floats) -> bool:
    """Fill `own` with the knots' images and slopes, each before its Jacobian. Say if admissible."""
    knots, size, is_admissible = warps.knots, len(warps.knots), True
    for k in range(size):
        for row in range(2):
            sums = zeros()
            for c in range(0, len(latent), 8):
                store(load(warps.anchors, k, row, c), own, k, row, c)
                sums += load(warps.anchors, k, row, c) * load(latent, c)
            own[k, row, 0] = total(sums)
    for side in range(size - 1):
        width, rise = knots[side + 1] - knots[side], own[side + 1, 0, 0] - own[side, 0, 0]
        is_admissible &= rise > LEAST_SLOPE * width
        for k in range(side, side + 2):  # Hyman's filter
            slope = own[k, 1, 0]
            if size > 2 and (slope < 0 or slope > 3 * rise / width):
                weight = 3 / width if slope > 0 else 0.0
                for c in range(0, len(latent), 8):
                    store(
                        weight * (load(own, side + 1, 0, c) - load(own, side, 0, c)), own, k, 1, c
                    )
    return is_admissible


@inner
def _warp(warps: Warps, p: int, latent: Floats, n: int, work: Work) -> None:
    """Fill `work.jacobian` with a pair's warped times and their derivatives."""
    own, weights, jacobian = work.anchors, work.hermite, work.jacobian
    _move_anchors(warps, latent, own)
    for b in range(len(jacobian)):
        if not len(own):
            for j in range(n):
                store(load(warps.linearised, warps.offsets[p] + j, 8 * b), jacobian, b, j)
            continue
        first = with_first(zeros(), 0.0 if b else 1.0)
        for j in range(n):
            k = work.spans[0, j]
            row = load(own, k, 0, 8 * b)
            row += weights[j, 0] * (load(own, k + 1, 0, 8 * b) - row)
            row += weights[j, 1] * load(own, k, 1, 8 * b) + weights[j, 3] * first
            store(row + weights[j, 2] * load(own, k + 1, 1, 8 * b), jacobian, b, j)


@compiled
def warp_times(
    warps: Warps, latent: Floats, times: Floats, offsets: Ints, work: Work, warped: Floats
) -> None:
    """Fill `warped` with each warp of `latent` at its part of `times`.

    Its first column gets the warped times, and any others their Jacobian.
    """
    for p in range(len(latent)):
        start, n = offsets[p], offsets[p + 1] - offsets[p]
        _place_among_knots(warps.knots, times[start : start + n], work.spans[0], work.hermite)
        _warp(warps, p, latent[p], n, work)
        for c in range(warped.shape[1]):
            for j in range(n):
                warped[start + j, c] = work.jacobian[c // 8, j, c % 8]


# Templates


@inner
def _find_spans(splines: Splines, n: int, work: Work) -> None:
    """Fill in the span of each warped time, and the `work.entries` of its B-splines."""
    count, powers = splines.coefficients.shape[3] - 3.0, splines.powers
    end = count - (1e-12 if splines.is_cyclic else 1.0)
    c0, c1, c2, c3 = load(powers, 0), load(powers, 1), load(powers, 2), load(powers, 3)
    for j in range(n):
        place = work.jacobian[0, j, 0] * splines.spans_per_unit + splines.zero
        if splines.is_cyclic:
            place -= count * np.floor(place / count)
        place = _clip(place, 0.0, end)
        work.spans[1, j] = span = np.uint32(place)
        u = place - span
        store(c0 + u * (c1 + u * (c2 + u * c3)), work.entries, j)


@inner
def _add_splines(coefficients: Floats, latent: Floats, n: int, work: Work) -> None:
    """Write the loadings into `work.columns`, and f and its slope into `work.numbers`."""
    e, numbers = work.entries, work.numbers
    for b in range(len(coefficients)):
        own, weights = coefficients[b], load(latent, 8 * b)
        for j in range(n):
            s = work.spans[1, j]
            c0, c1, c2, c3 = load(own, s), load(own, s + 1), load(own, s + 2), load(own, s + 3)
            values = e[j, 0] * c0 + e[j, 1] * c1 + e[j, 2] * c2 + e[j, 3] * c3
            slopes = e[j, 4] * c0 + e[j, 5] * c1 + e[j, 6] * c2 + e[j, 7] * c3
            store(values, work.columns, b, j)
            numbers[0, j] = total(weights * values) + (numbers[0, j] if b else 0.0)
            numbers[1, j] = total(weights * slopes) + (numbers[1, j] if b else 0.0)


@compiled
def tabulate(
    splines: Splines,
    template: Ints,
    latent: Floats,
    times: Floats,
    offsets: Ints,
    work: Work,
    values: Floats,
) -> None:
    """Add to values (D, T) each template, plus its loadings, at its part of the warped times."""
    e = work.entries
    for p in range(len(template)):
        start, n = offsets[p], offsets[p + 1] - offsets[p]
        for j in range(n):
            store(with_first(zeros(), times[start + j]), work.jacobian, 0, j)
        _find_spans(splines, n, work)
        for a in range(len(values)):
            for b in range(splines.coefficients.shape[2]):
                own, weights = splines.coefficients[template[p], a, b], load(latent, p, 8 * b)
                for j in range(n):
                    s = work.spans[1, j]
                    row = e[j, 0] * load(own, s) + e[j, 1] * load(own, s + 1)
                    row += e[j, 2] * load(own, s + 2) + e[j, 3] * load(own, s + 3)
                    values[a, start + j] += total(weights * row)


@inner
def _fill(pairs: Pairs, p: int, a: int, splines: Splines, latent: Floats, work: Work) -> None:
    """Write [r B] of one coordinate into `work.columns`.

    A value at a limit that f goes beyond has no residual and no sensitivities.
    """
    start, n = pairs.rows[p, 0], pairs.rows[p, 1] - pairs.rows[p, 0]
    values, coefficients = pairs.values[a, start:], splines.coefficients[pairs.template[p], a]
    columns, numbers = work.columns, work.numbers
    floor, ceiling = pairs.limits[a, 0], pairs.limits[a, 1]
    _add_splines(coefficients, latent, n, work)
    for j in range(n):
        value, residual = values[j], values[j] - numbers[0, j]
        row = with_first(load(columns, 0, j) + numbers[1, j] * load(work.jacobian, 0, j), residual)
        numbers[2, j] = 1.0
        if (value <= floor and residual > 0) or (value >= ceiling and residual < 0):
            row, numbers[2, j] = zeros(), 0.0
        store(row, columns, 0, j)
    for b in range(1, len(columns)):
        for j in range(n):
            row = numbers[1, j] * load(work.jacobian, b, j)
            if b < len(coefficients):
                row += load(columns, b, j)
            store(numbers[2, j] * row, columns, b, j)


# Matrices


@inner
def _whiten(
    whitener: Whitener, channel: int, grid: int, x: Floats, out: Floats, rows: Ints, state: Floats
) -> None:
    """out = L⁻¹x, for one block of columns (n, 8). They may be the same array.

    x is 0 outside the `rows`, a start and a stop. The stop is moved on to where `out` has decayed
    to far below rounding, and `out` is not written outside those rows.
    """
    start, size, first, quiet = whitener.offsets[grid], whitener.gains.shape[2], rows[0], rows[1]
    rows[1] = n = whitener.offsets[grid + 1] - start
    z0 = z1 = z2 = error = zeros()
    if size == 0:
        lower = whitener.dense[channel, whitener.dense_offsets[grid] :]
        # Four rows at a time hide each other's latency. From the end, since x is overwritten.
        for i in range(n - 1, first - 1, -4):
            h, k, m = i - (i > 0), (i - 2) * (i > 1), (i - 3) * (i > 2)
            z0 = z1 = z2 = z3 = zeros()
            for j in range(first, i + 1 if i < quiet else quiet):
                row = load(x, j)
                z0, z1 = z0 + lower[i * n + j] * row, z1 + lower[h * n + j] * row
                z2, z3 = z2 + lower[k * n + j] * row, z3 + lower[m * n + j] * row
            store(z0, out, i)
            store(z1, out, h)
            store(z2, out, k)
            store(z3, out, m)
        return
    weights, gains = whitener.weights[channel, start:], whitener.gains[channel, start:]
    a = whitener.transitions[whitener.forms[channel], start:]
    # One Kalman filter, spelt out for the usual sizes so that its state stays in registers.
    for j in range(np.uint32(first), np.uint32(n)):
        row = load(x, j)
        if size == 1:
            error = row - a[j, 0, 0] * z0
            z0 = a[j, 0, 0] * (1 - gains[j, 0]) * z0 + gains[j, 0] * row
        elif size == 2:
            z0, z1 = a[j, 0, 0] * z0 + a[j, 0, 1] * z1, a[j, 1, 0] * z0 + a[j, 1, 1] * z1
            error = row - z0
            z0, z1 = z0 + gains[j, 0] * error, z1 + gains[j, 1] * error
        elif size == 3:
            z0, z1, z2 = (
                a[j, 0, 0] * z0 + a[j, 0, 1] * z1 + a[j, 0, 2] * z2,
                a[j, 1, 0] * z0 + a[j, 1, 1] * z1 + a[j, 1, 2] * z2,
                a[j, 2, 0] * z0 + a[j, 2, 1] * z1 + a[j, 2, 2] * z2,
            )
            error = row - z0
            z0, z1, z2 = (
                z0 + gains[j, 0] * error,
                z1 + gains[j, 1] * error,
                z2 + gains[j, 2] * error,
            )
        else:
            for i in range(size):
                predicted = zeros()
                for k in range(size if j > first else 0):
                    predicted += a[j, i, k] * load(state, k)
                store(predicted, state, size + i)
            error = row - load(state, size)
            for i in range(size):
                store(load(state, size + i) + gains[j, i] * error, state, i)
        store(weights[j] * error, out, j)
        if j >= quiet and size <= 3 and total(z0 * z0 + z1 * z1 + z2 * z2) < _DECAYED:
            rows[1] = j + 1
            return


@inner
def _add_products(
    x: Floats, y: Floats, first: int, last: int, sums: Floats, i: int, c: int
) -> None:
    """Add xᵀy, for two blocks of columns and these rows, to the blocks i and c of `sums`."""
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zeros()
    for j in range(np.uint32(first), np.uint32(last)):
        row = load(y, j)
        s0, s1, s2, s3 = (
            s0 + x[j, 0] * row,
            s1 + x[j, 1] * row,
            s2 + x[j, 2] * row,
            s3 + x[j, 3] * row,
        )
        s4, s5, s6, s7 = (
            s4 + x[j, 4] * row,
            s5 + x[j, 5] * row,
            s6 + x[j, 6] * row,
            s7 + x[j, 7] * row,
        )
    found = s0, s1, s2, s3, s4, s5, s6, s7
    for k in range(8):
        store(load(sums, 8 * i + k, 8 * c) + found[k], sums, 8 * i + k, 8 * c)


@inner
def _multiply(x: Floats, matrix: Floats, n: int, out: Floats) -> None:
    """out = x @ matrix, for blocks of columns. Blocks of the matrix that are 0 are skipped."""
    for c in range(len(out)):
        for j in range(n):
            store(zeros(), out, c, j)
        for b in range(len(x)):
            own, squares = x[b], zeros()
            for i in range(8):
                squares += load(matrix, 8 * b + i, 8 * c) * load(matrix, 8 * b + i, 8 * c)
            for j in range(n if total(squares) else 0):
                row = load(out, c, j)
                for i in range(8):
                    row += own[j, i] * load(matrix, 8 * b + i, 8 * c)
                store(row, out, c, j)


@inner
def _clear(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for c in range(0, matrix.shape[1], 8):
            store(zeros(), matrix, i, c)


# Registration


@inner
def _solve(prior: Prior, p: int, latent: Floats, system: Floats) -> None:
    """Combine [r B]ᵀV⁻¹[r B], in the left half of `system`, with the prior. Fill the right half.

    With A = BᵀV⁻¹B + H⁻¹ and e the latent values less their means, row 0 gets the cost
    d² = rᵀV⁻¹r + eᵀH⁻¹e and then log det A. The other rows get R (BᵀV⁻¹r − H⁻¹e), the whitened
    gradient, and then the lower triangle R with RᵀR = A⁻¹. The step is Rᵀ times that gradient.
    """
    k, width = prior.cluster[p], len(latent)
    scale = 1 / prior.spreads[k]
    cost, log_det = scale * system[0, 0], 0.0
    for i in range(1, 1 + prior.size):
        pulls = zeros()
        for c in range(0, width, 8):
            precisions = load(prior.precisions, k, i, c)
            pulls += (
                precisions * load(prior.has_mean, c) * (load(latent, c) - load(prior.means, p, c))
            )
            store(scale * load(system, i, c) + precisions, system, i, c)
        cost += total(pulls) * prior.has_mean[i] * (latent[i] - prior.means[p, i])
        system[i, width], system[i, width + i] = scale * system[0, i] - total(pulls), 1.0
    for i in range(1, 1 + prior.size):  # Cholesky's method, which turns the identity into R
        for c in range(i // 8 * 8, width + i + 1, 8):
            row = load(system, i, c)
            for h in range(1, i):
                row -= system[h, i] * load(system, h, c)
            store(row, system, i, c)
        log_det, factor = log_det + log(system[i, i]), 1 / sqrt(system[i, i])
        for c in range(i // 8 * 8, width + i + 1, 8):
            store(factor * load(system, i, c), system, i, c)
    system[0, width], system[0, width + 1] = cost, log_det


@inner
def _step_scores(prior: Prior, latent: Floats, system: Floats) -> tuple[float, bool]:
    """Move the scores to their best values. Give the fall in d², and whether the gain moved far."""
    width, falls, changes, gains = len(latent), zeros(), zeros(), zeros()
    for c in range(0, 1 + prior.n_scores, 8):
        step = zeros()
        for i in range(1, 1 + prior.n_scores):
            step += system[i, width] * load(system, i, width + c) * load(prior.is_score, c)
        store(load(latent, c) + step, latent, c)
        changes += step * load(prior.scales_template, c)
        gains += load(latent, c) * load(prior.scales_template, c)
    for i in range(1, 1 + prior.n_scores):
        falls += with_first(zeros(), system[i, width] * system[i, width])
        system[i, width] = 0.0
    fall = total(falls)
    system[0, width] -= fall
    return fall, abs(total(changes)) > FAR_GAIN * abs(1 + total(gains))


@inner
def _propose(
    warps: Warps, prior: Prior, latent: Floats, fit: Floats, size: float, tried: Floats, own: Floats
) -> None:
    """Fill `tried` with a damped Gauss–Newton step, whose warp is shortened until admissible."""
    for fraction in FRACTIONS:
        for c in range(0, len(latent), 8):
            step = zeros()
            for i in range(1, 1 + prior.size):
                step += fit[i, 0] * load(fit, i, c)
            shares = fraction * load(prior.is_warp, c) + load(prior.is_score, c)
            store(load(latent, c) + size * shares * step, tried, c)
        if _move_anchors(warps, tried, own):
            break


@compiled
def register(
    pairs: Pairs,
    warps: Warps,
    splines: Splines,
    whitener: Whitener,
    prior: Prior,
    n_steps: int,
    tol: float,
    step_size: Floats,
    fits: Floats,
    work: Work,
    first: int,
    last: int,
) -> None:
    """Do the work of `registration.optimise_warps` on the pairs from `first` to before `last`.

    It changes their latent values and `step_size`, and fills fits (P, W, W) as `_solve` describes.
    With `n_steps` at −1 not even the scores move. A fit that is not finite ends its pair's search.
    """
    width, system, tried = fits.shape[1], work.system, work.state[len(work.state) - 1]
    columns, whole, has_limits = work.columns, work.whole, False
    for a in range(len(pairs.values)):
        has_limits |= isfinite(pairs.limits[a, 0]) or isfinite(pairs.limits[a, 1])
    for p in range(first, last):
        start, n, grid = pairs.rows[p, 0], pairs.rows[p, 1] - pairs.rows[p, 0], pairs.grid[p]
        if p == first or grid != pairs.grid[p - 1]:
            _place_among_knots(
                warps.knots, pairs.times[start : start + n], work.spans[0], work.hermite
            )
        latent, fit, steps, whole[1] = pairs.latent[p], fits[p], 0, n
        for c in range(0, width, 8):
            store(load(latent, c), tried, c)
        while True:
            _warp(warps, p, tried, n, work)
            _find_spans(splines, n, work)
            with_limits, is_repeat = STEPS_WITH_LIMITS * has_limits, False
            while True:  # the scores, as in `registration.solve_scores`
                _clear(system)
                for a in range(len(pairs.values)):
                    _fill(pairs, p, a, splines, tried, work)
                    for c in range(len(columns)):
                        _whiten(whitener, a, grid, columns[c], columns[c], whole, work.state)
                        for b in range(c + 1):
                            _add_products(columns[b], columns[c], whole[0], n, system, b, c)
                _solve(prior, p, tried, system)
                if n_steps < 0 or not prior.n_scores:
                    break
                fall, is_far = _step_scores(prior, tried, system)
                if with_limits:
                    with_limits = with_limits - 1 if fall > LEAST_FALL else 0
                elif is_far and not is_repeat:
                    is_repeat = True
                else:
                    break
            is_finite = isfinite(system[0, width] + system[0, width + 1])
            is_better = steps == 0 or not is_finite or system[0, width] < fit[0, 0]
            if steps:
                resized = step_size[p] * (2.0 if is_better else 0.25)
                step_size[p] = _clip(resized, LEAST_STEP_SIZE, 1.0)
            for c in range(0, width if is_better else 0, 8):
                store(load(tried, c), latent, c)
                for i in range(1 + prior.size):
                    store(load(system, i, width + c), fit, i, c)
            squares, steps = zeros(), steps + 1
            for i in range(1, 1 + prior.size):
                squares += with_first(zeros(), fit[i, 0] * fit[i, 0])
            if steps > n_steps or not (is_finite and step_size[p] * total(squares) > 2 * tol):
                break
            _propose(warps, prior, latent, fit, step_size[p], tried, work.anchors)


# Statistics


@inner
def _fill_inverse_terms(whitener: Whitener, channel: int, grid: int, terms: Floats) -> None:
    """Write for each point the diagonal of V⁻¹, and its gain, decay and link.

    Under a filter whose state is one number, V⁻¹ is semiseparable: for i < j its entry is
    gain_i × decay_(i+1) × … × decay_(j−1) × link_j.
    """
    start, form, later = whitener.offsets[grid], whitener.forms[channel], 0.0
    for t in range(whitener.offsets[grid + 1] - 1, start - 1, -1):
        weight, gain = whitener.weights[channel, t], whitener.gains[channel, t, 0]
        precision, kept = weight * weight, whitener.transitions[form, t, 0, 0]
        decay, j = kept * (1 - gain), t - start
        terms[j, 0], terms[j, 1], terms[j, 2] = precision + gain * gain * later, gain, decay
        terms[j, 3] = decay * gain * later - precision * kept
        later = precision * kept * kept + decay * decay * later


@inner
def _row_of_basis(rows: Floats, j: int, span: Any, c: int) -> Any:
    """The entries of row j of Ψ in the eight columns from c on."""
    place = 8 + c - span
    return load(rows, j, 0 if place < 0 else 12 if place > 12 else place)


@inner
def _add_mixed(terms: Floats, rows: Floats, n: int, work: Work, mixed: Floats) -> None:
    """Add ΨᵀV⁻¹[r B] to `mixed`, for a semiseparable V⁻¹."""
    x, solved = work.columns, work.white[0, 0]
    for b in range(len(x)):
        running = zeros()
        for j in range(n):
            store(terms[j, 0] * load(x, b, j) + terms[j, 3] * running, solved, j)
            running = terms[j, 2] * running + terms[j, 1] * load(x, b, j)
        running = zeros()
        for j in range(n - 1, -1, -1):
            row, span = load(solved, j) + terms[j, 1] * running, work.spans[1, j]
            running = terms[j, 2] * running + terms[j, 3] * load(x, b, j)
            for i in range(4):
                store(load(mixed, span + i, 8 * b) + rows[j, 8 + i] * row, mixed, span + i, 8 * b)


@inner
def _add_half(
    terms: Floats, rows: Floats, spans: Spans, weight: float, running: Floats, half: Floats
) -> None:
    """Add `weight` × Ψᵀ(the lower triangle of V⁻¹, with half its diagonal)Ψ to `half`.

    All earlier rows of Ψ enter through one `running` sum. Its first columns are let go once they
    have decayed to far below rounding.
    """
    _clear(running)
    low: Any = len(half)
    high: Any = 0
    for j in range(len(spans)):
        span, own, link = np.int64(spans[j]), weight * terms[j, 0] / 2, weight * terms[j, 3]
        low = span // 8 * 8 if span < low else low
        high = span + 4 if span + 4 > high else high
        for c in range(low, high, 8):
            entries, earlier = _row_of_basis(rows, j, span, c), load(running, 0, c)
            store(terms[j, 2] * earlier + terms[j, 1] * entries, running, 0, c)
            row = link * earlier + own * entries
            for i in range(4):
                store(load(half, span + i, c) + rows[j, 8 + i] * row, half, span + i, c)
        if low + 8 <= span and total(load(running, 0, low) * load(running, 0, low)) < _DECAYED:
            low += 8


@inner
def _add_innovations(
    whitener: Whitener, a: int, grid: int, work: Work, sums: Floats, squares: Floats
) -> None:
    """Add the products of the whitened residual and its changes to sums (v, v), below the diagonal.

    The residual's columns are in `work.white[0]`. The whitener holds v sets of variances for each
    coordinate, in channels a + D·i: the present ones, then one for each perturbed parameter.
    Entry 0 is the whitened residual, and entry i the change in its prediction, in the same unit.
    """
    white, weights, start = work.white, whitener.weights, whitener.offsets[grid]
    n, n_coordinates = whitener.offsets[grid + 1] - start, len(weights) // len(sums)
    present, own = weights[a, start:], squares[start:]
    for b in range(white.shape[1]):
        plain = white[0, b]
        for v in range(len(sums) - 1, -1, -1):
            _whiten(
                whitener, a + n_coordinates * v, grid, plain, white[v, b], work.whole, work.state
            )
        for j in range(n):
            own[j] += total(load(plain, j) * load(plain, j))
        for v in range(1, len(sums)):
            changes, perturbed = white[v, b], weights[a + n_coordinates * v, start:]
            with_plain = with_itself = zeros()
            for j in range(n):
                change = present[j] / (perturbed[j] + 1e-300) * load(changes, j) - load(plain, j)
                store(change, changes, j)
                with_plain += change * load(plain, j)
                with_itself += change * change
            sums[v, 0] += total(with_plain)
            sums[v, v] += total(with_itself)
            for u in range(1, v):
                with_other = zeros()
                for j in range(n):
                    with_other += load(changes, j) * load(white, u, b, j)
                sums[v, u] += total(with_other)


@inner
def _whiten_basis(
    whitener: Whitener, a: int, grid: int, n: int, work: Work, more: SplineWork, mixed: Floats
) -> None:
    """Add ΨᵀV⁻¹[r B] to `mixed`, and put the upper blocks of ΨᵀV⁻¹Ψ in `more.square`, for any V.

    Each block of Ψ is 0 outside a short run of rows, and a filter soon forgets it.
    """
    basis, runs, columns = more.basis, more.runs, work.columns
    for c in range(len(columns)):
        _whiten(whitener, a, grid, columns[c], columns[c], work.whole, work.state)
    _clear(more.square)
    for c in range(len(basis)):
        first, last = n, 0
        for j in range(n):
            span = np.int64(work.spans[1, j])
            store(_row_of_basis(more.rows, j, span, 8 * c), basis, c, j)
            if 8 * c - 4 < span < 8 * c + 8:
                first, last = j if j < first else first, j + 1
        runs[c, 0], runs[c, 1] = first, last
        _whiten(whitener, a, grid, basis[c], basis[c], runs[c], work.state)
        for b in range(len(columns)):
            _add_products(basis[c], columns[b], runs[c, 0], runs[c, 1], mixed, c, b)
        for b in range(c + 1):
            first = runs[b, 0] if runs[b, 0] > runs[c, 0] else runs[c, 0]
            last = runs[b, 1] if runs[b, 1] < runs[c, 1] else runs[c, 1]
            _add_products(basis[b], basis[c], first, last, more.square, b, c)


@compiled
def add_sums(
    pairs: Pairs,
    warps: Warps,
    splines: Splines,
    whitener: Whitener,
    weights: Weights,
    sums: Sums,
    work: Work,
    more: SplineWork,
    first: int,
    last: int,
) -> None:
    """Add the pairs from `first` to before `last` to all the sums that `weights` asks for."""
    rows, square, white = more.rows, more.square, work.white[0]
    is_semiseparable = whitener.gains.shape[2] == 1
    for p in range(first, last):
        start, n, grid = pairs.rows[p, 0], pairs.rows[p, 1] - pairs.rows[p, 0], pairs.grid[p]
        g, spans, is_new = (
            pairs.template[p],
            work.spans[1, :n],
            p == first or grid != pairs.grid[p - 1],
        )
        if is_new:
            _place_among_knots(
                warps.knots, pairs.times[start : start + n], work.spans[0], work.hermite
            )
        work.whole[1] = n
        _warp(warps, p, pairs.latent[p], n, work)
        _find_spans(splines, n, work)
        if len(weights.warp_roots):
            _multiply(work.jacobian, weights.warp_roots[p], n, white)
            for j in range(n):
                squares = zeros()
                for b in range(len(white)):
                    squares += load(white, b, j) * load(white, b, j)
                sums.times[0, g, spans[j] + 1] += weights.points[p]
                sums.times[1, g, spans[j] + 1] += weights.points[p] * total(squares)
        for a in range(len(pairs.values)):
            _fill(pairs, p, a, splines, pairs.latent[p], work)
            if len(weights.mixing):
                _multiply(work.columns, weights.mixing[p], n, white)
                _add_innovations(
                    whitener, a, grid, work, sums.innovations[g, a], sums.squares[g, a]
                )
            if not len(weights.splines):
                continue
            for j in range(n):
                store(work.numbers[2, j] * load(work.entries, j), rows, j, 8)
                store(zeros(), rows, j, 12)
            _clear(sums.mixed[p, a])
            if is_semiseparable:
                if is_new:
                    _fill_inverse_terms(whitener, a, grid, more.terms[a])
                _add_mixed(more.terms[a], rows, n, work, sums.mixed[p, a])
                for w in range(len(sums.halves)):
                    half = sums.halves[w, g, a]
                    _add_half(more.terms[a], rows, spans, weights.splines[p, w], square, half)
                continue
            _whiten_basis(whitener, a, grid, n, work, more, sums.mixed[p, a])
            for w in range(len(sums.halves)):
                half = sums.halves[w, g, a]
                for i in range(len(square)):
                    for c in range(i // 8 * 8, len(square), 8):
                        weight = weights.splines[p, w] * (1.0 if c > i else 0.5)
                        store(load(half, i, c) + weight * load(square, i, c), half, i, c)
