"""Each curve's timing in the user's units: its lead, its pace, and when it reaches a point."""

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._inference.inversion import invert
from srcframe._prepare.transform import Sample
from srcframe._selection.fit import Fit

_GRID = np.linspace(0, 1, 101)
# A single observation gets this much time, over which its pace is a slope.
_LEAST_SPAN = 1e-3


def curve_timing(
    fit: Fit, sample: Sample, warps: Floats, labels: Ints, point: float | None
) -> pd.DataFrame:
    """Give the columns of `timing` as plain numbers. `point` is a standardised template time."""
    model, spans, period = fit.model, sample.time_scaling.spans, fit.model.domain.period
    # A cluster's own template and its mean warp are identified only together.
    means = model.mean_warps(fit.state) * (not model.shared_template)
    if model.domain.is_cyclic:
        turns = np.exp(2j * np.pi * fit.state.alignment.warps[:, :, -1] / period)
        means[:, -1] = (
            np.angle(np.sum(fit.state.responsibilities * turns, axis=0)) * period / (2 * np.pi)
        )
    times = _seen_times(sample)
    offsets = np.arange(len(times) + 1) * times.shape[1]
    own, usual = (
        model.warped(each, times.ravel(), offsets).reshape(times.shape)
        for each in (warps, means[labels])
    )
    leads = np.asarray(np.trapezoid(own - usual, _GRID))
    leads = _centred(leads, period) if model.domain.is_cyclic else leads
    usual -= usual.mean(axis=1, keepdims=True)
    # On its own clock a curve is also as fast as it is short.
    # A lone point has no duration there, and so no timing.
    fitted = fit.sample.time_scaling.spans
    typical = np.median(fitted[(np.diff(fit.sample.curves.offsets) > 0) & (fitted > 0)])
    spans = np.where(spans > 0, spans, np.nan)
    paces = np.sum(own * usual, axis=1) / np.sum(usual**2, axis=1) * typical / spans
    table = pd.DataFrame({"lead": leads * spans, "pace": paces})
    if fit.transform.preprocessing.time_format.cycles is not None:
        units = fit.transform.standardiser
        durations = spans / units.span  # without the margins of the time domain
        table["start"] = sample.time_scaling.starts - units.origin * durations
        table["duration"] = durations
    if point is not None:
        times = invert(model, warps, np.array([point]))[:, 0]
        if model.domain.is_cyclic:  # a cycle goes on after its last sample
            ends = model.warped_grid(warps, np.ones(1))[:, 0]
            times = np.where(np.isnan(times), 1 + (point - ends) % period, times)
        table["reached"] = sample.time_scaling.to_user(times, np.arange(len(warps)))
    table.loc[(np.diff(sample.curves.offsets) == 0) | np.isnan(spans)] = np.nan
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
    groups = curves.drop(columns="start", errors="ignore").groupby(labels)
    table = groups.mean().join(groups.std().add_suffix("_sd"))
    return table.sort_index(axis=1).reset_index(names="cluster")


def _seen_times(sample: Sample) -> Floats:
    """For each curve, even times (N, n) from its first observation to its last."""
    offsets = sample.curves.offsets
    times = sample.time_scaling.times(sample.curves).clip(*sample.data.domain.ends)
    first, last = (times.take(rows, mode="clip") for rows in (offsets[:-1], offsets[1:] - 1))
    return first[:, None] + np.maximum(last - first, _LEAST_SPAN)[:, None] * _GRID


def _centred(values: Floats, period: float) -> Floats:
    return (values + period / 2) % period - period / 2
