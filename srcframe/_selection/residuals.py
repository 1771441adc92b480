"""A check of the model after the fit: its residuals should be equally rough at all times."""

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State

_STRETCHES = 6
_LEAST_MEMBERS = 10
_SUBJECTS = 1000


def unevenness(likelihood: Likelihood, state: State) -> float:
    """The standard deviation, over stretches of time, of the log mean square of residual steps.

    It is taken within clusters and coordinates, and less what sampling explains. Steps between
    consecutive values have one variance under a stationary kernel and under Brownian motion.
    """
    chosen = likelihood.data.some(_SUBJECTS, 0)
    data, labels = likelihood.data.take(chosen), state.labels[chosen]
    owners = owners_of(data.offsets)
    steps = np.diff(_residuals(likelihood.of_curves(chosen), state, chosen), axis=0) ** 2
    steps[np.diff(owners) > 0] = np.nan
    stretch = np.minimum(data.times[1:] * _STRETCHES, _STRETCHES - 1).astype(int).clip(0)
    cells, excesses = owners[1:] * _STRETCHES + stretch, []
    for column in steps.T:
        seen, size = ~np.isnan(column), len(data) * _STRETCHES
        totals, counts = (np.bincount(cells[seen], each, size) for each in (column[seen], None))
        means = np.where(counts, totals / np.maximum(counts, 1), np.nan).reshape(len(data), -1)
        for k in np.unique(labels):
            rows = means[labels == k]
            rows = rows[:, (np.sum(rows > 0, axis=0) >= _LEAST_MEMBERS)]
            if rows.shape[1] > 1:
                level, members = np.nanmean(rows, axis=0), np.sum(~np.isnan(rows), axis=0)
                sampling = np.mean(np.nanvar(rows, axis=0, ddof=1) / members / level**2)
                excesses.append(np.var(np.log(level), ddof=1) - sampling)
    return float(np.sqrt(max(np.mean(excesses), 0))) if excesses else 0.0


def _residuals(likelihood: Likelihood, state: State, chosen: Ints) -> Floats:
    """The values less the warped template with its scores (T, D); NaN at a floor or ceiling."""
    model, data, labels = likelihood.model, likelihood.data, state.labels[chosen]
    owners, loadings = owners_of(data.offsets), latent_prior(model, state.parameters).loadings
    times = model.warped(state.alignment.warps[chosen, labels], data.times, data.offsets)
    scores, residuals = state.alignment.scores[chosen, labels], data.values.copy()
    for k in np.unique(labels):
        rows, own = labels[owners] == k, model.template_of(k)
        residuals[rows] -= model.basis.evaluate(state.parameters.templates[own], times[rows])
        each = model.basis.evaluate(loadings[own], times[rows])
        residuals[rows] -= np.einsum("tl,tla->ta", scores[owners[rows]], each)
    if data.limits is not None:
        residuals[(data.values <= data.limits[:, 0]) | (data.values >= data.limits[:, 1])] = np.nan
    return residuals
