"""Each curve's time and value at a peak or trough of its template, or of a derivative."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, SrcframeWarning, listing
from srcframe._inference.curve_derivatives import differences
from srcframe._inference.draws import CurveDraws
from srcframe._inference.peaks import Basin, most_prominent, peak_of_draws
from srcframe._inference.posterior import Posterior
from srcframe._inference.template_derivatives import template_derivatives
from srcframe._prepare.transform import Sample
from srcframe._results.arguments import read_derivative, read_grid
from srcframe._results.support import supported
from srcframe._selection.fit import Fit

DERIVATIVES = ("curve", "velocity", "acceleration")
_POINTS_PER_SPAN = 16


class Wanted(NamedTuple):
    kind: str
    order: int
    window: Floats | None
    """Two standardised template times."""

    @property
    def sign(self) -> int:
        return 1 if self.kind == "peak" else -1


def landmark_name(kind: str, order: int) -> str:
    return f"{kind} of the {DERIVATIVES[order]}"


def read_landmark(fit: Fit, kind: Any, within: Any, derivative: Any) -> Wanted:
    if not isinstance(kind, str) or kind not in ("peak", "trough"):
        raise InputError(
            f'`kind` is {kind!r}. Give "peak" or "trough", and `derivative=1` for that of the '
            "velocity."
        )
    order, units = read_derivative(derivative), fit.transform.standardiser
    if within is None:
        return Wanted(kind, order, None)
    form = TimeFormat() if units.per_subject else fit.sample.curves.time_format
    try:
        window = read_grid(within, form)
    except InputError:
        window = np.empty(0)
    if len(window) != 2 or window[0] >= window[1]:
        clock = "fractions of the duration" if units.per_subject else form.clock
        raise InputError(
            f"`within` is {within!r}. Give two template times as {clock}, the earlier one first."
        )
    return Wanted(kind, order, (window - units.origin) / units.span)


def template_basins(fit: Fit, grid: Floats, wanted: Wanted) -> Floats:
    """The `Basin` (K, D, 3) of the landmark between the grid's ends; NaN where there is none."""
    model, period = fit.model, fit.model.domain.period
    count = round(_POINTS_PER_SPAN * np.ptp(grid) / model.basis.spacing)
    times, eligible = np.linspace(grid[0], grid[-1], count + 1), np.ones(count + 1, dtype=bool)
    if model.domain.is_cyclic:  # a peak's troughs may lie in the periods before and after it
        times = np.arange(-count, 2 * count) / count * period
        eligible = (times >= 0) & (times < period)
    if wanted.window is not None:
        past = model.domain.wrapped(times - wanted.window[0])
        eligible &= (past >= 0) & (past <= np.ptp(wanted.window))
    if wanted.order:
        heights = template_derivatives(fit, times, wanted.order)[0]
    else:
        heights = model.basis.evaluate(fit.state.parameters.templates, times).swapaxes(0, 1)
    marks = supported(fit, times)
    basins = np.full((len(marks), marks.shape[2], 3), np.nan)
    for k, a in np.ndindex(basins.shape[:2]):
        own = wanted.sign * heights[model.template_of(k), :, a]
        basins[k, a] = most_prominent(times, own, marks[k, :, a], eligible) or np.nan
    return basins


def curve_landmarks(
    fit: Fit, sample: Sample, posterior: Posterior, basins: Floats, wanted: Wanted, level: float
) -> tuple[Floats, Floats]:
    """The standardised times with their bounds (3, N, D), and the values (N, D) at those times.

    Curves and coordinates are in the user's order, in `basins` too. Derivatives are in the user's
    values per standardised time.
    """
    domain, names, state = fit.model.domain, sample.curves.coordinates, posterior.state
    columns = list(map(fit.transform.standardiser.coordinates.index, names))
    # A cycle goes on at both ends, so a peak at its start has a whole interval.
    ends = domain.period * np.array([-0.5, 1.5]) if domain.is_cyclic else domain.ends
    draws, labels = CurveDraws(posterior, ends), state.labels[sample.place]
    has_values = sample.data.counts[sample.place].sum(axis=1) > 0
    is_sought = has_values[:, None] & ~np.isnan(basins[labels, :, 0])
    times, values = np.full((3, *is_sought.shape), np.nan), np.full(is_sought.shape, np.nan)
    for i in np.flatnonzero(is_sought.any(axis=1)):
        curves, warped = draws.within(sample.place[i], labels[i])
        own = differences(fit.transform.in_units(curves, names), draws.grid, wanted.order)
        # A peak that a limit cuts flat still has a top in the model's own values.
        heights = wanted.sign * (own if wanted.order else curves[..., columns])
        start = np.interp(0, draws.grid, warped.mean(axis=0))
        for a in np.flatnonzero(is_sought[i]):
            basin = basins[labels[i], a]
            first = Basin(*basin + domain.first_reached(basin[1], start) - basin[1])
            times[:, i, a], values[i, a] = peak_of_draws(
                draws.grid, warped, heights[..., a], own[..., a], first, level
            )
    _warn_of_none(names, np.unique(labels[has_values]).tolist(), basins, wanted)
    if len(cut := np.flatnonzero((is_sought & np.isnan(times).any(axis=0)).any(axis=1))):
        remedy = "To extrapolate, fit with a wider `time_margin`."
        if domain.is_cyclic:
            remedy = "These curves say too little about their phase; they need more points."
        _warn(
            f"The {landmark_name(wanted.kind, wanted.order)} may lie at or beyond an end of the "
            f"time domain in {listing(sample.curves.ids[i] for i in cut)}, so its time or a bound "
            f"is missing there. {remedy}"
        )
    return times, values


def _warn_of_none(
    names: tuple[str, ...], clusters: list[int], basins: Floats, wanted: Wanted
) -> None:
    lacks = np.isnan(basins[clusters, :, 0])
    if lacks.any():
        where = "where it is supported" if wanted.window is None else "between the times `within`"
        _warn(
            f"The template has no {landmark_name(wanted.kind, wanted.order)} {where}, for "
            f"{listing(names[a] for a in np.flatnonzero(lacks.any(axis=0)))} in cluster "
            f"{listing(clusters[k] for k in np.flatnonzero(lacks.any(axis=1)))}, so those "
            "landmarks are missing. An end of the curve does not count. Look at "
            f"`templates(derivative={wanted.order})`, and choose another `kind`, `derivative` or "
            "`within`."
        )


def _warn(text: str) -> None:
    warnings.warn(text, SrcframeWarning, stacklevel=5)
