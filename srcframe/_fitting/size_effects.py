"""The covariates' effects on the size of recorded curves, from each curve's own gain and offsets.

The likelihood weighs fine detail far above slow drift. So where a covariate also sharpens a spike,
it would take the spike's growth for that of the whole curve. Plain least squares does not.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, owners_of
from srcframe._em.components import GAIN_AND_OFFSET
from srcframe._em.e_step import e_step
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._mixture.residuals import residuals_of
from srcframe._prepare.data import Data
from srcframe._rules import MOST_VISITS

# A curve that covers only a flat part of its template keeps the model's gain, by this weight.
_RIDGE = 1e-2


class Regression(NamedTuple):
    """The regression of s responses on e terms, beside an intercept for each cluster."""

    effects: Floats  # (e, s)
    covariances: Floats  # (s, e, e), by the model
    pulls: Floats  # (s, S, e): each subject's part of the estimates' errors


def has_own_sizes(likelihood: Likelihood) -> bool:
    """Whether there are effects on size, and each curve has enough points to show its own."""
    variation, data = likelihood.model.variation, likelihood.data
    has_effects = data.terms.size > 0 and True in (variation.gain, variation.offset)
    return has_effects and likelihood.model.typical_points > MOST_VISITS


def with_size_effects(likelihood: Likelihood, state: State) -> State:
    parameters = state.parameters.replace(size_effects=size_regression(likelihood, state).effects)
    return e_step(likelihood, parameters, state.alignment)


def size_regression(likelihood: Likelihood, state: State) -> Regression:
    """Regress the curves' own gains and offsets, with a random intercept for each subject."""
    data, count = likelihood.data, likelihood.data.terms.shape[1]
    design = np.hstack([data.terms, np.eye(state.n_clusters)[state.labels]])
    parts = [_mixed_model(data, design, column) for column in _own_sizes(likelihood, state).T]
    estimates, covariances, pulls = map(np.array, zip(*parts, strict=True))
    return Regression(estimates.T[:count], covariances[:, :count, :count], pulls[..., :count])


def _own_sizes(likelihood: Likelihood, state: State) -> Floats:
    """Each aligned curve's gain and offsets (N, s), by least squares on its template."""
    model, data, labels = likelihood.model, likelihood.data, state.labels
    prior, scores = latent_prior(model, state.parameters), np.zeros_like(state.alignment.scores)
    sizes, owners = prior.columns[GAIN_AND_OFFSET], owners_of(data.offsets)
    scores[..., sizes] = state.alignment.scores[..., sizes]
    sized = replace(state.alignment, scores=scores)
    times, rest = residuals_of(likelihood, state.parameters, sized, labels)
    found = scores[np.arange(len(data)), labels, sizes]
    for g, loadings in enumerate(prior.loadings[:, sizes]):
        rows = model.template_of(labels[owners]) == g
        columns = model.basis.evaluate(loadings, times[rows]) * ~np.isnan(rest[rows, None])
        normal = _RIDGE * data.counts.mean(axis=1).clip(1)[:, None, None] * np.eye(len(loadings))
        right = np.zeros((*found.shape, 1))
        np.add.at(normal, owners[rows], columns @ columns.mT)
        np.add.at(right, owners[rows], columns @ np.nan_to_num(rest[rows, :, None]))
        found += np.linalg.solve(normal, right)[..., 0]
    return found


def _mixed_model(data: Data, design: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Generalised least squares, with the variances between and within subjects by moments."""
    is_seen = data.counts.any(axis=1).astype(float)
    trials = np.maximum(data.sum_by_subject(is_seen), 1)
    table = is_seen[:, None] * np.c_[design, values]
    means, shares = data.sum_by_subject(table) / trials[:, None], np.zeros(len(trials))
    if spare := len(data.seen) - len(data.seen_subjects):
        within = _residual_variance(table - is_seen[:, None] * means[data.subject_of], spare)
        between = _residual_variance(means[data.seen_subjects], len(data.seen_subjects))
        between = max(between - within * np.mean(1 / trials[data.seen_subjects]), 0.0)
        shares = 1 - np.sqrt(within / (within + trials * between))
    table -= is_seen[:, None] * (shares[:, None] * means)[data.subject_of]
    weights = data.weights[data.subject_of]
    x, y = table[:, :-1], table[:, -1]
    inverse = np.linalg.inv(x.T * weights @ x + 1e-9 * np.eye(x.shape[1]))
    residuals = y - x @ (estimates := inverse @ (x.T @ (weights * y)))
    variance = np.average(residuals**2, weights=weights * is_seen)
    pulls = data.sum_by_subject(x * (weights * residuals)[:, None]) @ inverse
    return estimates, variance * inverse, pulls


def _residual_variance(table: Floats, count: int) -> float:
    """That of the last column's regression on the others, from so many independent rows."""
    # Columns that are 0 but for rounding must not count as regressors.
    x, y = table[:, :-1] * (np.abs(table[:, :-1]).max(axis=0) > 1e-9), table[:, -1]
    estimates, _, rank, _ = np.linalg.lstsq(x, y)
    return max(float(np.sum((y - x @ estimates) ** 2) / max(count - rank, 1)), 1e-300)
