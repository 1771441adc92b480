"""The evidence for each split, the verdict, and rare groups."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import false_discovery_control
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from complications import TIMES, observed, plain
from known_groups import FLAT, overlapping
from known_populations import WITHOUT_GROUPS, blends, drifts, recoveries, with_rare_group
from srcframe import SRC, load
from srcframe._selection.separation import separation_by_views
from srcframe._views.rare import rare_groups

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
QUICK = {"views": "always", "warp": "shift", "variation": "none"}


def squares(points):
    return cdist(points, points, "sqeuclidean")[None]


def cut(points, n_clusters):
    labels = KMeans(n_clusters, n_init=1, random_state=0).fit_predict(points)
    return separation_by_views(squares(points), labels, n_clusters)


def noisy(sizes, seed=0):
    rng = np.random.default_rng(seed)
    values, groups = plain(rng, sizes)
    return values + rng.normal(0, 0.04, values.shape), groups


@pytest.mark.parametrize("draw", ["uniform", "normal", "exponential"])
@pytest.mark.parametrize(("n", "dimensions"), [(60, 1), (60, 3), (40, 50), (300, 2)])
@pytest.mark.slow
def test_p_values_hold_where_the_cut_was_chosen_on_the_same_points(draw, n, dimensions):
    rng = np.random.default_rng(0)
    clouds = (getattr(rng, draw)(size=(n, dimensions)) for _ in range(40))
    p_values = np.array([pair.p_value for points in clouds for pair in cut(points, 3).pairs])
    assert np.mean(p_values < 0.05) <= 0.1
    assert np.mean(p_values < 0.005) <= 0.025


def test_only_neighbours_are_tested_and_a_cut_through_a_group_is_told_from_a_gap():
    points = np.random.default_rng(0).normal(size=(180, 2))
    labels = np.repeat([0, 1, 3], 60)
    labels[(labels == 1) & (points[:, 0] > 0)] = 2
    points[:, 0] += np.repeat([0, 12, 24], 60)
    found = separation_by_views(squares(points), labels, 4)
    told = {(pair.cluster, pair.other): pair.finding for pair in found.pairs}
    assert told == {(0, 1): "apart", (1, 2): "not apart", (2, 3): "apart"}
    assert found.verdict == "partly supported"
    adjusted = false_discovery_control([pair.p_value for pair in found.pairs])
    assert [pair.adjusted_p_value for pair in found.pairs] == pytest.approx(adjusted)

    turned = found.renumbered(np.array([3, 2, 1, 0])).pairs
    assert (turned[0].cluster, turned[0].other, turned[0].z) == (0, 1, found.pairs[2].z)
    assert turned[0].counts[0] == found.pairs[2].counts[1][::-1]


@pytest.mark.parametrize("name", ["drifts", "blends"])
def test_auto_answers_one_and_says_what_else_can_be_done(name):
    model = SRC("auto", **QUICK).fit(WITHOUT_GROUPS[name](0))
    summary = model.results_.summary()
    assert (model.n_clusters_, summary["verdict"], summary["runner_up"]) == (1, None, None)
    assert "give `n_clusters` a number" in summary["verdict_text"]
    assert model.results_.separation().empty


def test_a_given_number_gets_a_verdict_which_is_saved(tmp_path):
    model = SRC(3, **QUICK).fit(blends(0))
    model.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz").results_
    assert loaded.summary()["verdict"] == "unsupported"
    assert "should not be reported as distinct groups" in loaded.summary()["verdict_text"]
    assert loaded.separation().equals(model.results_.separation())


def test_the_verdict_names_the_clusters_by_their_final_numbers():
    values, groups = noisy((25, 70, 0))
    model = SRC(3, **QUICK).fit(values)
    first, second = np.unique(model.labels_[groups == 1])
    summary = model.results_.summary()
    assert summary["verdict"] == "partly supported"
    assert f"{first} and {second} look like one population cut in two" in summary["verdict_text"]


def test_a_true_model_supports_groups_that_overlap():
    curves, *_ = overlapping(0, height=0.8)
    table = SRC(2, warp="none", kernel="white", variation="none").fit(curves).results_.separation()
    assert table["finding"].tolist() == ["overlapping"]
    assert table["criterion_gain"].item() > len(curves)


@pytest.mark.slow
def test_a_warp_that_is_too_stiff_for_a_continuum_gives_no_support():
    results = SRC(2, views="none").fit(recoveries(0)).results_
    assert results.summary()["verdict"] == "unsupported"


def test_auto_finds_more_than_ten_groups():
    rng, groups = np.random.default_rng(0), np.arange(168) % 14
    values = rng.normal(size=(14, 20))[groups] + rng.normal(0, 0.1, (168, 20))
    model = SRC("auto", **QUICK | {"views": ["pointwise"]}).fit(values)
    assert adjusted_rand_score(groups, model.labels_) == 1


@pytest.mark.parametrize("n_clusters", ["auto", 2])
def test_four_curves_that_resemble_only_each_other_are_a_cluster(n_clusters):
    model = SRC(n_clusters, **QUICK).fit(with_rare_group(drifts(0), 0))
    assert model.labels_.tolist() == [0] * 90 + [1] * 4
    assert model.results_.summary()["verdict"] == "supported"
    assert model.predict(with_rare_group(drifts(1), 1)[-6:]).tolist() == [0, 0, 1, 1, 1, 1]


def test_curves_that_are_all_zero_are_a_cluster():
    values, groups = noisy((20, 20, 0))
    model = SRC("auto", **QUICK).fit(np.vstack([values, np.zeros((6, len(TIMES)))]))
    assert adjusted_rand_score([*groups, *[2] * 6], model.labels_) == 1


def test_strays_that_are_unlike_each_other_are_no_rare_group():
    points = np.random.default_rng(0).normal(size=(60, 10))
    points[:4] *= 10
    assert rare_groups(squares(points), np.ones(60, int)) == []
    points[:4] = points[0] + points[4:8]
    (group,) = rare_groups(squares(points), np.ones(60, int))
    assert sorted(group) == [0, 1, 2, 3]


def test_a_classifier_has_no_verdict():
    rng = np.random.default_rng(0)
    curves, groups, _ = observed(rng, *plain(rng, (8, 8, 0)))
    summary = SRC(2, warp="shift", variation="none").fit(curves, labels=groups).results_.summary()
    assert summary["verdict"] is summary["verdict_text"] is None


def test_a_valley_that_comes_from_stretching_one_line_is_no_evidence():
    line = np.sort(np.random.default_rng(0).uniform(-1, 1, (200, 1)), axis=0)
    labels, stretched = (line[:, 0] > 0).astype(int), squares(np.tanh(4 * line))
    assert separation_by_views(stretched, labels, 2).verdict == "supported"
    both = np.vstack([stretched, stretched, squares(line)])
    assert separation_by_views(both, labels, 2).verdict == "unsupported"


def test_two_strays_are_too_few_to_test():
    values, _ = noisy((15, 0, 2))
    results = SRC(2, warp="shift", variation="none").fit(values).results_
    assert results.separation()["finding"].tolist() == ["too small"]
    assert "fewer than three members" in results.summary()["verdict_text"]


def test_copies_and_weights_are_no_evidence():
    curves, *_ = overlapping(0, n_subjects=40, height=0)
    copied = SRC(**FLAT).fit(curves.repeat(5, axis=0))
    weighted = SRC(**FLAT).fit(curves, sample_weight=[10] * 40)
    assert {model.results_.summary()["verdict"] for model in (copied, weighted)} == {"unsupported"}


def test_noise_at_three_points_has_no_groups():
    assert SRC("auto").fit(np.random.default_rng(0).normal(size=(100, 3))).n_clusters_ == 1


def test_a_rare_group_leaves_room_for_nearly_as_many_clusters_as_subjects():
    assert SRC(31, **QUICK).fit(with_rare_group(blends(0, 30), 0, 3)).n_clusters_ == 31


def test_three_subjects_for_each_cluster_are_enough_for_the_views():
    model = SRC(7, cluster_by="size", warp="shift", variation="none").fit(blends(0, 21))
    assert model.results_.summary()["decided_by"] == "views"
