"""Templates and warps against a known truth."""

import warnings
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import known_warps
from known_warps import CASES, fit, registration_of, score
from srcframe import SRC, Curves, InputError, SrcframeWarning


@cache
def fitted(name):
    case = CASES[name](0)
    with warnings.catch_warnings(action="error", category=SrcframeWarning):
        return case, fit(case)


@pytest.mark.parametrize(
    ("name", "warp", "template"),
    [
        ("broad peaks", 0.6, 8),
        ("chirp", 0.1, 2),
        ("strong warps", 0.4, 3),
        ("local warps", 0.4, 3),
        ("spectrum", 0.1, 4),
        ("heartbeat", 0.1, 4),
        ("sparse", 2, 8),
        ("cohort", 1, 4),
        ("two groups", 0.5, 4),
    ],
)
@pytest.mark.slow
def test_warps_and_templates_are_recovered_without_a_warning(name, warp, template):
    case, model = fitted(name)
    errors = score(case, *registration_of(model, case))
    assert errors["warp"] < warp
    assert errors["template"] < template


def test_the_score_tells_right_from_wrong_and_forgives_a_common_warp():
    case = CASES["strong warps"](0)
    bent = [warp**1.3 for warp in case["true_warps"]]
    errors = score(case, bent, lambda t, group: case["true_template"](t ** (1 / 1.3)))
    assert max(errors.values()) < 0.5
    assert score(case, case["times"], case["true_template"])["warp"] > 5


@pytest.mark.parametrize("name", ["heartbeat", "spectrum", "two groups"])
def test_gains_average_one_and_offsets_zero(name):
    means = fitted(name)[1].results_.scores().groupby("cluster").mean(numeric_only=True)
    np.testing.assert_allclose(means["gain"], 1, atol=0.015)
    np.testing.assert_allclose(means["offset_x0"], 0, atol=0.01)


def test_a_template_is_the_mean_of_its_aligned_members():
    """The curves drift slowly, which the likelihood alone hardly sees."""
    results, times = fitted("broad peaks")[1].results_, np.linspace(0.05, 0.95, 50)
    members = results.aligned().groupby("subject")
    mean = np.mean([np.interp(times, own.template_time, own.value) for _, own in members], axis=0)
    assert np.abs(results.templates(times).value - mean).max() < 0.05 * mean.std()


def test_the_warp_is_as_flexible_as_the_curves_need():
    def size(name):
        return fitted(name)[1]._fit.model.m

    assert fitted("cohort")[1].settings_["warp"]["name"] in ("shift", "linear")
    assert size("broad peaks") < size("local warps")
    assert size("spectrum") >= 12


@pytest.mark.parametrize("name", ["local warps", "cohort", "two groups"])
@pytest.mark.slow
def test_the_chosen_settings_repeat_the_fit(name):
    case, model = fitted(name)
    again = SRC(**model.settings_).fit(Curves.from_arrays(case["values"], case["times"]))
    assert again.results_.warps().equals(model.results_.warps())


def test_the_floor_of_the_search_does_not_shrink_the_warps():
    case = CASES["two groups"](1)
    model = fit(case, search={"noise_floor": 3.0}, views="none")
    assert score(case, *registration_of(model, case))["warp"] < 0.4
    curves = Curves.from_arrays(case["values"], case["times"])
    np.testing.assert_allclose(model.predict_proba(curves), model.responsibilities_, atol=0.01)


def test_dropout_does_not_bias_a_template():
    """High curves are lost half way, so that the mean of what was observed falls."""
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 20)
    values = rng.normal(0, 0.3, (300, 20)).cumsum(axis=1)
    whole = values.mean(axis=0)
    values[values[:, 9] > 0, 10:] = np.nan
    found = SRC(1, warp="none").fit(Curves.from_arrays(values, times)).results_.templates(times)
    assert np.nanmean(values[:, -1]) < whole[-1] - 0.6
    assert np.abs(found.value - whole).max() < 0.2


def test_noise_gets_a_flat_template():
    values = np.random.default_rng(0).normal(size=(40, 80))
    assert SRC(1).fit(values).results_.templates().value.std() < 0.05


def test_lead_is_the_delay_over_the_times_seen():
    case, model = fitted("cohort")
    delays = np.array(
        [np.mean(w - t) for w, t in zip(case["true_warps"], case["times"], strict=True)]
    )
    # Elsewhere the curve is flat, and shows no delay.
    is_steep = np.array([abs(w.mean() - 0.5) < 0.2 for w in case["true_warps"]])
    leads = model.results_.timing().lead
    assert np.polyfit(delays[is_steep], leads[is_steep], 1)[0] == pytest.approx(1, abs=0.05)
    fixed = fit(case, warp={"name": "hermite", "anchors": 3, "ends": "fixed"}).results_
    moves = fixed.warps().eval("move = template_time - time").groupby("subject").move.mean()
    np.testing.assert_allclose(fixed.timing().lead, moves, atol=0.01)


def test_pace_varies_under_fixed_ends():
    case, model = fitted("local warps")
    assert model.settings_["warp"]["ends"] == "fixed"
    true = [np.polyfit(t, w, 1)[0] for t, w in zip(case["times"], case["true_warps"], strict=True)]
    assert np.corrcoef(true, model.results_.timing().pace)[0, 1] > 0.8


@pytest.mark.parametrize("name", ["strong warps", "heartbeat", "broad peaks"])
def test_variation_divides_the_real_variance(name):
    case, model = fitted(name)
    (row,) = model.results_.variation().itertuples()
    assert row.variance == pytest.approx(np.var(case["values"], axis=0).mean(), rel=0.03)
    assert row.timing + row.amplitude + row.noise == pytest.approx(1)
    aligned = [
        x - case["true_template"](w)
        for x, w in zip(case["values"], case["true_warps"], strict=True)
    ]
    assert row.timing == pytest.approx(1 - np.mean(np.square(aligned)) / row.variance, abs=0.03)


@pytest.fixture(scope="module")
def lost_early():
    """Two groups, of which the falling one is lost half way."""
    rng, times = np.random.default_rng(0), np.linspace(0, 10, 21)
    falling = np.arange(50) >= 30
    values = 25 - 4 * np.outer(falling, times) + rng.normal(0, 0.5, (50, 21))
    values[falling, 11:] = np.nan
    with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
        return SRC(2, warp="none").fit(Curves.from_arrays(values, times))


def test_a_template_is_marked_where_its_cluster_has_no_data(lost_early):
    first, second = (own for _, own in lost_early.results_.templates().groupby("cluster"))
    assert first.supported.all()
    assert second.query("template_time < 5.4").supported.all()
    assert not second.query("template_time > 5.6").supported.any()


def test_plots_stop_where_a_cluster_has_no_data(lost_early):
    from srcframe._charts.chart import Band, Line
    from srcframe._charts.templates import templates_chart
    from srcframe._charts.view import View

    marks = [mark for panel in templates_chart(View(lost_early)).panels for mark in panel.marks]
    lines = [mark.points for mark in marks if isinstance(mark, Line)]
    ends = [points[np.isfinite(points[:, 1]), 0].max() for points in lines]
    assert ends == pytest.approx([10, 5.5], abs=0.11)
    assert [mark.x.max() for mark in marks if isinstance(mark, Band)] == ends


def test_warps_that_fall_into_groups_are_pointed_out():
    def early_or_late(rng):
        return known_warps.GRID + rng.choice([-0.08, 0.08]) + rng.normal(0, 0.01)

    with pytest.warns(SrcframeWarning, match="fall into two groups"):
        fit(replace(CASES["strong warps"], warp=early_or_late)(0))


def test_alignment_that_does_not_reduce_the_spread_is_pointed_out():
    """Each step comes earlier by just as much as makes up for its curve's lower level."""
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 60)
    shifts = rng.normal(0, 0.05, (30, 1))
    values = 10 * times + 0.3 * np.tanh((times + shifts - 0.5) / 0.03)
    values += rng.normal(0, 0.01, values.shape)
    with pytest.warns(SrcframeWarning, match="did not reduce the spread"):
        SRC(1, warp="shift").fit(values)


@pytest.mark.parametrize("irregularity", [0.0, 0.25])
def test_many_cycles_are_pointed_out_unless_the_template_follows_them(irregularity):
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 400)
    cycles = 14 * rng.lognormal(0, irregularity, (8, 1)) * times
    values = np.exp(2 * np.sin(2 * np.pi * cycles)) * (
        1 + irregularity * np.sin(9 * times * rng.normal(size=(8, 1)))
    )
    found = partial(SRC(1, warp="shift").fit, values + rng.normal(0, 0.05, values.shape))
    with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
        told = found().results_.summary()["warnings"]
    assert any("repeat many times" in each for each in told) == bool(irregularity)


def test_subjects_of_no_weight_do_not_choose_the_knots():
    case = CASES["heartbeat"](0)
    flat = list(np.random.default_rng(0).normal(0, 0.3, (60, 200)))
    curves = Curves.from_arrays(case["values"] + flat, case["times"][0])
    with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
        model = SRC(1).fit(curves, sample_weight=1.0 * (np.arange(85) < 25))
    assert model.results_.templates(np.linspace(0, 1, 500)).value.max() > 0.9
    assert model.results_.variation().timing.item() > 0.9


def test_the_search_may_not_add_a_shift_that_the_model_forbids():
    with pytest.raises(InputError, match="has a free phase already"):
        fit(CASES["chirp"](0), periodic=True, search={"variation": {"shift": True}})
