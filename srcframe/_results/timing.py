"""Each curve's timing in the user's units: its lead, its pace, and when it reaches a point."""

from typing import Any

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._inference.inversion import invert
from srcframe._prepare.transform import Sample
from srcframe._selection.fit import Fit

_POINTS = 101


def timing_columns(
    fit: Fit, sample: Sample, warps: Floats, labels: Ints, point: float | None
) -> dict[str, Any]:
    """`lead`, `pace`, and `reached` for a standardised template time, as plain numbers."""
    grid, spans = np.linspace(0, 1, _POINTS), sample.time_scaling.spans
    reached, domain = fit.model.warped_grid(warps, grid), fit.model.domain
    # A cluster's own template and its mean warp are identified only together.
    means = fit.model.mean_warps(fit.state) * (not fit.model.shared_template)
    usual_warps = fit.model.warped_grid(means, grid)[labels]
    leads = np.trapezoid(reached - usual_warps, grid)
    slopes = np.ptp(reached, axis=1) / np.ptp(usual_warps, axis=1)
    if domain.is_cyclic:
        leads = (leads + domain.period / 2) % domain.period - domain.period / 2
    # On its own clock a curve is also as fast as it is short.
    usual = np.median(
        fit.sample.time_scaling.spans[fit.sample.data.counts[fit.sample.place].any(axis=1)]
    )
    columns = {"lead": leads * spans, "pace": slopes * usual / spans}
    if point is not None:
        times = invert(fit.model, warps, np.array([point]))[:, 0]
        columns["reached"] = sample.time_scaling.to_user(times, np.arange(len(warps)))
    is_seen = np.diff(sample.curves.offsets) > 0
    return {name: np.where(is_seen, column, np.nan) for name, column in columns.items()}
