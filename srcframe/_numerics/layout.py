"""The arrays that the loops of `loops.py` take.

A pair is a curve and a cluster. Its columns are the residual r = x − f(g), where f is the template
plus its weighted loadings, and then B, the sensitivities of f(g) to the L scores and the m warp
parameters. They are padded with zeros to a width W that is a multiple of eight. Every axis W below
has this order, so that a pair's latent values come as (1, scores, warp, 0, …).
"""

from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srcframe._arrays import Floats, Ints

LANES = 8
# Unsigned, so that an index needs no check for counting from the end.
Spans = NDArray[np.uint32]


class Whitener(NamedTuple):
    """L⁻¹, where LLᵀ = V, for each of C sets of variances, on distinct grids of G points in all.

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
    """P pairs, whose curves are those of one chunk."""

    times: Floats  # (T,)
    values: Floats  # (D, T)
    limits: Floats  # (D, 2): the floor and the ceiling of the values
    rows: Ints  # (P, 2): where the pair's curve starts and stops in T
    grid: Ints  # (P,)
    template: Ints  # (P,)
    latent: Floats  # (P, W)


class Warps(NamedTuple):
    """A family of monotone splines through k knots; or else, with k = 0, the pairs' own warps."""

    knots: Floats  # (k,)
    anchors: Floats  # (k, 2, W): takes the latent values to a knot's image and its spline slope
    linearised: Floats  # (points of all pairs, W): a warped time, and its Jacobian
    offsets: Ints  # (P + 1,), in `linearised`


class Splines(NamedTuple):
    """Templates and loadings. Span s has the four B-splines from s on, of S + 3 in all."""

    coefficients: Floats  # (G, D, blocks, S + 3, 8): each template, then its loadings
    powers: Floats  # (4, 8): of u, in the values and then the slopes of a span's B-splines
    spans_per_unit: float
    zero: float  # the span that begins at time 0
    is_cyclic: bool  # or else the first and the last span are flat


class Prior(NamedTuple):
    """The prior of P pairs' latent values."""

    cluster: Ints  # (P,)
    means: Floats  # (P, W)
    spreads: Floats  # (K,): the multiple of V
    precisions: Floats  # (K, W, W)
    has_mean: Floats  # (W,): 0 where the prior is flat
    is_score: Floats  # (W,): 1 or 0
    is_warp: Floats
    scales_template: Floats  # (W,): 1 for a loading that is the template itself
    n_scores: int
    size: int  # L + m


class Weights(NamedTuple):
    """What the pass for the statistics is to sum. An array that is not wanted has no rows."""

    splines: Floats  # (P, w): w sets of weights on the pairs' ΨᵀV⁻¹Ψ
    mixing: Floats  # (P, W, W): the outer products of [r B] times this sum to the expected rrᵀ
    warp_roots: Floats  # (P, W, W): times its transpose, the covariance of the warp
    points: Floats  # (P,): the weight of each of a pair's points in `Sums.times`


class Sums(NamedTuple):
    """The sums over each template's pairs. Ψ holds the E ≥ S + 3 B-splines at the warped times."""

    mixed: Floats  # (P, D, E, W): each pair's ΨᵀV⁻¹[r B]
    halves: Floats  # (w, G, D, E, E): added to its transpose, the weighted sum of ΨᵀV⁻¹Ψ
    innovations: Floats  # (G, D, v, v): see `loops._add_innovations`
    squares: Floats  # (G, D, points of the grids): the squared whitened residual
    times: Floats  # (2, G, E): the weight of the points after each B-spline's peak; their variance


class Work(NamedTuple):
    """Scratch space for one pair of at most n points. Columns are stored in blocks of eight."""

    jacobian: Floats  # (blocks, n, 8), with the warped time in place of the residual
    columns: Floats  # (blocks, n, 8)
    white: Floats  # (copies, blocks, n, 8)
    entries: Floats  # (n, 8): the values and then the slopes of the four B-splines at each point
    spans: Spans  # (2, n): each point's span between the warp's knots; the template's
    hermite: Floats  # (n, 4): see `loops._place_among_knots`
    numbers: Floats  # (3, n): f, its slopes, and 0 where a value is held at a limit
    anchors: Floats  # (k, 2, W), after Hyman's filter
    system: Floats  # (W, 2W): see `loops._solve`
    state: Floats  # (2d + 1, W): of a Kalman filter, and then latent values on trial
    whole: Ints  # (2,): 0 and the pair's number of points

    @classmethod
    def of(cls, n: int, width: int, n_knots: int, n_states: int = 0, copies: int = 0) -> "Work":
        wide = aligned(2 + copies, width // LANES, n, LANES)
        return cls(
            wide[0],
            wide[1],
            wide[2:],
            np.empty((n, LANES)),
            np.empty((2, n), np.uint32),
            np.empty((n, 4)),
            np.empty((3, n)),
            np.empty((n_knots, 2, width)),
            aligned(width, 2 * width),
            np.empty((2 * n_states + 1, width)),
            np.zeros(2, np.int64),
        )


class SplineWork(NamedTuple):
    """Further scratch space for the products with Ψ."""

    rows: Floats  # (n, 20): a row's four entries of Ψ, with eight zeros on either side
    terms: Floats  # (D, n, 4): see `loops._fill_inverse_terms`
    basis: Floats  # (E / 8, n, 8): Ψ, where a filter has several states or none
    square: Floats  # (E, E) in that case, and else (1, E)
    runs: Ints  # (E / 8, 2): the rows outside which each block of `basis` is 0


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a line of the cache, so that no vector straddles two."""
    size = prod(shape)
    room = np.empty(size + LANES)
    return room[(start := -room.ctypes.data // 8 % LANES) : start + size].reshape(shape)


def width_for(size: int) -> int:
    """The least multiple of eight that holds so many numbers."""
    return size + -size % LANES


def as_columns(values: Floats, first: int = 1, axes: int = 1) -> Floats:
    """Pad the last one or two `axes` with zeros to the width W. Their entries begin at `first`."""
    size = values.shape[-1]
    shape = values.shape[:-axes] + (width_for(first + size),) * axes
    padded = np.empty(shape) if axes == 1 else aligned(*shape)  # a matrix is read at every point
    padded.fill(0.0)
    own = slice(first, first + size)
    padded[(..., own) if axes == 1 else (..., own, own)] = values
    return padded


def with_leading_one(latent: Floats) -> Floats:
    """Latent values (P, M) as the rows (1, latent, 0, …) of width W."""
    rows = as_columns(latent)
    rows[:, 0] = 1.0
    return rows
