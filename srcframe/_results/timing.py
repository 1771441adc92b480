"""Each curve's timing in the user's units: its lead, its pace, and when it reaches a point."""

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._inference.inversion import invert
from srcframe._prepare.transform import Sample
from srcframe._selection.fit import Fit

_GRID = np.linspace(0, 1, 101)


def curve_timing(
    fit: Fit, sample: Sample, warps: Floats, labels: Ints, point: float | None
) -> pd.DataFrame:
    """`lead`, `pace`, and `reached` for a standardised template time, as plain numbers."""
    model, spans, period = fit.model, sample.time_scaling.spans, fit.model.domain.period
    # A cluster's own template and its mean warp are identified only together.
    means = model.mean_warps(fit.state) * (not model.shared_template)
    if model.domain.is_cyclic:
        turns = np.exp(2j * np.pi * fit.state.alignment.warps[:, :, -1] / period)
        means[:, -1] = (
            np.angle(np.sum(fit.state.responsibilities * turns, axis=0)) * period / (2 * np.pi)
        )
    own, usual = model.warped_grid(warps, _GRID), model.warped_grid(means, _GRID)[labels]
    leads = np.asarray(np.trapezoid(own - usual, _GRID))
    leads = _centred(leads, period) if model.domain.is_cyclic else leads
    # On its own clock a curve is also as fast as it is short.
    typical = np.median(fit.sample.time_scaling.spans[np.diff(fit.sample.curves.offsets) > 0])
    paces = np.ptp(own, axis=1) / np.ptp(usual, axis=1) * typical / spans
    table = pd.DataFrame({"lead": leads * spans, "pace": paces})
    if point is not None:
        times = invert(model, warps, np.array([point]))[:, 0]
        if model.domain.is_cyclic:  # a cycle goes on after its last sample
            times = np.where(np.isnan(times), 1 + (point - own[:, -1]) % period, times)
        table["reached"] = sample.time_scaling.to_user(times, np.arange(len(warps)))
    table.loc[np.diff(sample.curves.offsets) == 0] = np.nan
    return table


def cluster_timing(fit: Fit, curves: pd.DataFrame, labels: Ints) -> pd.DataFrame:
    """The mean and the standard deviation of each column of `curve_timing` in each cluster."""
    if fit.model.domain.is_cyclic and "reached" in curves:
        scaling, period = fit.sample.time_scaling, fit.model.domain.period

        def gathered(phases: pd.Series) -> pd.Series:
            """Move each phase by whole periods, to lie within half a period of their mean."""
            turn = np.exp(2j * np.pi * phases.dropna().to_numpy() / period).sum()
            mean = np.angle(turn) * period / (2 * np.pi) % period
            return mean + _centred(phases - mean, period)

        phases = ((curves["reached"] - scaling.starts) / scaling.spans).groupby(labels)
        curves = curves.assign(reached=scaling.starts + scaling.spans * phases.transform(gathered))
    groups = curves.groupby(labels)
    table = groups.mean().join(groups.std().add_suffix("_sd"))
    return table.sort_index(axis=1).reset_index(names="cluster")


def _centred(values: Floats, period: float) -> Floats:
    return (values + period / 2) % period - period / 2
