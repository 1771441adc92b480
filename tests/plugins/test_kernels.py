import numpy as np
import pytest
from sklearn.gaussian_process import kernels

from srcframe_plugins import Brownian, Matern

S, T = np.array([0.0, 0.1, 0.45, 1.0]), np.array([0.1, 0.3, 0.9])


@pytest.mark.parametrize("nu", [0.3, 0.5, 1.5, 3, 7.7])
def test_matern_equals_scikit_learns(nu):
    # scikit-learn's length scale holds a factor √(2ν) that the paper's range does not.
    expected = kernels.Matern(0.3 * np.sqrt(2 * nu), nu=nu)(S[:, None], T[:, None])
    fixed = Matern(smoothness=nu).covariance(np.array([0.3]), S, T)
    estimated = Matern(smoothness="estimate").covariance(np.array([0.3, nu]), S, T)
    np.testing.assert_allclose([fixed, estimated], [expected] * 2, atol=1e-8)


@pytest.mark.parametrize("kind", ["motion", "bridge"])
def test_brownian_is_the_covariance_of_a_random_walk(kind):
    steps = np.random.default_rng(0).normal(0, 0.1**0.5, (200_000, 10))
    times, walks = np.arange(1, 11) / 10, steps.cumsum(axis=1)
    walks -= np.outer(walks[:, -1], times) * (kind == "bridge")
    found = Brownian(kind=kind).covariance(np.empty(0), times, times)
    np.testing.assert_allclose(found, np.cov(walks.T), atol=0.01)
