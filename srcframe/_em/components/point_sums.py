"""The one pass over the curves' points that serves the statistics of all components."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import ChunkLikelihood
from srcframe._numerics.layout import (
    LANES,
    SplineWork,
    Sums,
    Weights,
    aligned,
    as_columns,
    width_for,
)
from srcframe._numerics.loops import add_sums
from srcframe._parallel.threads import in_parts


class Request(NamedTuple):
    """The sums that a component needs of P pairs. Only one may ask for each but the first."""

    spline_weights: Floats | None = None
    """(P, w): the sets of weights under which to add up ΨᵀV⁻¹Ψ."""
    mixing: Floats | None = None
    """(P, 1 + L + m, 1 + L + m): turns [r B] into columns whose squares sum to those expected."""
    warp_roots: Floats | None = None
    """(P, m, m): R, where RᵀR is the covariance of the warp's parameters."""


class PointSums(NamedTuple):
    """What the pass found. Ψ holds the q B-splines at a pair's warped times."""

    mixed: Floats  # (P, D, q, 1 + L + m): each pair's ΨᵀV⁻¹[r B]
    blocks: dict[object, Floats]  # (w, G, D, q, q): each component's sums of ΨᵀV⁻¹Ψ
    innovations: Floats  # (D, v, v): see `loops._add_innovations`
    squares: Floats  # (D, points of the grids): the squared whitened residual
    points: Floats  # (G, q): the responsibilities of the points after each coefficient's peak
    time_variances: Floats  # (G, q): the sum of their warped times' variances, so weighted


def point_sums(
    likelihood: ChunkLikelihood,
    subject: Ints,
    cluster: Ints,
    latent: Floats,
    responsibilities: Floats,
    requests: Mapping[object, Request],
) -> PointSums:
    """Take the sums that are asked for, over pairs that are sorted by cluster."""
    pairs, warps = likelihood.pairs(subject, cluster, latent), likelihood.warps(subject, latent)
    whitener, splines, basis = likelihood.whitener, likelihood.prior.splines, likelihood.model.basis
    width, n = pairs.latent.shape[1], likelihood.chunk.longest
    n_templates, n_coordinates, _, size, _ = splines.coefficients.shape
    size, variants = width_for(size), len(whitener.weights) // n_coordinates
    by_splines = {key: each[0] for key, each in requests.items() if each[0] is not None}
    weights = _weights(requests, by_splines, responsibilities, width, 1 + likelihood.prior.n_scores)
    sums = Sums(
        aligned(len(weights.splines), n_coordinates, size, width),
        aligned(weights.splines.shape[1], n_templates, n_coordinates, size, size),
        np.zeros((n_templates, n_coordinates, variants, variants)),
        np.zeros(
            (n_templates, n_coordinates, whitener.weights.shape[1] * bool(len(weights.mixing)))
        ),
        np.zeros((2, n_templates, size)),
    )
    sums.halves.fill(0.0)

    def work(first: int, last: int) -> None:
        blocks = 0 if whitener.gains.shape[2] == 1 else size // LANES
        more = SplineWork(
            np.zeros((n, 20)),
            np.empty((n_coordinates, n, 4)),
            aligned(blocks, n, LANES),
            aligned(max(LANES * blocks, 1), size),
            np.empty((blocks, 2), np.int64),
        )
        own = likelihood.work_for(warps, variants)
        add_sums(pairs, warps, splines, whitener, weights, sums, own, more, first, last)

    # Each template has its own sums, so that threads change no order of addition.
    cuts = pairs.template.searchsorted(np.arange(n_templates + 1))
    in_parts(work, cuts, 4 * likelihood.chunk.cost * width, likelihood.threads)
    halves, blocks = basis.folded(basis.folded(sums.halves, 3), 4), {}
    for key, own in by_splines.items():
        half, halves = halves[: own.shape[1]], halves[own.shape[1] :]
        blocks[key] = half + half.mT
    mixed = basis.folded(sums.mixed, 2)[..., : 1 + latent.shape[1]]
    totals = sums.innovations.sum(axis=0), sums.squares.sum(axis=0)
    return PointSums(mixed, blocks, *totals, *basis.folded(sums.times, 2))


def _weights(
    requests: Mapping[object, Request],
    by_splines: Mapping[object, Floats],
    responsibilities: Floats,
    width: int,
    first_of_warp: int,
) -> Weights:
    mixing = roots = np.empty((0, width, width))
    for request in requests.values():
        if request.mixing is not None:
            mixing = as_columns(request.mixing, first=0, axes=2)
        if request.warp_roots is not None:
            roots = as_columns(request.warp_roots.mT, first_of_warp, axes=2)
    splines = np.hstack(list(by_splines.values())) if by_splines else np.empty((0, 0))
    return Weights(np.ascontiguousarray(splines), mixing, roots, responsibilities.copy())
