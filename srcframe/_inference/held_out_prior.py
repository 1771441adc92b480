"""Each subject's prior probabilities, with nothing of its own curve in them."""

from typing import Any

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State

_FOLDS = 32


def held_out_prior(likelihood: Likelihood, state: State) -> Floats:
    """Each subject's prior probabilities (N, K), found with its own curve hidden.

    Where subjects inform each other, the curve would else come back by way of its neighbours. To
    keep the cost linear, subjects that lie far apart are hidden together.
    """
    parameters = state.parameters
    density = likelihood.data.sum_by_subject(state.alignment.log_density)
    log_prior = likelihood.log_prior(parameters, density)
    if not np.array_equal(log_prior, likelihood.log_prior(parameters, np.zeros_like(density))):
        folds = _folds(likelihood.data.cohort.neighbours, len(density))
        for fold in np.unique(folds):
            hidden = folds == fold
            others = np.where(hidden[:, None], 0.0, density)
            log_prior[hidden] = likelihood.log_prior(parameters, others)[hidden]
    return np.exp(log_prior)


def _folds(graph: Any, n: int) -> Ints:
    """Put each subject in the fold with fewest of its neighbours, then of theirs, then of all."""
    if graph is None:
        return np.arange(n) % _FOLDS
    folds, sizes = np.empty(n, dtype=np.int64), np.zeros(_FOLDS)
    beside = np.zeros((n, _FOLDS), dtype=np.int32)
    for i in range(n):
        neighbours = graph.indices[graph.indptr[i] : graph.indptr[i + 1]]
        folds[i] = fold = np.lexsort((sizes, beside[neighbours].sum(axis=0), beside[i]))[0]
        beside[neighbours, fold] += 1
        sizes[fold] += 1
    return folds
