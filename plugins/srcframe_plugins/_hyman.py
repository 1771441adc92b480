"""Monotone cubic Hermite interpolation and its Jacobian.

A fit does the same in compiled loops, from the arrays of `Warp.anchor_spline`.
"""

import numpy as np

from srcframe_plugins._types import Floats, Ints


def interpolate(
    knots: Floats, spline_slopes: Floats, images: Floats, times: Floats, offsets: Ints
) -> tuple[Floats, Floats]:
    """Warp the times by each row of `images` (P, k), and give the Jacobian (T, k) by that row.

    Outside the knots a warp goes on with slope 1.
    """
    owners, inside = np.repeat(np.arange(len(images)), np.diff(offsets)), np.clip(times, 0, 1)
    spans = np.clip(knots.searchsorted(inside) - 1, 0, len(knots) - 2)
    widths = np.diff(knots)[spans, None]
    u, identity = (inside - knots[spans])[:, None] / widths, np.eye(len(knots))
    rules, rise = _filtered(knots, spline_slopes, images), u * u * (3 - 2 * u)
    jacobian = (1 - rise) * identity[spans] + rise * identity[spans + 1]
    jacobian += (
        widths * u * (1 - u) * ((1 - u) * rules[owners, spans] - u * rules[owners, spans + 1])
    )
    return np.einsum("tk,tk->t", jacobian, images[owners]) + times - inside, jacobian


def _filtered(knots: Floats, spline_slopes: Floats, images: Floats) -> Floats:
    """Hyman's filter, as the matrices (P, k, k) that take each row of images to its slopes."""
    rules = np.tile(spline_slopes, (len(images), 1, 1))
    limits = 3 * np.diff(np.eye(len(knots)), axis=0) / np.diff(knots)[:, None]
    for own in (rules[:, 1:], rules[:, :-1]):  # by the secant before a knot, and the one after it
        slopes = own @ images[:, :, None]
        own[:] = np.where(slopes > limits @ images[:, :, None], limits, own)
        own *= slopes >= 0
    return rules
