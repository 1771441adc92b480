"""Fits to cohorts: covariates on the curves, stages far apart, and bounded scores."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.integrate import trapezoid

from complications import hump
from known_cohorts import SCALE, covariates_of, curves_of, decline, far_apart, puberty
from known_subjects import subjects
from srcframe import SRC, Curves, InputError, SrcframeWarning, load
from srcframe._numerics.agreement import adjusted_rand_index
from srcframe.sklearn import CurveAligner

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")

QUICK = {"kernel": {"name": "matern", "smoothness": 0.5}, "variation": {"modes": 0}}
CASE = decline(0, 150)
CARRIERS = covariates_of(CASE)


@pytest.fixture(scope="module")
def model():
    settings = {"adjust_for": "carrier", "noise": SCALE, "warp": "shift"}
    return SRC(1, **settings, **QUICK).fit(curves_of(CASE, -1), CARRIERS)


def test_the_lead_follows_the_onset_and_its_effect_is_that_of_the_sample(model):
    slope = np.polyfit(CASE["onset"], model.results_.timing()["lead"], 1)[0]
    assert -0.95 < slope < -0.65
    table = model.results_.curve_effects().set_index("aspect")
    assert table.index.tolist() == ["lead", "gain", "offset"]
    true = -np.polyfit(CASE["carrier"], CASE["onset"], 1)[0]
    assert table["estimate"]["lead"] == pytest.approx(true, abs=1.2)
    # Known onsets would give an error of 7 √(4 / 150) years.
    assert 1.0 < table["standard_error"]["lead"] < 1.7


def test_forecasts_stay_on_the_scale_narrow_at_its_top_and_beat_the_last_visit(model):
    ages = dict(enumerate(t[-1:] for t in CASE["times"]))
    found = model.results_.reconstruct(ages, noise=True)
    before, last = np.array([values[-2:] for values in CASE["values"]]).T
    assert np.linalg.norm(found["value"] - last) < 0.85 * np.linalg.norm(before - last)
    assert 0.92 < np.mean((found["lower"] <= last) & (last <= found["upper"])) < 1
    assert np.isin(found[["lower", "upper"]], range(31)).all()
    widths = found["upper"] - found["lower"]
    assert widths[found["value"] < 3].mean() < 0.6 * widths[found["value"].between(10, 20)].mean()
    far = model.results_.reconstruct([55.0, 105.0], subjects=[0, 1])
    assert far[["lower", "value", "upper"]].stack().between(0, 30).sum() == 12


def test_a_subject_without_values_is_expected_where_its_covariates_put_it(model):
    blank = Curves.from_arrays([[np.nan], [np.nan], [28.0]], [[80.0]] * 3)
    found = model.apply(blank, pd.DataFrame({"carrier": [0, 1, 0]})).inverse_warps()
    ages = found.pivot(index="template_time", columns="subject", values="time").dropna()
    effect = model.results_.curve_effects()["estimate"][0]
    np.testing.assert_allclose(ages[0] - ages[1], effect, rtol=1e-3)
    expected = model.results_.fitted().query("82 < time < 86").groupby("subject").from_covariates
    by_carrier = expected.mean().groupby(CARRIERS["carrier"]).mean()
    assert by_carrier[0] > by_carrier[1] + 4


def test_the_density_of_a_new_score_is_in_its_own_unit(model):
    scores = np.linspace(0, 30, 121)
    curves = Curves.from_arrays(scores[:, None], [84.0])
    logs = model.score_samples(curves, pd.DataFrame({"carrier": np.ones(121)}))
    # The rest lies beyond the ends of the scale, and is rounded to them.
    assert 0.9 < trapezoid(np.exp(logs), scores) < 1.01
    total = model.score_samples(curves_of(CASE, -1), CARRIERS).sum()
    assert total == pytest.approx(model.log_likelihood_, abs=1.0)


def test_a_stored_cohort_is_the_same_and_its_damage_is_named(model, tmp_path):
    model.save(path := tmp_path / "model.npz")
    new = curves_of(CASE).take(np.arange(5)), CARRIERS

    def tables(each):
        own = each.results_
        return own.curve_effects(), own.templates(), each.apply(*new).reconstruct([70.0, 101.0])

    for again in load(path), pickle.loads(pickle.dumps(model)):
        for ours, theirs in zip(tables(again), tables(model), strict=True):
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6)
    arrays = dict(np.load(path))
    assert all(arrays[name].size for name in ("size_effects", "warp_effects", "curve_covariates"))
    header = json.loads(arrays.pop("header").tobytes())
    header["scaling"]["links"]["x0"]["pivot"] = 31.0
    np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    with pytest.raises(InputError, match="a link has no coordinate, or no scale"):
        load(path)


@pytest.mark.slow
def test_the_chosen_settings_repeat_the_fit_and_auto_finds_one_cluster():
    first = SRC("auto", adjust_for="carrier", noise=SCALE).fit(curves_of(CASE), CARRIERS)
    assert (first.n_clusters_, first.settings_["warp"]["name"]) == (1, "linear")
    again = SRC(**first.settings_).fit(curves_of(CASE), CARRIERS)
    pd.testing.assert_frame_equal(again.results_.curve_effects(), first.results_.curve_effects())


@pytest.mark.slow
def test_subjects_on_one_clock_are_placed_three_times_its_length_apart():
    case = far_apart(0)
    results = SRC(1).fit(curves_of(case)).results_
    assert np.polyfit(case["onset"], results.timing()["lead"], 1)[0] == pytest.approx(-1, abs=0.1)
    template = results.templates().query("supported")
    assert np.ptp(template["template_time"]) > 30
    np.testing.assert_allclose(template["value"].iloc[[0, -1]], [0, 1], atol=0.06)


@pytest.mark.slow
def test_the_aligner_covers_the_whole_course():
    values = np.array(far_apart(0, 60)["values"])
    assert np.ptp(CurveAligner().fit(values).transform(values), axis=1).min() > 0


@pytest.mark.slow
def test_a_new_score_beyond_a_detected_limit_is_named():
    fitted = SRC(1, warp="shift", **QUICK).fit([np.minimum(v[:4], 25) for v in CASE["values"]])
    with pytest.warns(
        SrcframeWarning, match="such as 30, are beyond a limit that the fit detected"
    ):
        fitted.apply([[30.0, 29, 25, 24]])


@pytest.mark.slow
def test_what_a_covariate_explains_does_not_widen_the_band_of_trials():
    case, groups = subjects(0, (3,) * 12), pd.DataFrame({"group": np.arange(12) % 2})

    def width(effect):
        values = case.values + effect * (case.owners % 2)[:, None, None]
        curves = Curves.from_arrays(values, case.times, case.owners.tolist(), trial=range(36))
        table = SRC(1, adjust_for="group", **QUICK).fit(curves, groups).results_.templates()
        return np.mean(table["upper"] - table["lower"])

    assert width(2.0) == pytest.approx(width(0.0), rel=0.15)


def test_levels_that_are_no_stages_leave_the_model_as_it_was():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 10)
    values = rng.normal(times**2 + rng.normal(0, 1, (40, 1)), 0.05)
    assert np.ptp(SRC(1, **QUICK).fit(values).results_.templates()["template_time"]) == 9


@pytest.mark.slow
def test_effects_are_in_the_users_units_whatever_the_covariates_are():
    case = puberty(0, 200)
    dose = pd.DataFrame({"dose": 10.0 * case["exposed"] + 50})
    table = SRC(1, adjust_for="dose").fit(curves_of(case), dose).results_.curve_effects()
    table = table.set_index("aspect")
    assert table.index.tolist() == ["lead", "pace", "gain", "offset"]
    heights = [values.mean() for values in case["values"]]
    true = -np.polyfit(dose["dose"], case["peak_age"], 1)[0]
    assert table["estimate"]["lead"] == pytest.approx(true, abs=0.012)
    assert table["lower"]["offset"] < 0.2 < table["upper"]["offset"] < np.std(heights) / 10


@pytest.mark.slow
def test_an_effect_on_the_size_of_trials_is_that_of_a_mixed_model():
    case, rng = subjects(0, (6,) * 12), np.random.default_rng(0)
    speed = rng.normal(rng.normal(1.3, 0.2, 12)[case.owners], 0.2)
    values = (1 + 0.3 * (speed[:, None] - 1.3)) * case.values[..., 0]
    table = pd.DataFrame({"subject": case.owners, "trial": range(72), "speed": speed})
    curves = Curves.from_arrays(values, case.times, table["subject"], trial=table["trial"])
    speeds = table.set_index(["subject", "trial"]).iloc[::-1]
    results = SRC(1, adjust_for="speed").fit(curves, speeds).results_
    (row,) = results.curve_effects().query("aspect == 'gain'").itertuples()
    assert row.lower < 0.3 < row.upper
    aligned = results.aligned()
    aligned["template"] = results.templates(aligned["template_time"].clip(0, 1))["value"]
    own = aligned.groupby("trial")[["template", "value"]]
    table["gain"] = own.apply(lambda rows: np.polyfit(*rows.to_numpy().T, 1)[0])
    wanted = smf.mixedlm("gain ~ speed", table, groups="subject").fit()
    assert row.estimate == pytest.approx(wanted.params["speed"], abs=0.005)
    assert row.standard_error == pytest.approx(wanted.bse["speed"], rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("views", ["always", "none"])
def test_the_clusters_are_those_that_remain_on_either_route(views, tmp_path):
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 50)
    group, site = np.arange(60) % 2, np.arange(60) // 30
    warped = times + rng.normal(0.1 * site - 0.05, 0.01)[:, None] * np.sin(np.pi * times)
    shapes = hump(warped, 0.3, 0.25) + hump(warped, 0.7, 0.2)
    shapes += 0.3 * group[:, None] * hump(warped, 0.5, 0.1)
    values, sites = (
        rng.normal((1 + 0.6 * site[:, None]) * shapes, 0.02),
        pd.DataFrame({"site": site}),
    )
    assert adjusted_rand_index(SRC(2, views="always").fit(values).labels_, site) == 1
    model = SRC("auto", adjust_for="site", views=views).fit(values, sites)
    assert adjusted_rand_index(model.labels_, group) == 1
    assert "site" not in model.results_.effects()["term"].tolist()
    assert model.results_.alternatives().columns.tolist() == ["subject"]
    model.save(tmp_path / "model.npz")
    new = rng.normal(values, 0.01)
    np.testing.assert_array_equal(load(tmp_path / "model.npz").predict(new, sites), model.labels_)


@pytest.mark.parametrize(
    ("names", "covariates", "message"),
    [
        ("carrier", None, "there are no covariates"),
        ("carier", CARRIERS, "Did you mean 'carrier'"),
        (["carrier", "carrier"], CARRIERS, "listed twice"),
        ("one", CARRIERS.assign(one=1), "constant: 'one'.*Leave them out"),
        (["carrier", "free"], CARRIERS.assign(free=1 - CARRIERS.carrier), "'free' repeats"),
    ],
)
def test_a_covariate_that_cannot_serve_is_named(names, covariates, message):
    with pytest.raises(InputError, match=message):
        SRC(1, adjust_for=names).fit(curves_of(CASE), covariates)


def test_a_copy_in_the_other_role_is_named():
    model = SRC(1, adjust_for="carrier", warp="none", kernel="white", variation="none")
    with pytest.warns(SrcframeWarning, match="'carrier' in `adjust_for` repeats 'copy'"):
        model.fit(curves_of(CASE), CARRIERS.assign(copy=CASE["carrier"]))
