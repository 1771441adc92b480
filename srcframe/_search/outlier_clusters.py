"""Recognises clusters that hold outliers, and no group."""

import numpy as np

from srcframe._em.e_step import squared_mahalanobis
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._rules import LEAST_GROUP

_SMALL = 0.1
# Twice the standard deviation, which is where the heavy tail begins.
_LOOSE = 4.0


def count_outlier_clusters(likelihood: Likelihood, state: State) -> int:
    """Count the small clusters that have under three subjects, or members far from each other.

    A model without outliers has none.
    """
    data = likelihood.data
    if not len(state.parameters.outlier_fraction):
        return 0
    sizes = np.bincount(state.labels[data.first_curves[data.seen_subjects]])
    if not len(small := np.flatnonzero((sizes > 0) & (sizes <= _SMALL * sizes.sum()))):
        return 0
    squares = squared_mahalanobis(likelihood, state) * state.parameters.spreads[state.labels]
    distances, labels = (
        squares[data.seen] / data.counts[data.seen].sum(axis=1),
        state.labels[data.seen],
    )
    # Under a noise floor the distances lie below 1, and may differ by much without being large.
    most = _LOOSE * max(np.median(distances), 1 / _LOOSE)
    return sum(
        bool(sizes[k] < LEAST_GROUP or np.median(distances[labels == k]) > most) for k in small
    )
