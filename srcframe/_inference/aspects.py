"""Divides each subject's departure from one template into timing, size and shape.

The fitted warp and gain are shrunk towards their means, which leaves a part of them in the aligned
curve, where it would pass for shape. So least squares takes that part out of the aligned residual,
and gives it back to timing and size.
"""

from typing import Any, NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.residuals import residuals_of
from srcframe._selection.fit import Fit
from srcframe._views.grid import grid_size

_MOST_POINTS = 101
_STEP = 1e-4


class Aspect(NamedTuple):
    keys: dict[str, Any]
    """The `coordinate` and the `template_time` of each of J columns."""
    values: Floats
    """(S, J), standardised, and averaged over a subject's trials."""


def aspects(fit: Fit) -> dict[str, Aspect]:
    model, data, state, units = fit.model, fit.sample.data, fit.state, fit.transform.standardiser
    size, n_coordinates = min(grid_size(data), _MOST_POINTS), data.values.shape[1]
    grid = np.linspace(0, model.domain.period, size, endpoint=not model.domain.is_cyclic)
    (template,), warps = state.parameters.templates, state.alignment.warps[:, 0]
    values = model.basis.evaluate(template, grid)
    slopes = (model.basis.evaluate(template, grid + _STEP) - values) / _STEP
    _, moves = model.linearise(np.zeros((1, model.m)), grid, np.array([0, size]))
    offsets = np.tile(np.eye(n_coordinates), (size, 1))
    timing = (slopes[:, :, None] * moves[:, None]).reshape(values.size, -1)
    design = np.column_stack([(values - values.mean(axis=0)).ravel(), offsets, timing])

    residuals = _aligned_residuals(fit, grid).reshape(len(data), -1)
    coefficients = np.linalg.lstsq(design, residuals.T, rcond=1e-6)[0].T
    sizes, further = np.hsplit(coefficients, [1 + n_coordinates])
    leads = (
        model.warped_grid(warps, grid)
        - grid
        + further @ moves.T / np.maximum(1 + sizes[:, :1], 0.2)
    )
    times = units.origin + units.span * grid
    times = times if units.per_subject else fit.sample.curves.time_format.restore(times)
    lead_times = times
    if model.domain.is_cyclic:  # a phase has no zero, so it is compared as a point on a circle
        angles = 2 * np.pi * leads / model.domain.period
        leads, lead_times = (
            np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(data), -1),
            times.repeat(2),
        )
    names = list(units.coordinates)
    found: dict[str, tuple[dict[str, Any], Floats]] = {
        "timing": ({"coordinate": None, "template_time": lead_times}, leads),
        "size": ({"coordinate": [None, *names]}, sizes),
        "shape": (
            {"coordinate": names * size, "template_time": times.repeat(n_coordinates)},
            _tighter(residuals - coefficients @ design.T, _aligned_values(fit, grid), data.seen),
        ),
    }
    is_seen = data.counts.any(axis=1, keepdims=True)
    trials = np.maximum(data.sum_by_subject(is_seen.astype(float)), 1)
    return {
        name: Aspect(keys, data.sum_by_subject(is_seen * rows) / trials)
        for name, (keys, rows) in found.items()
    }


def _tighter(shapes: Floats, values: Floats, seen: Ints) -> Floats:
    """The shapes (N, J), but the aligned values in each column where those vary less.

    Least squares spreads a difference in one place over the whole curve. That would make curves
    differ even where all are equal, as forces are in swing.
    """
    return np.where(values[seen].var(axis=0) < shapes[seen].var(axis=0), values, shapes)


def _aligned_values(fit: Fit, grid: Floats) -> Floats:
    """The aligned curves (N, n × D), which are level beyond their ends."""
    model, data = fit.model, fit.sample.data
    times = model.warped(fit.state.alignment.warps[:, 0], data.times, data.offsets)
    values = _on_grid(fit, grid, times, data.values, None)
    return values.reshape(len(data), -1)


def _on_grid(fit: Fit, grid: Floats, times: Floats, values: Floats, beyond: float | None) -> Floats:
    """Interpolate each curve's values (T, D), at these aligned times, to (N, n, D)."""
    data, domain = fit.sample.data, fit.model.domain
    found = np.zeros((len(data), len(grid), values.shape[1]))
    period = domain.period if domain.is_cyclic else None
    for i, a in np.argwhere(data.counts):
        rows = np.arange(data.offsets[i], data.offsets[i + 1])
        rows = rows[~np.isnan(values[rows, a])]
        found[i, :, a] = np.interp(grid, times[rows], values[rows, a], beyond, beyond, period)
    return found


def _aligned_residuals(fit: Fit, grid: Floats) -> Floats:
    """The aligned curves less the template (N, n, D); beyond their ends, by their scores alone."""
    model, state = fit.model, fit.state
    (loadings,) = latent_prior(model, state.parameters).loadings
    scores = state.alignment.scores[:, 0]
    times, rest = residuals_of(fit.likelihood, state.parameters, state.alignment, state.labels)
    residuals = np.einsum("nl,tla->nta", scores, model.basis.evaluate(loadings, grid))
    return residuals + _on_grid(fit, grid, times, rest, 0.0)
