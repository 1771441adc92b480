import numpy as np
import pytest
from scipy.linalg import block_diag

from srcframe._em.information import Information, hat_trace

D, Q = 30, 8
PENALTY = np.eye(Q) + 0.3


def drawn(rows, seed=0):
    """Two templates' information, and the matrices that it stands for."""
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(2, D, Q, 3 * Q))
    couplings = [0.02 * rng.normal(size=(count, D * Q)) for count in rows]
    pairs = zip(roots @ roots.mT, couplings, strict=True)
    matrices = np.array([block_diag(*blocks) - each.T @ each for blocks, each in pairs])
    return Information(roots @ roots.mT, couplings), matrices


@pytest.mark.parametrize("rows", [(40, 7), (0, 30), (300, 5)])
@pytest.mark.parametrize("chunks", [1, 3])
def test_the_solution_is_that_of_the_whole_matrix(rows, chunks):
    parts, matrices = zip(*(drawn(rows, seed) for seed in range(chunks)), strict=True)
    information, right = sum(parts[1:], parts[0]), np.random.default_rng(1).normal(size=(2, D * Q))
    expected = np.linalg.solve(sum(matrices) + np.kron(np.eye(D), PENALTY), right[..., None])
    np.testing.assert_allclose(information.solve(PENALTY, right), expected[..., 0], atol=1e-10)
    np.testing.assert_allclose(information.matrices, sum(matrices), atol=1e-10)


def test_the_hat_trace_is_that_of_the_hat_matrix():
    matrix = drawn((40, 7))[1][0]
    penalised = matrix + np.kron(np.eye(D), PENALTY)
    expected = np.trace(np.linalg.solve(penalised, matrix))
    assert hat_trace(np.linalg.cholesky(penalised), PENALTY) == pytest.approx(expected)
