"""Kernel ridge regression of class indicators on a view, and the weighing of such scores."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from srcframe._arrays import Floats
from srcframe._prepare.data import Data

# In medians of the distances.
_BANDWIDTHS = (1.0, 4.0)
_RIDGES = (1e-3, 1e-2, 1e-1, 1.0)
# The precisions of normal priors on the weights' differences, and on their sum.
_TOWARDS_EQUAL, _TOWARDS_ZERO = 0.3, 0.005


class Ridge(NamedTuple):
    bandwidth: float
    coefficients: Floats
    """(M, K): a curve's scores are exp(−distances / bandwidth) times these."""
    held_out: Floats
    """(S, K): each subject's scores from a fit without it."""


def fit_ridge(distances: Floats, data: Data, targets: Floats) -> Ridge:
    """The bandwidth and the ridge with the least error when each subject is left out in turn.

    `distances` are between the curves of `data`. The kernel of two subjects is the mean over
    their trials, so that a subject's trials are left out together.
    """
    typical, fits = float(np.median(distances[distances > 0])) if distances.any() else 1.0, []
    roots = np.sqrt(data.weights / data.weights.mean())[:, None]
    for bandwidth in typical * np.array(_BANDWIDTHS):
        kernel = data.mean_by_subject(data.mean_by_subject(np.exp(-distances / bandwidth)).T)
        values, axes = np.linalg.eigh(roots * kernel * roots.T)
        axes *= roots
        for ridge in _RIDGES:
            # A warping distance may give a kernel with negative eigenvalues. They are lifted well
            # above 0, since near 0 the held-out scores would be erratic.
            inverse = 1 / (values + ridge - 2 * min(values[0], 0))
            duals = axes @ (inverse[:, None] * (axes.T @ targets))
            coefficients = (duals / np.bincount(data.subject_of)[:, None])[data.subject_of]
            fits.append(
                Ridge(bandwidth, coefficients, targets - duals / (axes**2 @ inverse)[:, None])
            )
    return min(fits, key=lambda fit: float(np.sum((roots * (fit.held_out - targets)) ** 2)))


def stacking_weights(scores: Floats, members: Floats) -> Floats:
    """Weights (V,) from 0 up, for which softmax(Σ weight × score) best predicts the classes.

    `scores` are (V, S, K) and held out; `members` (S, K) has each one's weight in its class.
    """

    def loss(weights: Floats) -> tuple[float, Floats]:
        logs, apart = (
            log_softmax(np.tensordot(weights, scores, 1), axis=1),
            weights - weights.mean(),
        )
        prior = _TOWARDS_EQUAL * apart + _TOWARDS_ZERO * weights.sum()
        excess = members.sum(axis=1, keepdims=True) * np.exp(logs) - members
        return prior @ weights / 2 - np.vdot(members, logs), np.tensordot(scores, excess) + prior

    bounds = [(0, None)] * len(scores)
    return minimize(loss, np.ones(len(scores)), jac=True, bounds=bounds).x
