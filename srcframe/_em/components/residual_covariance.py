"""The M-step for noise and amplitude: one step of Fisher scoring, within bounds.

Whitening turns a curve into independent innovations v_t with standard deviations s_t. In their
terms the information is Σ 2 ∂log s ∂log sᵀ + ∂v ∂vᵀ / s², for any kernel, Markov or dense. So a
kernel need supply no derivatives, and one nudge for each parameter gives score and information.
"""

from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._mixture.model import Model
from srcframe._mixture.registration import Local, Registrar
from srcframe._numerics.loops import Pairs, innovation_products
from srcframe.seams._guard import call

_NUDGE = 1e-4
_LONGEST_STEP = 1.0
# Bounds on standardised values that keep every factorisation well within double precision.
_LEAST_NOISE = 1e-4
_AMPLITUDE_OVER_NOISE = (1e-3, 3e3)


class VarianceSums(NamedTuple):
    """For each coordinate. Entry 0 is the noise, which scales all of V."""

    counts: Floats  # (D, v, v): Σ ∂log s ∂log sᵀ; row 0 is thus Σ ∂log s
    squares: Floats  # (D, v): Σ (v²/s²) ∂log s − v ∂v / s²
    changes: Floats  # (D, v, v): Σ ∂v ∂vᵀ / s²


def initial_variances(model: Model, spread: Floats) -> Floats:
    ratio = [2.0] if model.kernel.has_amplitude else []
    own = [parameter.initial for parameter in call(model.kernel, "parameters")]
    noise = np.maximum(0.3 * spread, 1e-2)
    noise = np.full(len(noise), noise.mean()) if model.shared_variances else noise
    return np.clip(np.log([[each, *ratio, *own] for each in noise]), *_bounds(model))


def with_nudges(variances: Floats) -> Floats:
    """The rows (D, v), then the same with each parameter but the noise nudged: (vD, v)."""
    nudges = _NUDGE * np.eye(variances.shape[1])
    nudges[0] = 0.0
    return (nudges[:, None] + variances).reshape(-1, variances.shape[1])


def variance_sums(registrar: Registrar, pairs: Pairs, local: Local, shares: Floats) -> VarianceSums:
    """The registrar's whitener must hold the channels of `with_nudges`."""
    chunk, whitener, lead = registrar.chunk, registrar.whitener, 1 + registrar.model.m
    n_coordinates, size = registrar.parameters.variances.shape
    # The warp's uncertainty adds B A⁻¹ Bᵀ to the residual's outer product.
    mixing = np.zeros((len(shares), lead, lead))
    mixing[:, 0, 0], mixing[:, 1:, 1:] = 1.0, local.root.transpose(0, 2, 1)
    mixing *= np.sqrt(shares)[:, None, None]
    products, squares = np.zeros((n_coordinates, size, size)), np.zeros(chunk.grid_observed.shape)
    innovation_products(pairs, registrar.splines, whitener, mixing, products, squares)

    weights = np.where(chunk.grid_observed, whitener.weights.reshape(size, n_coordinates, -1), 1.0)
    slopes = (np.log(weights[0] / weights) / _NUDGE).transpose(1, 0, 2)  # ∂log s, (D, v, G)
    slopes[:, 0] = chunk.grid_observed
    present = np.bincount(pairs.grid, shares, len(chunk.grid_offsets) - 1)[chunk.grid_of_point]
    products[:, :, 0] = 0.0
    drift = products[:, 0] / _NUDGE
    products[:, 0] = 0.0
    return VarianceSums(
        # Unlike `@`, `dot` lets other threads run even where the result is small.
        np.array([np.dot(rows * present, rows.T) for rows in slopes]),
        np.einsum("avg,ag->av", slopes, squares) - drift,
        products / _NUDGE**2,
    )


def update_variances(model: Model, variances: Floats, sums: VarianceSums) -> Floats:
    if model.shared_variances:
        sums = VarianceSums(*(part.sum(axis=0, keepdims=True) for part in sums))
    lower, upper = _bounds(model)
    updated = variances.copy()
    for a, (counts, squares, changes) in enumerate(zip(*sums, strict=True)):
        # The overall scale has a closed form; scoring starts from there.
        best = np.log(max(squares[0], 1e-300) / max(counts[0, 0], 1e-300)) / 2
        shift = np.clip(best, lower[a, 0] - variances[a, 0], upper[a, 0] - variances[a, 0])
        updated[a, 0] += shift
        rescale = np.exp(-2 * shift)
        score, information = rescale * squares - counts[0], 2 * counts + rescale * changes
        updated[a] += _step(score, information, lower[a] - updated[a], upper[a] - updated[a])
    return updated[[0] * len(updated)] if model.shared_variances else updated


def _step(score: Floats, information: Floats, least: Floats, most: Floats) -> Floats:
    """The scoring step, shortened along flat directions and bent along the bounds that it meets."""
    step, free = np.zeros(len(score)), np.ones(len(score), dtype=bool)
    while free.any():
        step[free] = 0.0
        curvatures, axes = np.linalg.eigh(information[free][:, free])
        along = axes.T @ (score - information @ step)[free]
        step[free] = axes @ (along / np.maximum(curvatures, np.abs(along) / _LONGEST_STEP + 1e-3))
        excess = np.maximum(least - step, step - most)
        worst = np.argmax(np.where(free, excess, -np.inf))
        if excess[worst] <= 0:
            break
        step[worst], free[worst] = np.clip(step[worst], least[worst], most[worst]), False
    return step


def _bounds(model: Model) -> tuple[Floats, Floats]:
    rest = [_AMPLITUDE_OVER_NOISE] if model.kernel.has_amplitude else []
    rest += [(own.lower, own.upper) for own in call(model.kernel, "parameters")]
    bounds = np.log([[(max(floor, _LEAST_NOISE), 1e3), *rest] for floor in model.least_noise])
    return bounds[:, :, 0], bounds[:, :, 1]
