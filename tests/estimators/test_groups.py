"""Permutation tests of known groups."""

import numpy as np
import pandas as pd
import pytest

from known_groups import GRID, repeated, two_groups
from srcframe import Curves, InputError, compare_groups


@pytest.mark.parametrize(
    ("difference", "aspect"),
    [({"delay": 0.07}, "timing"), ({"gain": 0.3}, "size"), ({"bump": 0.25}, "shape")],
)
def test_a_difference_is_named_and_placed(difference, aspect):
    values, groups = two_groups(0, **difference)
    found = compare_groups(Curves.from_arrays(values, 100 * GRID), groups)
    tests = found.tests.set_index("aspect")
    assert tests.p_adjusted[aspect] < 0.01
    assert (tests.p_adjusted >= tests.p_value).all()
    if aspect == "shape":
        points = found.pointwise.query("aspect == 'shape'")
        assert points.template_time[points.statistic.idxmax()] == pytest.approx(75, abs=5)
        assert points.p_value.min() == tests.p_value["shape"]
    else:
        assert tests.p_adjusted.drop(aspect).min() > 0.05


def test_cycles_with_trials_differ_in_phase_across_the_wrap():
    rng, times = np.random.default_rng(0), np.arange(20) / 20
    phases = rng.normal(0, 0.03, (32, 1)) + 0.5 * (np.arange(32)[:, None] >= 16)
    values = np.exp(np.sin(2 * np.pi * (times + phases))) + rng.normal(0, 0.05, (32, 20))
    curves = Curves.from_arrays(values, times, np.arange(32) // 2, trial=[0, 1] * 16)
    tests = compare_groups(curves, np.arange(16) // 8, model={"periodic": True}).tests
    assert (tests.p_adjusted < 0.01).tolist() == [True, False, False]


def test_a_group_of_one_gets_a_message():
    with pytest.raises(InputError, match="each with two or more subjects"):
        compare_groups(two_groups(0)[0], [0] * 29 + [1])


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize("noise", [0.0, 0.005])
def test_shape_does_not_differ_where_every_curve_is_zero(noise):
    rng, times, groups = np.random.default_rng(0), np.linspace(0, 1, 50), np.arange(30) % 2
    phase = np.pi * times / 0.6
    forces = np.sin(phase) + rng.normal(0.1 + 0.3 * groups, 0.04)[:, None] * np.sin(3 * phase)
    forces = (times < 0.6) * rng.normal(1, 0.05, (30, 1)) * forces + rng.normal(0, noise, (30, 50))
    found = compare_groups(Curves.from_arrays(forces, times), groups)
    shape = found.pointwise.query("aspect == 'shape'")
    last = found.model.results_.aligned().query("value > 0.05")["template_time"].max()
    swing = shape[shape["template_time"] > last + 0.04]
    assert len(swing) >= 5
    assert shape["p_value"].min() < 0.01 < 0.05 < swing["p_value"].min()


# A given warp spares the search for one.
QUICK = {"warp": {"name": "hermite", "anchors": 1, "ends": "fixed"}}


def compare_trials(values, times, n_conditions=2, **options):
    """Compare curves (N, n) or (N, n, D), in which each subject has every condition in turn."""
    index = pd.MultiIndex.from_arrays(np.divmod(np.arange(len(values)), n_conditions))
    curves = Curves.from_arrays(values, times, index.codes[0], trial=index.codes[1])
    return compare_groups(curves, pd.Series(index.codes[1], index), **{"model": QUICK} | options)


def test_differences_are_signed_and_in_the_users_units():
    rng, condition = np.random.default_rng(0), np.arange(24)[:, None] % 3
    times = GRID - (
        rng.normal(0, 0.02, 8).repeat(3)[:, None] + 0.04 * (condition == 1)
    ) * 4 * GRID * (1 - GRID)
    waves = np.stack([np.sin(2 * np.pi * times), np.cos(4 * np.pi * times)], axis=2)
    values = (1 + 0.2 * (condition == 2))[..., None] * waves + rng.normal(0, 0.02, waves.shape)
    values = values * [500, 2] + (condition == 2)[..., None] * [0, 3]
    found = compare_trials(values, 200 * GRID, 3, level=0.9)

    rows = found.pairwise.query("reference == 0")
    assert rows.query("aspect == 'timing' and group == 1")["difference"].min() == pytest.approx(
        -8, abs=1
    )
    sizes = rows.query("aspect == 'size' and group == 2").fillna({"coordinate": "gain"})
    sizes = sizes.set_index("coordinate")["difference"]
    assert sizes["gain"] == pytest.approx(0.2 / (1 + 0.2 / 3), abs=0.02)
    assert sizes["x1"] == pytest.approx(3, abs=0.1)
    for table in found.pointwise, found.pairwise:
        excludes = (table["lower"] > 0) | (table["upper"] < 0)
        assert excludes.equals(table["p_value"] < 0.1)
    largest = found.pairwise["statistic"].to_numpy().reshape(3, -1).max(axis=0)
    np.testing.assert_array_equal(found.pointwise["statistic"], largest)


@pytest.mark.slow
def test_a_dent_within_subjects_is_found_as_shape():
    found = compare_trials(repeated(0, (2,) * 10, dent=0.15)["values"], GRID)
    deepest = found.pointwise.query("aspect == 'shape'").nsmallest(1, "difference").iloc[0]
    assert deepest["upper"] < 0
    assert deepest["template_time"] == pytest.approx(0.6, abs=0.05)


@pytest.mark.slow
def test_a_small_change_of_phase_is_found_wherever_each_subjects_cycle_starts():
    rng, times = np.random.default_rng(0), np.arange(20) / 20
    phases = (np.arange(16) // 2 / 8 + 0.05 * (np.arange(16) % 2))[:, None]
    values = np.exp(np.sin(2 * np.pi * (times + phases))) + rng.normal(0, 0.03, (16, 20))
    found = compare_trials(values, times, model={"periodic": True, "warp": "none"})
    timing = found.pointwise.query("aspect == 'timing'")
    np.testing.assert_allclose(timing[["lower", "upper"]], 0.05, atol=0.015)


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize("n_distinct", [pytest.param(1, marks=pytest.mark.slow), 8])
def test_nothing_is_found_between_identical_conditions(n_distinct):
    values = repeated(0, (1,) * n_distinct)["values"].repeat(16 // n_distinct, axis=0)
    found = compare_trials(values, GRID)
    assert (found.pointwise[["statistic", "difference", "lower", "upper"]] == 0).all(axis=None)
    assert (found.tests[["p_value", "p_adjusted"]] == 1).all(axis=None)


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.slow
def test_nothing_is_found_in_swing_where_each_subject_has_its_own_zero():
    rng, times, changed = (
        np.random.default_rng(0),
        np.linspace(0, 1, 50),
        np.arange(20)[:, None] % 2,
    )
    phase = np.pi * np.minimum(times / rng.normal(0.55 + 0.04 * changed, 0.005), 1)
    forces = np.sin(phase) + rng.normal(0.1 + 0.2 * changed, 0.03) * np.sin(3 * phase)
    points = compare_trials(forces + rng.normal(0, 0.1, 10).repeat(2)[:, None], times).pointwise
    least = points.groupby([points["template_time"] > 0.72, "aspect"])["p_value"].min()
    assert least[False][["timing", "shape"]].max() < 0.01
    assert least[True].tolist() == [1, 1]


@pytest.mark.slow
def test_a_deeper_valley_does_not_pass_for_a_large_move_in_time():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 60)
    depths = rng.normal(0.3 + 0.3 * (np.arange(20)[:, None] % 2), 0.05)
    values = np.sin(np.pi * times) ** 0.5 - depths * np.exp(-(((times - 0.5) / 0.15) ** 2))
    model = {"warp": {"name": "hermite", "anchors": 12, "ends": "fixed"}}
    found = compare_trials(rng.normal(values, 0.01), times, model=model).pointwise
    assert found.query("aspect == 'timing'")["difference"].abs().max() < 0.03
    assert found.query("aspect == 'shape'")["upper"].min() < -0.1
