"""The derivatives of a subject's curve, by differences of its draws."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline

from srcframe._arrays import Floats
from srcframe._inference.draws import CurveDraws


def differences(values: Floats, grid: Floats, order: int) -> Floats:
    """The derivative of curves (..., n, D) on an even grid, at the same times."""
    step = grid[1] - grid[0]
    if order < 2:
        return np.gradient(values, step, axis=-2, edge_order=2) if order else values
    inner = np.diff(values, 2, axis=-2) / step**2
    ends = 2 * inner[..., [0, -1], :] - inner[..., [1, -2], :]
    return np.concatenate([ends[..., :1, :], inner, ends[..., 1:, :]], axis=-2)


def central(draws: Floats, level: float) -> Floats:
    """The median along the first axis, and the ends of the interval that holds this share."""
    return np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0, method="hazen")


def derivative_band(
    draws: CurveDraws,
    in_units: Callable[[Floats], Floats],
    order: int,
    level: float,
    subject: int,
    wanted: Floats,
) -> Floats:
    """The estimate and its band's edges (3, n*, D), in the user's values per standardised time."""
    curves = draws.over_clusters(subject)
    band = central(differences(in_units(curves), draws.grid, order), level)
    # Under a link too, this is the derivative of the curve that `reconstruct` gives.
    band[0] = differences(in_units(curves.mean(axis=0)), draws.grid, order)
    return make_interp_spline(draws.grid, band, k=1, axis=1)(wanted.clip(*draws.ends))
