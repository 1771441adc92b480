import numpy as np
import pytest

from srcframe import Curves, InputError, SrcframeWarning
from srcframe_plugins import Derivative

GRID = np.linspace(0, 2, 80)


def velocities(curves, time_scale="common", **options):
    step = Derivative(**options)
    return step.transform(step.learn(curves, time_scale), curves, time_scale)


def waves(noise):
    """Irregular times, gaps, and coordinates that need different smoothing."""
    rng = np.random.default_rng(0)
    times = [np.sort(rng.uniform(0, 2, n)) for n in rng.integers(80, 160, 5)]
    values = [np.sin(np.outer(t, [2, 12])) + rng.normal(0, noise, (len(t), 2)) for t in times]
    return [np.where(rng.uniform(size=v.shape) < 0.1, np.nan, v) for v in values], times


@pytest.mark.parametrize(("noise", "most"), [(0, 0.01), (0.03, 0.1)])
def test_it_finds_known_derivatives_at_the_observed_times(noise, most):
    curves = Curves.from_arrays(*waves(noise))
    found = velocities(curves)
    np.testing.assert_array_equal(found.times, curves.times)
    np.testing.assert_array_equal(np.isnan(found.values), np.isnan(curves.values))
    errors = found.values / [2, 12] - np.cos(np.outer(found.times, [2, 12]))
    assert np.sqrt(np.nanmean(errors**2, axis=0)).max() < most


@pytest.mark.parametrize("n", [200, 3000])
def test_a_given_bandwidth_is_the_stated_filter_at_any_density(n):
    times, frequency, bandwidth = np.linspace(0, 1, n), 80, 0.01
    found = velocities(Curves.from_arrays([np.sin(frequency * times)], times), bandwidth=bandwidth)
    expected = np.cos(frequency * times) / (1 + (bandwidth * frequency) ** 6)
    inner = slice(n // 5, -n // 5)
    np.testing.assert_allclose(found.values[inner, 0] / frequency, expected[inner], atol=0.01)


def test_units_and_order_change_nothing():
    values, times = waves(0.03)
    plain = velocities(Curves.from_arrays(values, times))
    other = Curves.from_arrays(
        [v * [1e-6, 1e7] + [0, 3e9] for v in values[::-1]],
        [1.7e9 + 86_400 * t for t in times[::-1]],
    )
    found = velocities(other).take([4, 3, 2, 1, 0]).values * 86_400 / [1e-6, 1e7]
    np.testing.assert_allclose(found, plain.values, atol=1e-5)


def test_on_own_clocks_a_slow_movement_equals_a_quick_one():
    found = velocities(Curves.from_arrays([GRID**2] * 2, [GRID, 5 + 3 * GRID]), "subject")
    np.testing.assert_allclose(found.values[:, 0], np.tile(4 * GRID, 2), atol=1e-9)


def test_a_long_hole_in_a_dense_curve():
    times = np.r_[np.linspace(0, 1, 2000), np.linspace(9, 10, 2000)]
    found = velocities(Curves.from_arrays([np.sin(times)], times), bandwidth=1e-4)
    np.testing.assert_allclose(found.values[:, 0], np.cos(times), atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*a time given twice")
def test_replicates_and_very_short_curves():
    values, times = [[1, 3, 8], [0, 1, 9], [5, 6], [7]], [[0, 0, 2], [0, 1, 3], [1, 1], [2]]
    with pytest.warns(SrcframeWarning, match="one time only.*subjects 2, 3"):
        found = velocities(Curves.from_arrays(values, times))
    assert np.diff(found.offsets).tolist() == [2, 3, 0, 0]
    np.testing.assert_allclose(found.values[:, 0], [3, 3, 0, 2, 6], atol=1e-9)
    with pytest.raises(InputError, match="needs values at two times"):
        velocities(Curves.from_arrays(values[2:], times[2:]))
