"""The tables of timing, and warps carried over to another signal."""

import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, Curves, InputError

TIMES = np.linspace(0, 200, 41)
DELAYS = np.linspace(-12, 12, 13)[:, None]
NOISE = np.random.default_rng(0).normal(0, 0.005, (13, 41))
QUICK = {"kernel": "white", "variation": "none", "noise_floor": 0.0, "template": {"knots": 16}}


def peak(times, at=100):
    return np.exp(-(((times - at) / 25) ** 2))


@pytest.fixture(scope="module")
def results():
    curves = Curves.from_arrays(peak(TIMES - DELAYS) + NOISE, TIMES, list("abcdefghijklm"))
    return SRC(1, warp="shift", **QUICK).fit(curves).results_


@pytest.fixture(scope="module")
def top(results):
    """The template time of the peak."""
    template = results.templates(np.arange(90, 110, 0.1))
    return template.template_time[template.value.idxmax()]


def test_lead_and_arrival_are_in_the_users_unit(results, top):
    table, (row,) = results.timing(at=top), results.cluster_timing(at=top).itertuples()
    np.testing.assert_allclose(table.lead, -DELAYS[:, 0], atol=0.5)
    np.testing.assert_allclose(table.reached, 100 + DELAYS[:, 0], atol=0.5)
    np.testing.assert_allclose(table.pace, 1)
    assert [row.reached, row.lead_sd] == pytest.approx([100, DELAYS.std(ddof=1)], abs=0.5)


def test_on_its_own_clock_a_short_curve_is_fast():
    factors, origin = np.linspace(0.5, 1.5, 13), pd.Timestamp("2024-01-01")
    times = [origin + pd.to_timedelta(factor * TIMES, "D") for factor in factors]
    model = SRC(1, warp="none", time_scale="subject", **QUICK)
    results = model.fit(Curves.from_arrays(peak(TIMES) + NOISE, times)).results_
    table = results.timing(at=0.5)
    np.testing.assert_allclose(table.pace, 1 / factors)
    np.testing.assert_allclose(
        (table.reached - origin) / pd.Timedelta("1D"), 100 * factors, atol=1e-3
    )
    assert abs(
        results.cluster_timing(0.5).reached[0] - origin - pd.Timedelta("100D")
    ) < pd.Timedelta("1h")


def test_another_signal_on_its_own_grid_is_aligned_too(results, top):
    times = np.arange(-20, 200, 0.5)
    signal = Curves.from_arrays(peak(times - DELAYS[[12, 0]], 60), times, ["m", "a"], ["muscle"])
    table = results.align(signal)
    peaks = table.loc[table.groupby("subject").value.idxmax()]
    np.testing.assert_allclose(peaks.template_time, top - 40, atol=1)
    assert set(table.coordinate) == {"muscle"}
    assert table.query("time < -5").template_time.isna().all()
    with pytest.raises(InputError, match="The signal has 'z'"):
        results.align(Curves.from_arrays([[1.0, 2.0]], ids=["z"]))


def test_times_of_day_are_averaged_around_midnight():
    hours, rng = np.arange(24.0), np.random.default_rng(0)
    peaks = rng.normal(0, 1.5, (24, 1))
    values = np.exp(2 * np.cos(2 * np.pi * (hours - peaks) / 24)) + rng.normal(0, 0.05, (24, 24))
    results = (
        SRC(1, warp="none", periodic=24, **QUICK).fit(Curves.from_arrays(values, hours)).results_
    )
    template = results.templates(np.arange(0, 24, 0.05))
    (row,) = results.cluster_timing(template.template_time[template.value.idxmax()]).itertuples()
    assert [row.reached, row.reached_sd] == pytest.approx(
        [peaks.mean() % 24, peaks.std(ddof=1)], abs=0.1
    )
    np.testing.assert_allclose(results.timing().lead, peaks.mean() - peaks[:, 0], atol=0.1)
