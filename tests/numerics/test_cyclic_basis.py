import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from srcframe._numerics.layout import Work, with_leading_one
from srcframe._numerics.loops import tabulate
from srcframe._numerics.splines import CyclicBasis

BASES = [CyclicBasis(0), CyclicBasis(6, period=1.04), CyclicBasis(11, period=0.3)]


@pytest.mark.parametrize("basis", BASES, ids=repr)
def test_it_is_scipys_periodic_spline_through_its_knots(basis):
    rng = np.random.default_rng(0)
    own = rng.normal(size=basis.size)
    at_knots = (np.roll(own, 3) + 4 * np.roll(own, 2) + np.roll(own, 1)) / 6
    knots = np.linspace(0, basis.period, basis.size + 1)
    expected = CubicSpline(knots, np.r_[at_knots, at_knots[0]], bc_type="periodic")
    times = np.r_[rng.uniform(-3, 4, 200), knots, -knots, -1e-17]
    for order in range(3):
        found = basis.evaluate(own, times, order)
        np.testing.assert_allclose(found, expected(times, order), rtol=1e-9, atol=1e-8)
    compiled, splines = np.zeros((1, len(times))), basis.for_loops(own[None, None, None])
    one = np.array([0]), with_leading_one(np.empty((1, 0)))
    tabulate(splines, *one, times, np.array([0, len(times)]), Work.of(len(times), 8, 0), compiled)
    np.testing.assert_allclose(compiled[0], expected(times), atol=1e-9)
    grid, projection = basis.projection
    np.testing.assert_allclose(projection @ expected(grid), own, atol=1e-9)


@pytest.mark.parametrize("basis", BASES, ids=repr)
def test_the_penalty_runs_round_the_circle(basis):
    own = np.random.default_rng(0).normal(size=basis.size)
    first, second = np.diff(np.r_[own, own[:1]]), np.diff(np.r_[own, own[:2]], 2)
    expected = second @ second + 1e-2 * first @ first + 1e-4 * own @ own
    assert own @ basis.roughness @ own == pytest.approx(expected)
