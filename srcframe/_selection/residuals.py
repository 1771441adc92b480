"""The residual check, which says whether the model describes the curves."""

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._em.estimate import Estimate
from srcframe._em.misfit import Distances
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._mixture.residuals import residuals_of
from srcframe._prepare.data import Data
from srcframe._rules import MOST_DISPERSION, MOST_KURTOSIS, MOST_UNEVENNESS

_STRETCHES = 6
_LEAST_COUNT = 10
_SUBJECTS = 1000


def is_adequate(fitted: Estimate) -> bool:
    """The residual check: the residuals look like noise, and are equally large in all subjects."""
    dispersion = Distances.of(fitted.likelihood, fitted.state).dispersion
    return dispersion < MOST_DISPERSION and look_like_noise(fitted.likelihood, fitted.state)


def look_like_noise(likelihood: Likelihood, state: State) -> bool:
    """Whether the residuals are equally rough at all times, and without jumps.

    The steps between consecutive residuals are checked. They are Gaussian, and have one variance at
    all times under a stationary kernel and under Brownian motion.
    """
    chosen = likelihood.data.some(_SUBJECTS, 0)
    few, labels = likelihood.of_curves(chosen), state.labels[chosen]
    _, residuals = residuals_of(few, state.parameters, state.alignment.rows(chosen), labels)
    if (limits := few.data.limits) is not None:
        residuals[(few.data.values <= limits[:, 0]) | (few.data.values >= limits[:, 1])] = np.nan
    squares = np.diff(residuals, axis=0) ** 2
    squares[np.diff(owners_of(few.data.offsets)) > 0] = np.nan
    is_even = unevenness(few.data, squares, labels) < MOST_UNEVENNESS
    return is_even and kurtosis(few.data, squares) < MOST_KURTOSIS


def kurtosis(data: Data, squares: Floats) -> float:
    """The median kurtosis of a curve's steps in one coordinate, from their squares (T − 1, D).

    Only steps over about the usual time count, since a longer one may rightly be larger.
    """
    owners, gaps, found = owners_of(data.offsets)[1:], np.diff(data.times), [np.empty(0)]
    usual = np.median(gaps[gaps > 0]) if (gaps > 0).any() else 0.0
    for column in squares.T:
        seen = (column > 0) & (np.abs(gaps - usual) < usual / 4)
        count, second, fourth = (np.bincount(owners[seen], column[seen] ** p) for p in range(3))
        enough = count >= _LEAST_COUNT
        found.append((count * fourth)[enough] / second[enough] ** 2)
    every = np.concatenate(found)
    return float(np.median(every)) if len(every) >= _LEAST_COUNT else 3.0


def unevenness(data: Data, squares: Floats, labels: Ints) -> float:
    """The standard deviation, over stretches of time, of the log mean of the squared steps.

    It is taken within clusters and coordinates, and less what sampling explains.
    """
    owners = owners_of(data.offsets)
    stretch = np.minimum(data.times[1:] * _STRETCHES, _STRETCHES - 1).astype(int).clip(0)
    cells, excesses = owners[1:] * _STRETCHES + stretch, []
    for column in squares.T:
        seen, size = ~np.isnan(column), len(data) * _STRETCHES
        totals, counts = (np.bincount(cells[seen], each, size) for each in (column[seen], None))
        means = np.where(counts, totals / np.maximum(counts, 1), np.nan).reshape(len(data), -1)
        for k in np.unique(labels):
            rows = means[labels == k]
            rows = rows[:, (np.sum(rows > 0, axis=0) >= _LEAST_COUNT)]
            if rows.shape[1] > 1:
                level, members = np.nanmean(rows, axis=0), np.sum(~np.isnan(rows), axis=0)
                sampling = np.mean(np.nanvar(rows, axis=0, ddof=1) / members / level**2)
                excesses.append(np.var(np.log(level), ddof=1) - sampling)
    return float(np.sqrt(max(np.mean(excesses), 0))) if excesses else 0.0
