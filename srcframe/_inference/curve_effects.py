"""The effects of the covariates in `adjust_for` on lead, pace, gain and offsets, with intervals."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from srcframe._arrays import Floats
from srcframe._em.components.covariate_effects import (
    RIDGE,
    coefficients,
    normal_equations,
    warp_directions,
)
from srcframe._em.m_step import expectations_of
from srcframe._fitting.size_effects import has_own_sizes, size_regression
from srcframe._prepare.data import Chunk
from srcframe._selection.fit import Fit

COLUMNS = [
    "term",
    "aspect",
    "coordinate",
    "estimate",
    "standard_error",
    "lower",
    "upper",
    "p_value",
]
_GRID = np.linspace(0, 1, 33)


class _Aspect(NamedTuple):
    name: str
    coordinate: str | None
    weights: Floats
    """The combination of one term's coefficients that gives it, in the user's units."""


def curve_effects(fit: Fit, level: float) -> pd.DataFrame:
    """A row for each term and aspect. The error is the larger of the model's and a sandwich's."""
    encoding, data = fit.transform.roles.curves, fit.sample.data
    if not (found := coefficients(fit.model, fit.state.parameters)).size:
        return pd.DataFrame(columns=COLUMNS).astype(dict.fromkeys(COLUMNS[3:], float))
    covariance, pulls = _errors(fit, found.size)
    if has_own_sizes(fit.likelihood):
        own = size_regression(fit.likelihood, fit.state)
        found[:, : own.effects.shape[1]] = own.effects
        for j, places in enumerate(np.arange(found.size).reshape(found.shape).T[: len(own.pulls)]):
            covariance[np.ix_(places, places)], pulls[:, places] = own.covariances[j], own.pulls[j]
    seen = data.seen_subjects[data.weights[data.seen_subjects] > 0]
    count = max(data.weights[seen].sum(), len(seen))
    freedom, aspects, rows = max(count - len(found) - fit.state.n_clusters, 1), [*_aspects(fit)], []
    for unit, term, scale in zip(np.eye(len(found)), encoding.terms, encoding.scales, strict=True):
        for name, coordinate, weights in aspects:
            contrast = np.kron(unit, weights) / scale
            estimate = contrast @ found.ravel()
            sandwich = np.sum((pulls[seen] @ contrast) ** 2 / data.weights[seen])
            # Both variances leave out the degrees of freedom that the estimates took.
            error = np.sqrt(
                np.maximum(contrast @ covariance @ contrast, sandwich) * count / freedom
            )
            reach = stdtrit(freedom, (1 + level) / 2) * error
            tested = estimate - reach, estimate + reach, 2 * stdtr(freedom, -abs(estimate) / error)
            rows.append((term, name, coordinate, estimate, error, *tested))
    return pd.DataFrame(rows, columns=COLUMNS)


def _errors(fit: Fit, size: int) -> tuple[Floats, Floats]:
    """The coefficients' covariance by the model, and each subject's part of their errors.

    An intercept for each cluster stands for what its template can take up of an effect.
    """
    likelihood, data = fit.likelihood, fit.sample.data
    state = replace(fit.state, alignment=fit.state.alignment.with_full_steps())
    width = size // data.terms.shape[1] * (data.terms.shape[1] + state.n_clusters)
    scores = np.zeros((len(data.cohort), width))

    def work(chunk: Chunk) -> Floats:
        expected = expectations_of(likelihood, state, chunk)
        curves = chunk.subjects.start + expected.subject
        design = np.hstack([data.terms[curves], np.eye(state.n_clusters)[expected.cluster]])
        own, information = normal_equations(expected, design)
        np.add.at(scores, data.subject_of[curves], own)
        return information

    inverse = np.linalg.inv(sum(data.each_chunk(work), RIDGE * np.eye(width))).astype(float)
    return inverse[:size, :size], scores @ inverse[:, :size]


def _aspects(fit: Fit) -> Iterator[_Aspect]:
    """Those that the model lets a covariate change."""
    model, units = fit.model, fit.transform.standardiser
    size, directions = len(fit.state.parameters.size_covariance), warp_directions(model)
    leads, paces = (np.r_[np.zeros(size), each @ directions] for each in _timing(fit))
    if leads.any() and not model.domain.n_phases:
        yield _Aspect("lead", None, leads)
    if np.abs(paces).max() > 1e-9:
        yield _Aspect("pace", None, paces)
    sizes = np.eye(size, len(leads))
    if has_gain := model.variation.gain is True:
        yield _Aspect("gain", None, sizes[0])
    for name in fit.sample.curves.coordinates if model.variation.offset is True else ():
        a = units.coordinates.index(name)
        yield _Aspect("offset", name, units.scales[a] * sizes[has_gain + a])


def _timing(fit: Fit) -> tuple[Floats, Floats]:
    """What each of the warp's parameters adds to the average curve's lead, and to its pace."""
    model, data = fit.model, fit.sample.data
    first, last = data.times[data.offsets[data.seen]], data.times[data.offsets[data.seen + 1] - 1]
    times = first[:, None] + (last - first)[:, None] * _GRID
    _, moves = model.linearise(np.zeros((1, model.m)), times.ravel(), np.array([0, times.size]))
    moves, weights = moves.reshape(*times.shape, model.m), data.trial_weights[data.seen]
    spans = fit.sample.time_scaling.spans[np.argsort(fit.sample.place)][data.seen]
    leads = (weights * spans) @ np.trapezoid(moves, _GRID, axis=1) / weights.sum()
    slopes = (_GRID - 0.5) @ moves / np.sum((_GRID - 0.5) ** 2)
    return leads, weights @ slopes / (weights @ (last - first))
