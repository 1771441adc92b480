"""Makes each template the mean of its aligned members.

The likelihood weighs a curve's fine detail far above its slow drift, which the amplitude process
explains cheaply. So on real curves the likeliest template can drift away from the members' mean.
The remedy is to add the mean of everything that the members add to it. A member's amplitude is
predicted where it was not observed, which undoes the bias of dropout if the kernel is right.
"""

from dataclasses import replace

import numpy as np

from srcframe._arrays import Bools, Floats, owners_of
from srcframe._em.components.templates import penalty_blocks
from srcframe._em.e_step import e_step
from srcframe._em.misfit import Distances
from srcframe._mixture.kriging import dense_kriging, markov_kriging
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters, State
from srcframe._mixture.residuals import residuals_of
from srcframe._numerics.splines import normal_matrix
from srcframe._prepare.data import Chunk

# The warps follow each change of the templates, and so change the mean a little.
_ROUNDS = 3
# A multiple of the median curve's root mean square distance from its template.
_FAR = 3.0
# This far beyond its end, as a share of the time domain, a member counts half.
_FADE = 0.15
_POINTS_PER_COEFFICIENT = 2


def with_mean_templates(likelihood: Likelihood, state: State) -> State:
    """Move each template to the mean of its aligned members, but for gross outliers."""
    data = likelihood.data
    weights = data.trial_weights * data.counts.any(axis=1)
    if likelihood.model.variation.outliers:
        weights *= ~_would_distort(likelihood, state)
    for _ in range(_ROUNDS):
        parameters = state.parameters.replace(templates=_means(likelihood, state, weights))
        state = e_step(likelihood, parameters, state.alignment)
    return state


def _would_distort(likelihood: Likelihood, state: State) -> Bools:
    """Mark the curves of outliers that also lie far from their template in plain distance."""
    data, distances = likelihood.data, Distances.of(likelihood, state)
    unscored = replace(state.alignment, scores=0 * state.alignment.scores)
    _, departures = residuals_of(likelihood, state.parameters, unscored, state.labels)
    totals = np.bincount(owners_of(data.offsets), np.nansum(departures**2, axis=1), len(data))
    sizes = np.sqrt(totals / np.maximum(data.counts.sum(axis=1), 1))
    is_far = sizes > _FAR * np.median(sizes[data.seen])
    return is_far & distances.misfits(distances)[1][data.subject_of]


def _means(likelihood: Likelihood, state: State, weights: Floats) -> Floats:
    """The templates plus their members' mean scores, mean amplitude and smoothed mean noise."""
    model, data, parameters = likelihood.model, likelihood.data, state.parameters
    own, owners = (np.arange(len(data)), state.labels), owners_of(data.offsets)
    grid = model.domain.grid(_POINTS_PER_COEFFICIENT * model.basis.size)
    times, residuals = residuals_of(likelihood, parameters, state.alignment, state.labels)
    amplitudes, noises = _split(likelihood, parameters, residuals, grid)
    paths = model.warped_grid(state.alignment.warps[own], grid)
    templates, penalties = parameters.templates.copy(), penalty_blocks(model, parameters)
    prior = latent_prior(model, parameters)
    adjusted = state.alignment.scores[own] - data.terms @ prior.effects[:, : prior.n_scores]
    for g, loadings in enumerate(prior.loadings):
        shares = weights * (model.template_of(state.labels) == g)
        if not len(rows := np.flatnonzero(shares)):
            continue
        scores = np.average(adjusted[rows], 0, shares[rows])
        templates[g] += np.tensordot(scores, loadings, 1)
        templates[g] += _mean_spline(model, paths[rows], amplitudes[rows], shares[rows])
        for a, (noise, *_) in enumerate(parameters.covariances):
            seen = (shares[owners] > 0) & ~np.isnan(noises[:, a])
            design, precisions = model.basis.design(times[seen]), shares[owners[seen]] / noise
            normal, penalty = normal_matrix(design, precisions), penalties[g, a]
            right = precisions * noises[seen, a] @ design - penalty @ parameters.templates[g, a]
            templates[g, a] += np.linalg.solve(normal + penalty, right)
    return templates


def _split(
    likelihood: Likelihood, parameters: Parameters, residuals: Floats, grid: Floats
) -> tuple[Floats, Floats]:
    """Split residuals into the amplitude on a grid of own time (N, D, n), and noise (T, D)."""
    data, kernel, noises = likelihood.data, likelihood.model.kernel, residuals.copy()
    if data.limits is not None:  # a value at a limit agrees with any curve beyond it
        noises[(data.values <= data.limits[:, 0]) & (residuals > 0)] = 0.0
        noises[(data.values >= data.limits[:, 1]) & (residuals < 0)] = 0.0
    kriging = dense_kriging if data.dense else markov_kriging
    amplitudes = np.zeros((len(data), residuals.shape[1], len(grid)))

    def work(chunk: Chunk) -> None:
        for shared in np.unique(chunk.grid):
            curves = chunk.subjects.start + np.flatnonzero(chunk.grid == shared)
            points = slice(*chunk.grid_offsets[shared : shared + 2])
            for a, covariance in enumerate(parameters.covariances):
                if len(seen := np.flatnonzero(chunk.grid_observed[a, points])):
                    krige = kriging(kernel, covariance, chunk.grid_times[points][seen], grid)
                    rows = data.offsets[curves] + seen[:, None]
                    kriged = krige(noises[rows, a])
                    amplitudes[curves, a] = kriged.means.T
                    noises[rows, a] = covariance.noise_variance * kriged.solved

    if kernel.has_amplitude:
        list(data.each_chunk(work))
    return amplitudes, noises


def _mean_spline(model: Model, paths: Floats, values: Floats, weights: Floats) -> Floats:
    """The coefficients (D, q) of the weighted mean of values (P, D, n) at warped times (P, n).

    A member fades out beyond its ends, or the mean would jump where members leave it.
    """
    (grid, projection), is_cyclic = model.basis.projection, model.domain.is_cyclic
    period, totals = (
        model.domain.period if is_cyclic else None,
        np.zeros((values.shape[1], len(grid))),
    )
    beyond = np.maximum(np.maximum(paths[:, :1] - grid, grid - paths[:, -1:]), 0) * (not is_cyclic)
    shares = weights[:, None] / (1 + (beyond / _FADE) ** 4)
    for path, rows, share in zip(paths, values, shares, strict=True):
        totals += share * np.array([np.interp(grid, path, row, period=period) for row in rows])
    return totals / shares.sum(axis=0) @ projection.T
