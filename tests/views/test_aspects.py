"""`cluster_by` and `alternatives`, on curves that group in three independent ways."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from known_populations import crossed, drifts
from report_page import Page
from srcframe import SRC, InputError, load

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
QUICK = {"warp": "shift", "variation": "none"}
CURVES, GROUPS = crossed(0)


@pytest.fixture(scope="module", params=GROUPS)
def model(request):
    return SRC("auto", cluster_by=request.param, **QUICK).fit(CURVES)


def test_each_aspect_finds_its_own_groups_in_fitted_and_in_new_curves(model, tmp_path):
    assert adjusted_rand_score(GROUPS[model.cluster_by], model.labels_) > 0.9
    assert model.settings_["template"]["shared"] == (model.cluster_by == "timing")
    np.testing.assert_array_equal(SRC(**model.settings_).fit_predict(CURVES), model.labels_)
    model.save(tmp_path / "model.npz")
    new, groups = crossed(1, n=30)
    found = load(tmp_path / "model.npz").predict_proba(new)
    assert adjusted_rand_score(groups[model.cluster_by], found.argmax(axis=1)) > 0.85
    np.testing.assert_allclose(model.predict_proba(new[:2]), found[:2], atol=1e-5)


def test_the_alternatives_are_the_other_two(model):
    table = model.results_.alternatives()
    assert {*table.columns[1:], model.cluster_by} == set(GROUPS)
    aspect = table.columns[1]
    again = SRC("auto", cluster_by=aspect, **QUICK).fit_predict(CURVES)
    assert table[aspect].tolist() == again.tolist()


def test_the_report_counts_each_alternative_against_the_clusters(tmp_path):
    model = SRC(2, cluster_by="shape", **QUICK).fit(CURVES)
    page, sizes = Page.of(model, tmp_path), model.results_.alternatives()["size"]
    assert "cluster_by: size" in page.text
    counts = [np.sum((sizes == 1) & (model.labels_ == k)) for k in (0, 1)]
    assert list(map(str, [1, *counts, sum(counts)])) in page.rows


def test_one_population_has_no_alternatives():
    assert SRC(1, **QUICK).fit(drifts(0)).results_.alternatives().columns.tolist() == ["subject"]


@pytest.mark.parametrize("aspect", ["size", "timing"])
@pytest.mark.slow
def test_without_views_the_model_is_told_what_to_go_by(aspect):
    keep = GROUPS["shape"] + GROUPS["timing" if aspect == "size" else "size"] == 0
    model = SRC(2, cluster_by=aspect, views="none", n_starts=2).fit(CURVES[keep])
    assert adjusted_rand_score(GROUPS[aspect][keep], model.labels_) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cluster_by": "timing", "periodic": True}, "take away the timing"),
        ({"cluster_by": "size", "template": "shared"}, "template: separate"),
        ({"cluster_by": "colour"}, "'shape'"),
    ],
)
def test_settings_that_contradict_it_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        SRC(**settings).fit(CURVES)


def test_flat_curves_have_no_shapes():
    levels = np.r_[np.arange(15), 500 + np.arange(15)] / 100
    model = SRC("auto", cluster_by="shape", **QUICK).fit(levels[:, None].repeat(20, axis=1))
    assert model.n_clusters_ == 1
