"""The Kalman smoother, compiled."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._numerics.jit import compiled


@compiled
def smooth(
    transitions: Floats,
    added: Floats,
    noises: Floats,
    columns: Floats,
    means: Floats,
    solved: Floats,
    variances: Floats,
) -> None:
    """Condition a Markov process on each of `columns` (n, c), seen with variances `noises` (n,).

    An infinite noise marks a point that is not seen. Fills the process's `means` (n, c) and
    `variances` (n,), and `solved` (n, c) with V⁻¹ columns. The backward pass is Bryson and
    Frazier's, which inverts no covariance of the state: those may be singular.
    """
    n, width = columns.shape
    size = transitions.shape[1]
    rows, gains, weights = np.empty((n, size)), np.empty((n, size)), np.empty(n)
    state, covariance = np.zeros((size, width)), np.zeros((size, size))
    for t in range(n):
        state = transitions[t] @ state
        covariance = transitions[t] @ covariance @ transitions[t].T + added[t]
        weights[t] = 1 / (covariance[0, 0] + noises[t])
        for i in range(size):
            rows[t, i] = (covariance[0, i] + covariance[i, 0]) / 2
            gains[t, i] = rows[t, i] * weights[t]
        for c in range(width):
            means[t, c] = state[0, c]
            error = columns[t, c] - state[0, c]
            solved[t, c] = weights[t] * error
            for i in range(size):
                state[i, c] += gains[t, i] * error
        for i in range(size):
            for j in range(size):
                covariance[i, j] -= gains[t, i] * rows[t, j]

    # The score and the information that the points from t on hold about the state at t.
    score, information = np.zeros((size, width)), np.zeros((size, size))
    kept = np.eye(size)
    for t in range(n - 1, -1, -1):
        for i in range(size):
            kept[i, 0] = (i == 0) - gains[t, i]
        information = kept.T @ information @ kept
        information[0, 0] += weights[t]
        for c in range(width):
            for i in range(size):
                solved[t, c] -= gains[t, i] * score[i, c]
            score[0, c] += solved[t, c]
            for i in range(size):
                means[t, c] += rows[t, i] * score[i, c]
        variances[t] = rows[t, 0]
        for i in range(size):
            for j in range(size):
                variances[t] -= rows[t, i] * information[i, j] * rows[t, j]
        score = transitions[t].T @ score
        information = transitions[t].T @ information @ transitions[t]
