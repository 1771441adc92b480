"""Permutation tests of known groups."""

import numpy as np
import pytest

from known_groups import GRID, two_groups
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
