"""Makes each template the mean of its aligned members.

The likelihood weighs a curve's fine detail far above its slow drift, which the amplitude process
explains cheaply. So on real curves the likeliest template can drift away from the members' mean.
The remedy is to add the mean of everything that the members add to it. A member's amplitude is
predicted where it was not observed, so that dropout does not bias that mean.
"""

import numpy as np

from srcframe._arrays import Floats, owners_of
from srcframe._em.components.templates import penalty_blocks
from srcframe._em.e_step import e_step
from srcframe._em.misfit import Distances
from srcframe._mixture.kriging import dense_kriging, markov_kriging
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters, State
from srcframe._mixture.residuals import residuals_of
from srcframe._prepare.data import Chunk

# The warps follow each change of the templates, and so change the mean a little.
_ROUNDS = 3
_POINTS_PER_COEFFICIENT = 2


def with_mean_templates(likelihood: Likelihood, state: State) -> State:
    """Move each template to the mean of its aligned members, of which outliers are left out."""
    model, data = likelihood.model, likelihood.data
    weights = data.weights
    if model.variation.outliers:
        distances = Distances.of(likelihood, state)
        weights = weights * ~distances.misfits(distances)[1]
    weights = weights[data.subject_of] * data.counts.any(axis=1)
    for _ in range(_ROUNDS):
        parameters = state.parameters.replace(templates=_means(likelihood, state, weights))
        state = e_step(likelihood, parameters, state.alignment)
    return state


def _means(likelihood: Likelihood, state: State, weights: Floats) -> Floats:
    """The templates plus their members' mean scores, mean amplitude and smoothed mean noise."""
    model, data, parameters = likelihood.model, likelihood.data, state.parameters
    own, owners = (np.arange(len(data)), state.labels), owners_of(data.offsets)
    grid = model.domain.grid(_POINTS_PER_COEFFICIENT * model.basis.size)
    times, residuals = residuals_of(likelihood, parameters, state.alignment, state.labels)
    amplitudes, noises = _split(likelihood, parameters, residuals, grid)
    paths = model.warped_grid(state.alignment.warps[own], grid)
    templates, penalties = parameters.templates.copy(), penalty_blocks(model, parameters)
    for g, loadings in enumerate(latent_prior(model, parameters).loadings):
        shares = weights * (model.template_of(state.labels) == g)
        if not len(rows := np.flatnonzero(shares)):
            continue
        scores = np.average(state.alignment.scores[own][rows], 0, shares[rows])
        templates[g] += np.tensordot(scores, loadings, 1)
        # Each point counts by the template time that it covers, so that every member counts alike.
        covered = shares[rows, None] * np.gradient(paths[rows], grid, axis=1)
        for a, (noise, *_) in enumerate(parameters.covariances):
            normal, right = _regression(model, paths[rows], amplitudes[rows, a], covered)
            templates[g, a] += np.linalg.solve(normal + model.basis.roughness, right)
            seen = (shares[owners] > 0) & ~np.isnan(noises[:, a])
            precisions = shares[owners[seen]] / noise
            normal, right = _regression(model, times[seen], noises[seen, a], precisions)
            right -= penalties[g, a] @ parameters.templates[g, a]
            templates[g, a] += np.linalg.solve(normal + penalties[g, a], right)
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


def _regression(
    model: Model, times: Floats, values: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The normal equations of a weighted regression of values on the templates' basis."""
    design = model.basis.design(times.ravel())
    weighted = design.T.multiply(weights.ravel())
    return (weighted @ design).toarray(), weighted @ values.ravel()
