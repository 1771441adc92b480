"""How unlike its cluster a subject is, and whether it is an outlier.

The misfit is a subject's squared Mahalanobis distance per value, over that of a typical fitted
subject. The reference comes from the fitted subjects and not from χ², because real curves vary
more than the model says, and under a noise floor lie far nearer than it says.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import chdtri, ndtri

from srcframe._arrays import Bools, Floats, Ints
from srcframe._em.e_step import squared_mahalanobis
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._selection.fit import Fit

# An outlier is beyond this tail probability both by χ² and among the fitted subjects.
_TAIL = 1e-3
# Below this, a misfit is of no consequence however rare it is.
_LEAST_OUTLYING = 2.0
_LEAST_MEMBERS = 5


class _Reference(NamedTuple):
    typical: Floats  # (K,): the median of the distances per value
    log_sd: float  # a robust standard deviation of the fitted subjects' log misfits


_REFERENCES: WeakKeyDictionary[Fit, _Reference] = WeakKeyDictionary()


def misfits(fit: Fit, likelihood: Likelihood, state: State) -> tuple[Floats, Bools]:
    """Each subject's misfit, NaN if it has no values; and whether it is an outlier."""
    if fit not in _REFERENCES:
        _REFERENCES[fit] = _reference(fit)
    typical, log_sd = _REFERENCES[fit]
    distances, counts, labels = _distances(likelihood, state)
    misfit, counts = distances / typical[labels], np.maximum(counts, 1)
    by_chance = chdtri(counts, _TAIL) / chdtri(counts, 0.5)
    threshold = max(np.exp(-ndtri(_TAIL) * log_sd), _LEAST_OUTLYING)
    optimism = 1.0
    if state is not fit.state:  # template and modes fit their own few members better than others
        learnt = 1 + state.parameters.modes.shape[1]
        sizes = np.maximum(fit.memberships.sum(axis=0), 3 * learnt)[labels]
        optimism = (sizes + learnt) / (sizes - learnt)
    return misfit, misfit > optimism * np.maximum(by_chance, threshold)


def _reference(fit: Fit) -> _Reference:
    distances, counts, labels = _distances(fit.likelihood, fit.state)
    distances, labels = np.maximum(distances[counts > 0], 1e-12), labels[counts > 0]
    typical = np.full(fit.state.n_clusters, np.median(distances))
    # A loose cluster is its own standard, unless it is so small that it may be all outliers.
    for k in np.flatnonzero(np.bincount(labels) >= _LEAST_MEMBERS):
        typical[k] = max(typical[k], np.median(distances[labels == k]))
    logs = np.log(distances / typical[labels])
    return _Reference(typical, float(np.median(np.abs(logs - np.median(logs))) / ndtri(0.75)))


def _distances(likelihood: Likelihood, state: State) -> tuple[Floats, Floats, Ints]:
    """Each subject's squared distance per value, its number of values, and its cluster."""
    data = likelihood.data
    squares = data.sum_by_subject(squared_mahalanobis(likelihood, state))
    counts = data.sum_by_subject(data.counts.sum(axis=1).astype(float))
    return squares / np.where(counts > 0, counts, np.nan), counts, state.labels[data.first_curves]
