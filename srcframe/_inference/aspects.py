"""Divides each curve's departure from one template into timing, size and shape.

The fitted warp and gain are shrunk towards their means, which leaves a part of them in the aligned
curve, where it would pass for shape. So a regression takes that part out of the aligned residual,
and gives it back to timing and size.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from srcframe._arrays import Bools, Floats
from srcframe._em.components.warp_covariance import form_of
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.model import Model
from srcframe._mixture.residuals import residuals_of
from srcframe._prepare.design import Design
from srcframe._selection.fit import Fit
from srcframe._views.grid import grid_size

_MOST_POINTS = 101
_STEP = 1e-4
# The prior standard deviation of a lead that the fit has missed, as a share of the time domain.
_LEAD_SD = 0.05
# The mean curve is flat at a time if it stays within the first share of its range for the second
# share of the time domain on either side.
_FLAT, _REACH = 0.01, 0.04


class Aspects(NamedTuple):
    """A row for each curve, in the user's order. Times, values and coordinates are the engine's."""

    grid: Floats
    """The n template times."""
    timing: Floats
    """(N, n): how far the curve is ahead of the template, or 0 where that is flat."""
    size: Floats
    """(N, 1 + D): its gain less 1, and its offsets."""
    shape: Floats
    """(N, n × D): what is left of the aligned curve."""
    observed: Floats
    """(N, n × D): the curve before alignment."""
    aligned: Floats
    """(N, n × D): the curve after it."""


def aspects(fit: Fit, design: Design) -> Aspects:
    """Split the curves of a fit of one cluster. No curve's group is used, so they can be permuted.

    The design says only which curves are tested, and whether they are compared within subjects.
    """
    model, data, place = fit.model, fit.sample.data, fit.sample.place
    size, n_coordinates = min(grid_size(data), _MOST_POINTS), data.values.shape[1]
    grid = np.linspace(0, model.domain.period, size, endpoint=not model.domain.is_cyclic)
    (template,), warps = fit.state.parameters.templates, fit.state.alignment.warps[:, 0]
    values = model.basis.evaluate(template, grid)
    slopes = (model.basis.evaluate(template, grid + _STEP) - values) / _STEP
    moves = _moves(model, grid)
    offsets = np.tile(np.eye(n_coordinates), (size, 1))
    timing = (slopes[:, :, None] * moves[:, None]).reshape(values.size, -1)
    regressors = np.column_stack([(values - values.mean(axis=0)).ravel(), offsets, timing])

    residuals = _aligned_residuals(fit, grid)[place].reshape(len(data), -1)
    coefficients = _regress(residuals, regressors, 1 + n_coordinates)
    sizes, further = np.hsplit(coefficients, [1 + n_coordinates])
    leads = _leads(fit, grid)[place] + further @ moves.T / np.maximum(1 + sizes[:, :1], 0.2)
    if model.domain.is_cyclic:
        leads = _unwrapped(leads, design, model.domain.period)

    observed, aligned = (
        _on_grid(fit, grid, times, data.values, None)[place].reshape(len(data), -1)
        for times in (data.times, model.warped(warps, data.times, data.offsets))
    )
    mean = aligned[design.tested].mean(axis=0).reshape(size, -1)
    leads[:, _is_flat(mean, model.domain.is_cyclic)] = 0.0
    shapes = _tighter(residuals - coefficients @ regressors.T, aligned, design)
    return Aspects(grid, leads, sizes, shapes, observed, aligned)


def _moves(model: Model, grid: Floats) -> Floats:
    """The moves in time (n, m) of which a likely warp is a sum, with standard normal weights."""
    _, jacobian = model.linearise(np.zeros((1, model.m)), grid, np.array([0, len(grid)]))
    own = slice(model.n_warp_parameters)
    moves = jacobian.copy()
    moves[:, own] = jacobian[:, own] @ np.linalg.cholesky(form_of(model.warp).shape)
    moves[:, own] /= np.linalg.norm(moves[:, own], axis=1).max() or 1.0
    return _LEAD_SD * moves


def _regress(residuals: Floats, regressors: Floats, n_free: int) -> Floats:
    """Regress each residual curve, with a ridge on all but the first `n_free` coefficients.

    Plain least squares would explain a deeper valley by huge moves in time on either side of it.
    The ridge is the variance of the residuals along a typical principal axis, so that it hardly
    shrinks a move that stands out from them.
    """

    def solve(ridge: float) -> Floats:
        prior = np.sqrt(ridge) * np.eye(regressors.shape[1])[n_free:]
        inverse = np.linalg.pinv(np.vstack([regressors, prior]), rcond=1e-6)
        return residuals @ inverse[:, : len(regressors)].T

    left = residuals - solve(0.0) @ regressors.T
    # Either product has the eigenvalues of the residuals' covariance, so take the smaller.
    products = (left @ left.T if len(left) < left.shape[1] else left.T @ left) / len(left)
    return solve(np.sum(products**2) / (np.trace(products) or 1.0))


def _leads(fit: Fit, grid: Floats) -> Floats:
    """How much earlier than the template each curve gets to each template time, (N, n)."""
    domain = fit.model.domain
    paths = fit.model.warped_grid(fit.state.alignment.warps[:, 0], grid)
    period = domain.period if domain.is_cyclic else None
    return np.array([np.interp(grid, path, path - grid, period=period) for path in paths])


def _unwrapped(leads: Floats, design: Design, period: float) -> Floats:
    """Move each curve's leads by whole periods: near its subject's others, and then near all."""
    leads, owner = leads.copy(), design.owner[design.tested]
    subjects = np.split(design.tested, 1 + np.flatnonzero(np.diff(owner)))
    for own in subjects:
        leads[own] += _turns(leads[own].mean(axis=1), period)[:, None]
    means = np.array([leads[own].mean() for own in subjects])
    for own, turn in zip(subjects, _turns(means, period), strict=True):
        leads[own] += turn
    return leads


def _turns(phases: Floats, period: float) -> Floats:
    """The whole periods to add to phases, so that their circle is cut at its widest gap."""
    around = np.sort(phases % period)
    gaps = np.diff(around, append=around[0] + period)
    cut = (around + gaps / 2)[gaps.argmax()]
    return -period * np.floor((phases - cut) / period)


def _is_flat(mean: Floats, is_cyclic: bool) -> Bools:
    """Mark the times around which no coordinate of the mean curve (n, D) changes.

    A shift in time cannot be seen there, and a warp only continues what it does elsewhere.
    """
    window = {
        "size": 1 + 2 * int(np.ceil(_REACH * (len(mean) - 1))),
        "axis": 0,
        "mode": "wrap" if is_cyclic else "nearest",
    }
    changes = maximum_filter1d(mean, **window) - minimum_filter1d(mean, **window)
    return np.all(changes <= _FLAT * np.ptp(mean, axis=0), axis=1)


def _tighter(shapes: Floats, values: Floats, design: Design) -> Floats:
    """The shapes (N, J), but the aligned values in each column where those vary less.

    The regression spreads a difference in one place over the whole curve. That would make curves
    differ even where all are equal, as forces are in swing.
    """

    def variances(rows: Floats) -> Floats:
        sets = design.n_subjects if design.is_paired else 1
        return design.unit_means(rows).reshape(sets, -1, rows.shape[1]).var(axis=1).mean(axis=0)

    return np.where(variances(values) < variances(shapes), values, shapes)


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
