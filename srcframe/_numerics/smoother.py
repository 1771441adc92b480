"""The Kalman smoother, compiled."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._numerics.jit import compiled, inner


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
    (n, width), size = columns.shape, transitions.shape[1]
    states, squares = np.zeros((3, size, width)), np.zeros((4, size, size))
    squares[3], rows = np.eye(size), np.empty((n, size))
    _smooth(transitions, added, noises, columns, means, solved, variances, states, squares, rows)


@inner
def _carry(matrix: Floats, is_transposed: np.bool_, x: Floats, old: Floats) -> None:
    """Multiply x from the left by the matrix, or by its transpose. `old` is scratch space."""
    for i in range(len(x)):
        for c in range(x.shape[1]):
            old[i, c], x[i, c] = x[i, c], 0.0
    for i in range(len(x)):
        for j in range(len(x)):
            factor = matrix[j, i] if is_transposed else matrix[i, j]
            for c in range(x.shape[1]):
                x[i, c] += factor * old[j, c]


@inner
def _carry_square(matrix: Floats, is_transposed: np.bool_, square: Floats, old: Floats) -> None:
    """Do the same to a symmetric matrix, from both sides."""
    for _ in range(2):
        _carry(matrix, is_transposed, square, old)
        for i in range(len(square)):
            for j in range(i):
                square[i, j], square[j, i] = square[j, i], square[i, j]


@compiled
def _smooth(
    transitions: Floats,
    added: Floats,
    noises: Floats,
    columns: Floats,
    means: Floats,
    solved: Floats,
    variances: Floats,
    states: Floats,
    squares: Floats,
    rows: Floats,
) -> None:
    """`rows` gets the first row of each predicted covariance. The scratch space starts at 0."""
    (n, width), size = columns.shape, transitions.shape[1]
    # With a literal False or True, the helpers would be compiled once for each.
    backwards: np.bool_ = np.bool_(False)
    state, covariance = states[0], squares[0]
    for t in range(n):
        _carry(transitions[t], backwards, state, states[2])
        _carry_square(transitions[t], backwards, covariance, squares[2])
        for i in range(size):
            rows[t, i] = (covariance[0, i] + covariance[i, 0]) / 2 + added[t, 0, i]
        weight = 1 / (rows[t, 0] + noises[t])
        for c in range(width):
            means[t, c] = state[0, c]
            solved[t, c] = weight * (columns[t, c] - state[0, c])
        for i in range(size):
            for c in range(width):
                state[i, c] += rows[t, i] * solved[t, c]
            for j in range(size):
                covariance[i, j] += added[t, i, j] - weight * rows[t, i] * rows[t, j]

    # The score and the information that the points from t on hold about the state at t.
    score, information, kept, backwards = states[1], squares[1], squares[3], np.bool_(True)
    for t in range(n - 1, -1, -1):
        weight, variances[t] = 1 / (rows[t, 0] + noises[t]), rows[t, 0]
        for i in range(size):
            kept[i, 0] = (i == 0) - weight * rows[t, i]
            for c in range(width):
                solved[t, c] -= weight * rows[t, i] * score[i, c]
        _carry_square(kept, backwards, information, squares[2])
        information[0, 0] += weight
        for c in range(width):
            score[0, c] += solved[t, c]
        for i in range(size):
            for c in range(width):
                means[t, c] += rows[t, i] * score[i, c]
            for j in range(size):
                variances[t] -= rows[t, i] * information[i, j] * rows[t, j]
        _carry(transitions[t], backwards, score, states[2])
        _carry_square(transitions[t], backwards, information, squares[2])
