"""Fits in which the views decide."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from statsmodels.api import Logit

from complications import episodes
from srcframe import SRC, Curves, InputError, PluginError, simulate, write_report
from srcframe._views import consensus
from srcframe.seams import View

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning", "error::RuntimeWarning")

VALUES, GROUPS = episodes(0)
QUICK = {"warp": "shift", "kernel": "white", "noise_floor": 0.8, "n_starts": 1}
QUICK |= {"template": {"knots": 8}, "variation": {"gain": False, "offset": False, "shift": False}}
ALWAYS = QUICK | {"views": "always"}


@pytest.fixture(scope="module")
def model():
    return SRC(3).fit(VALUES)


def test_views_find_groups_that_the_likelihood_misses(model):
    summary, pure = model.results_.summary(), SRC(3, views="none").fit(VALUES)
    assert (summary["decided_by"], pure.results_.summary()["decided_by"]) == ("views", "likelihood")
    assert "failed its residual check" in summary["evidence"]
    assert adjusted_rand_score(GROUPS, model.labels_) > 0.9
    assert adjusted_rand_score(GROUPS, pure.labels_) < 0.8
    # It is that of the returned model, but for the better warps that new curves get.
    assert model.log_likelihood_ / len(VALUES) == pytest.approx(model.score(VALUES), abs=1)
    assert summary["cluster_sizes"] == sorted(summary["cluster_sizes"], reverse=True)


def test_the_templates_are_those_of_the_views_clusters(model):
    aligned = model.results_.aligned().query("1 < template_time < 58")
    for cluster, rows in aligned.groupby("cluster"):
        template = model.results_.templates(np.arange(60.0)).query(f"cluster == {cluster}").value
        errors = rows.value - np.interp(rows.template_time, np.arange(60), template)
        assert errors.std() < 0.5 * rows.value.std()


def test_fitted_curves_are_predicted_as_fitted_and_new_ones_rightly(model):
    again = pickle.loads(pickle.dumps(model))
    np.testing.assert_allclose(again.predict_proba(VALUES), model.responsibilities_, atol=1e-6)
    new, groups = episodes(1, (6, 6, 6))
    found = again.predict_proba(new)
    assert np.mean(found.argmax(axis=1) == groups) > 0.9
    np.testing.assert_allclose(again.predict_proba(new[:1]), found[:1], atol=1e-4)


def test_the_filled_in_settings_reproduce_the_fit(model):
    again = SRC(**model.settings_ | {"n_jobs": 2}).fit(VALUES)
    np.testing.assert_array_equal(again.responsibilities_, model.responsibilities_)


def test_a_blend_of_two_groups_is_in_doubt(model):
    ramps = [VALUES[k == GROUPS] for k in (1, 2)]
    blends = model.predict_proba((ramps[0][:30] + ramps[1]) / 2).max(axis=1)
    assert blends.max() < 0.9995
    assert blends.mean() < model.responsibilities_.max(axis=1).mean() - 0.1


def test_the_report_says_what_decided(model, tmp_path):
    write_report(model, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "spectral clustering of curve similarities" in page
    assert "could not be made" not in page


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({}, "look like noise"),
        ({"noise_floor": 0.3, "n_starts": 2}, "look like noise"),
        (QUICK | {"variation": "none"}, "Zeng, Shi and Kim"),
        (QUICK | {"warp": "none"}, "ignore timing"),
    ],
)
@pytest.mark.slow
def test_where_the_model_suffices_the_likelihood_decides_alone(settings, reason):
    curves = simulate(1, b1=1.0, group_sizes=(14, 12), n_points=20).curves
    if not settings:
        curves = simulate("extreme", n_points=30).curves
    model = SRC(**settings).fit(curves)
    assert reason in model.results_.summary()["evidence"]
    assert model.settings_["views"] == "none"


def test_ragged_curves_with_gaps_take_part_and_short_ones_go_by_the_likelihood():
    rng, values = np.random.default_rng(0), VALUES.copy()
    values[rng.uniform(size=values.shape) < 0.15] = np.nan
    values[0, 25:], values[1] = np.nan, np.nan
    times = np.arange(60) + rng.uniform(-0.3, 0.3, values.shape)
    curves = Curves.from_arrays(list(values), list(times))
    model = SRC(3, **ALWAYS).fit(curves)
    assert adjusted_rand_score(GROUPS[2:], model.labels_[2:]) > 0.8
    prior = model.results_.allocation().iloc[1, 1:].to_numpy(float)
    np.testing.assert_allclose(model.responsibilities_[1], prior)
    np.testing.assert_allclose(model.predict_proba(curves), model.responsibilities_, atol=0.02)


def test_many_dropouts_and_curves_of_two_points_make_no_cluster():
    values = VALUES.copy()
    values[::5, 6:], values[1::20, 1:-1] = np.nan, np.nan
    model, is_whole = SRC(3, **ALWAYS).fit(values), ~np.isnan(values).any(axis=1)
    assert adjusted_rand_score(GROUPS[is_whole], model.labels_[is_whole]) > 0.8
    assert model.responsibilities_[~is_whole].max(axis=1).mean() < 0.7


def test_copies_of_a_curve_share_its_probabilities():
    model = SRC(3, **ALWAYS).fit(np.vstack([VALUES, np.tile(VALUES[0], (15, 1))]))
    assert adjusted_rand_score(GROUPS, model.labels_[:-15]) > 0.8
    np.testing.assert_allclose(
        model.responsibilities_[-15:] - model.responsibilities_[0], 0, atol=1e-6
    )


def test_beyond_the_landmarks_no_array_is_of_all_pairs(monkeypatch):
    shapes = []

    class Watched(View):
        name = "watched"

        def distances(self, parameters, first, second):
            shapes.append((len(first), len(second)))
            return super().distances(parameters, first, second)

    monkeypatch.setattr(consensus, "_MOST_LANDMARKS", 100)
    values, groups = episodes(2, (70, 60, 40))
    views = ["elastic", "convolution", {"name": "elastic", "derivative": True}, Watched()]
    model = SRC(3, views=views, **QUICK).fit(values)
    assert shapes == [(100, 100), (70, 100)]
    assert adjusted_rand_score(groups, model.labels_) > 0.7
    np.testing.assert_array_equal(model.predict(values), model.labels_)


@pytest.mark.slow
def test_trials_are_not_each_others_neighbours():
    values = np.repeat(VALUES, 5, axis=0) + np.random.default_rng(0).normal(0, 0.05, (525, 60))
    curves = Curves.from_arrays(values, ids=np.repeat(range(105), 5), trial=[*range(5)] * 105)
    model = SRC(3, n_resamples=1, **ALWAYS).fit(curves)
    assert adjusted_rand_score(GROUPS, model.labels_) > 0.7
    np.testing.assert_allclose(model.predict_proba(curves), model.responsibilities_, atol=1e-6)


def test_effects_are_near_those_of_the_true_groups():
    values, groups = episodes(3, (0, 60, 50))
    age = pd.DataFrame({"age": np.random.default_rng(0).normal(size=110) + groups})
    found = SRC(2, **ALWAYS).fit(values, age).results_.effects().set_index("term").loc["age"]
    wanted = Logit(groups == 2, age.assign(one=1)).fit(disp=False)
    assert found.coefficient == pytest.approx(wanted.params["age"], rel=0.15)
    assert found.standard_error == pytest.approx(wanted.bse["age"], rel=0.2)


def test_a_small_detail_parts_nearly_identical_curves():
    rng, times, groups = np.random.default_rng(0), np.linspace(0, 1, 200), np.arange(60) % 2
    bands = np.exp(
        -(((times - np.c_[[0.2, 0.45, 0.8, 0.62]]) / np.c_[[0.08, 0.05, 0.1, 0.01]]) ** 2)
    )
    heights = np.column_stack([1 + 0.004 * rng.standard_t(3, (60, 3)), 0.02 * groups])
    spectra = heights @ bands + rng.normal(0, 2e-4, (60, 200))
    assert adjusted_rand_score(groups, SRC(2).fit_predict(spectra)) > 0.9


def test_impossible_views_get_a_message():
    with pytest.raises(InputError, match="not `periodic` ones"):
        SRC(views="always", periodic=True).fit(VALUES)
    with pytest.raises(InputError, match="need more than 3 subjects"):
        SRC(3, **ALWAYS).fit(VALUES[:3])
    with pytest.raises(InputError, match="Did you mean 'elastic'"):
        SRC(views=["elastik"]).fit(VALUES)
    with pytest.raises(InputError, match="'auto', 'none' or 'always' or a list"):
        SRC(views="elastic").fit(VALUES)

    class Negative(View):
        name = "negative"

        def distances(self, parameters, first, second):
            return -np.ones((len(first), len(second)))

    with pytest.raises(PluginError, match=r"'negative' .* a negative number"):
        SRC(views=[Negative()], **QUICK).fit(VALUES)


@pytest.mark.parametrize("n_clusters", [3, [1, 2, 3]])
@pytest.mark.slow
def test_the_settings_reproduce_a_fit_whichever_evidence_decides(n_clusters):
    apart = np.random.default_rng(0).normal(3.0 * GROUPS[:, None], 1, VALUES.shape)
    for values, evidence in (VALUES, "views"), (apart, "likelihood"):
        floor = 0.8 if evidence == "views" else 0.05
        first = SRC(n_clusters, **QUICK | {"noise_floor": floor}).fit(values)
        again = SRC(**first.settings_).fit(values)
        assert first.results_.summary()["decided_by"] == evidence
        np.testing.assert_array_equal(again.responsibilities_, first.responsibilities_)
        pd.testing.assert_frame_equal(again.results_.selection(), first.results_.selection())


def test_two_cores_give_the_same_fit():
    one, two = (SRC(3, **QUICK, n_jobs=n_jobs).fit(VALUES) for n_jobs in (1, 2))
    assert two.results_.summary()["decided_by"] == "views"
    np.testing.assert_array_equal(one.responsibilities_, two.responsibilities_)


def test_a_view_of_aligned_curves_sees_them_closer_together():
    spreads = {}

    class Watched(View):
        name = "watched"

        def learn(self, curves, rng):
            spreads[self.aligned] = curves.var(axis=0).mean()
            return np.empty(0)

    times = np.linspace(0, 1, 40) + np.random.default_rng(0).normal(0, 0.05, (30, 1))
    values = np.sin(7 * times) * np.where(np.arange(30) % 2, 1.0, 1.2)[:, None]
    values += np.random.default_rng(1).normal(0, 0.02, values.shape)
    SRC(2, views=[Watched(), Watched(aligned=True)], warp="shift").fit(values)
    assert spreads[True] < 0.8 * spreads[False]
