from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import kv

from srcframe import InputError, simulate


@pytest.fixture(scope="module")
def large():
    return simulate(4, group_sizes=(5000, 5000))


def values_of(simulation):
    return simulation.curves.values.reshape(*simulation.warps.shape, 2)


@pytest.mark.parametrize(
    ("scenario", "b1", "b2", "sigma", "size"),
    [
        (1, 0.12, 0.8, 0.01, 30),
        (2, 0.10, 0.8, 0.01, 30),
        (3, 0.08, 0.8, 0.01, 30),
        (4, 0.08, 0.6, 0.01, 30),
        ("recovery", 0.15, 0.8, 0.02, 50),
        ("extreme", 0.05, 0.8, 0.02, 50),
    ],
)
def test_scenarios_are_the_papers(scenario, b1, b2, sigma, size):
    named = simulate(scenario)
    spelt = simulate(b1=b1, b2=b2, sigma=sigma, group_sizes=(size, size))
    np.testing.assert_array_equal(named.curves.values, spelt.curves.values)
    assert named.covariates.equals(spelt.covariates)
    assert named.truth.tolist() == [0] * size + [1] * size
    assert list(named.truth.index) == list(named.covariates.index) == list(named.curves.ids)
    np.testing.assert_allclose(named.grid, (np.arange(1, 101) + 1) / 102)


def test_means_are_the_projected_formulas():
    simulation = simulate(b1=0.3)
    t = simulation.grid
    exact = np.exp(
        [
            [np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)],
            [np.cos(2 * np.pi * t**1.05 - 0.3), np.sin(2 * np.pi * t**1.1 + 0.3)],
        ]
    ).transpose(0, 2, 1)
    powers = [t**p for p in range(4)] + [np.maximum(t - k / 9, 0) ** 3 for k in range(1, 9)]
    basis = np.column_stack(powers)
    np.testing.assert_allclose(simulation.means, basis @ np.linalg.pinv(basis) @ exact, atol=1e-8)


@pytest.mark.parametrize(("group", "shape"), [(0, [[10, 4], [4, 8]]), (1, [[10, 8], [8, 15]])])
def test_warps_are_cubics_with_the_stated_moments(large, group, shape):
    anchors = np.array([0, 0.33, 0.67, 1])
    warps = large.warps[large.truth == group]
    cubics = np.polynomial.polynomial.polyfit(large.grid, warps.T, 3)
    moves = np.polynomial.polynomial.polyval(anchors, cubics) - anchors
    np.testing.assert_allclose(moves[:, [0, 3]], 0, atol=1e-10)
    np.testing.assert_allclose(moves.mean(axis=0), 0, atol=1.2e-3)
    np.testing.assert_allclose(np.cov(moves[:, 1:3].T) / 0.005**2, shape, rtol=0.08, atol=0.4)


def test_amplitude_and_noise_have_the_stated_covariance(large):
    residuals = values_of(large).copy()
    for group, mean in enumerate(large.means):
        members = (large.truth == group).to_numpy()
        residuals[members] -= CubicSpline(large.grid, mean)(large.warps[members])
    u = np.maximum(np.abs(np.subtract.outer(large.grid, large.grid)) / 0.3, 1e-9)
    stated = 0.01**2 * (100 * u**3 * kv(3, u) / 8 + np.eye(100))
    white = (np.linalg.inv(np.linalg.cholesky(stated)) @ residuals).reshape(len(residuals), -1)
    # Each entry has a standard error of 0.01, or of 0.014 on the diagonal.
    np.testing.assert_allclose(white.T @ white / len(white), np.eye(200), atol=0.06)
    assert white.var() == pytest.approx(1, abs=0.005)


def test_the_covariate_is_uniform_and_shifted(large):
    for group, least in enumerate([1, 0.4]):
        v = np.sort(large.covariates["v"][large.truth == group])
        assert least <= v[0] < v[-1] <= least + 1
        np.testing.assert_allclose(v, least + np.linspace(0, 1, len(v)), atol=0.03)


def test_large_warps_stay_increasing():
    warps = simulate(sigma=0.2, group_sizes=(200, 200), n_points=1000).warps
    assert (np.diff(warps) > 0).all()
    assert 0 < warps.min() < warps.max() < 1


def test_one_group_without_noise_is_its_mean():
    simulation = simulate(sigma=0, group_sizes=(0, 3), n_points=7)
    assert simulation.truth.tolist() == [1, 1, 1]
    np.testing.assert_allclose(values_of(simulation), [simulation.means[1]] * 3)


def test_the_seed_decides_the_draw():
    first, again, other = (values_of(simulate(seed=seed)) for seed in (1, np.int64(1), 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).all()


def test_a_simulation_is_frozen():
    with pytest.raises(FrozenInstanceError):
        simulate().grid = None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": 5}, "scenario=5.*'recovery' or 'extreme'"),
        ({"sigma": -1}, "sigma=-1"),
        ({"group_sizes": (0, 0)}, "both groups are empty"),
        ({"group_sizes": (1, 2, 3)}, "group_sizes"),
        ({"group_sizes": (400_000, 400_000)}, "past the limit"),
        ({"n_points": 10**6}, "n_points"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**options)
