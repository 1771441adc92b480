"""The numerical parts of the fit to a partition, against plain formulas."""

from functools import cache

import numpy as np
import pytest

from srcframe._numerics.dynamic_programming import pinned_paths
from srcframe._numerics.splines import Basis, CyclicBasis, normal_matrix


@pytest.mark.parametrize("basis", [Basis(5), Basis(7, 2), CyclicBasis(6, period=1.3)], ids=repr)
def test_the_sparse_design_holds_the_b_splines(basis):
    times = np.random.default_rng(0).uniform(-1, 2, 200)
    dense = basis.evaluate(np.eye(basis.size), times)
    np.testing.assert_allclose(basis.design(times).toarray(), dense, atol=1e-12)
    normal = normal_matrix(basis.design(times), times**2)
    np.testing.assert_allclose(normal, dense.T * times**2 @ dense, atol=1e-10)


def test_a_pinned_path_has_the_least_cost():
    curve, target = np.random.default_rng(0).normal(size=(2, 1, 9, 2))
    squares = np.sum((curve[0, :, None] - target[0]) ** 2, axis=2)

    @cache
    def least(i, j):
        if min(i, j) < 0:
            return 0.0 if i == j else np.inf
        return squares[i, j] + min(
            least(i - 1, j - 1), 0.3 + least(i - 1, j), 0.3 + least(i, j - 1)
        )

    paths, costs = np.empty((1, 9)), np.empty(1)
    pinned_paths(curve, target, 0.3, paths, costs)
    assert costs[0] == pytest.approx(least(8, 8))


def test_a_pinned_path_recovers_a_strong_warp():
    grid = np.linspace(0, 1, 100)
    warp = np.expm1(3 * grid) / np.expm1(3)
    paths = np.empty((1, 100))
    pinned_paths(warp[None, :, None], grid[None, :, None], 0.0, paths, np.empty(1))
    np.testing.assert_allclose(paths[0] / 99, warp, atol=0.011)
