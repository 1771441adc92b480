"""Inverse warps, for any family: bisection needs only that a warp increases."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._mixture.model import Model

_HALVINGS = 16
_BATCH = 1000


def invert(model: Model, warps: Floats, grid: Floats) -> Floats:
    """When each of P warps reaches each point of the grid, (P, n); NaN if not in the domain."""
    batches = np.array_split(warps, 1 + len(warps) // _BATCH)
    return np.vstack([_invert(model, batch, grid) for batch in batches])


def _invert(model: Model, warps: Floats, grid: Floats) -> Floats:
    offsets = np.arange(len(warps) + 1) * len(grid)

    first, last = model.domain.ends
    goals = model.domain.first_reached(grid, model.warped_grid(warps, np.array([first])))

    def excess(times: Floats) -> Floats:
        return model.warped(warps, times.ravel(), offsets).reshape(times.shape) - goals

    low, width = np.full((len(warps), len(grid)), first), last - first
    is_reached = (excess(low) < 1e-9) & (excess(low + width) > -1e-9)
    for _ in range(_HALVINGS):
        width /= 2
        low += width * (excess(low + width) < 0)
    below, above = excess(low), excess(low + width)
    fraction = np.divide(below, below - above, out=np.zeros_like(low), where=below < above)
    return np.where(is_reached, low + width * np.clip(fraction, 0, 1), np.nan)
