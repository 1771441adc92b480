"""The vectors of the compiled loops, and the loops that use them outside the likelihood."""

import numba
import numpy as np
import pytest

from srcframe._numerics.banded import penalty_traces
from srcframe._numerics.dynamic_programming import pinned_paths
from srcframe._numerics.splines import Basis, CyclicBasis
from srcframe._numerics.vectors import least, load, store, total, with_first, zeros


def test_each_operation_is_numpys_and_takes_all_eight_at_once():
    @numba.njit
    def combine(x, out):
        row = zeros()
        row += 2.0 * load(x, 0) * load(x, 1, 3) - 0.5
        store(with_first(least(row, load(x, 2)), total(row)), out, 1)

    x, out = np.random.default_rng(0).normal(size=(3, 11)), np.zeros(10)
    combine(x, out)
    row = 2 * x[0, :8] * x[1, 3:] - 0.5
    np.testing.assert_allclose(out, [0, row.sum(), *np.minimum(row, x[2, :8])[1:], 0])
    assert "fmul contract <8 x double>" in combine.inspect_llvm(combine.signatures[0])


@pytest.mark.parametrize("basis", [Basis(1), Basis(30, 3), CyclicBasis(20)], ids=repr)
@pytest.mark.parametrize("band", [0, 3, 11, 100])
def test_the_banded_trace_is_that_of_the_dense_inverse(basis, band):
    rng, q = np.random.default_rng(0), basis.size
    roots = np.triu(np.tril(rng.normal(size=(2, 3, q, q))), -band)
    blocks, weights = roots @ roots.mT, rng.uniform(0.1, 10, (2, 3))
    penalties = weights[..., None, None] * basis.roughness
    expected = np.einsum("gaii->ga", np.linalg.solve(blocks + penalties, penalties))
    np.testing.assert_allclose(penalty_traces(blocks, weights, basis.roughness), expected)


def test_an_indefinite_matrix_has_no_trace():
    assert np.isnan(penalty_traces(-100 * np.eye(5)[None], np.ones(1), Basis(1).roughness)).all()


def test_paths_side_by_side_are_those_of_each_curve_alone():
    curves, targets = np.random.default_rng(0).normal(size=(2, 11, 20, 2))
    paths, costs = np.empty((11, 20)), np.empty(11)
    pinned_paths(curves, targets, 0.1, paths, costs)
    for p in range(11):
        path, cost = np.empty((1, 20)), np.empty(1)
        pinned_paths(curves[p : p + 1], targets[p : p + 1], 0.1, path, cost)
        assert (path.tolist(), cost[0]) == ([paths[p].tolist()], costs[p])
