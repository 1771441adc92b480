"""Aligned curves on one even grid, as other estimators want them."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._results.variation import FittedCurves


def aligned_on_grid(fitted: FittedCurves, grid: Floats) -> Floats:
    """The subjects' aligned curves (S, n, D) at n template times, averaged over their trials."""
    sample, state, domain = fitted.sample, fitted.state, fitted.model.domain
    curves, size = sample.curves, len(grid)
    reached = fitted.warped(state.alignment.warps[sample.place, state.labels[sample.place]])
    usable = ~np.isnan(curves.values) & domain.contains(fitted.times)[:, None]
    period = domain.period if domain.is_cyclic else None
    totals, counts = np.zeros((2, len(sample.ids), size, len(curves.coordinates)))
    for i, a in np.ndindex(len(curves), len(curves.coordinates)):
        rows = np.arange(*curves.offsets[i : i + 2])
        if len(rows := rows[usable[rows, a]]):
            at = sample.owner[i], slice(None), a
            totals[at] += np.interp(grid, reached[rows], curves.values[rows, a], period=period)
            counts[at] += 1
    return totals / np.where(counts, counts, np.nan)
