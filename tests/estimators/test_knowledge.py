"""Labels, starts and weights, and the warning where labels are passed as covariates."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp
from scipy.stats import norm
from sklearn.metrics import adjusted_rand_score

from complications import episodes
from known_groups import FLAT, GRID, overlapping, two_groups
from srcframe import SRC, Curves, InputError, SrcframeWarning

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")

VALUES, GROUPS = episodes(0, n=40)
NAMES = np.array(["plateau", "rising", "falling"], dtype=object)[GROUPS]
QUICK = {"warp": "shift", "kernel": "white", "noise_floor": 0.8, "n_starts": 2}
QUICK |= {"template": {"knots": 8}, "variation": {"gain": False, "offset": False, "shift": False}}
FEW, CLUSTERS, COVARIATE, _ = overlapping(0, n_subjects=60, height=1.0)


@pytest.mark.parametrize("labels", [CLUSTERS, list(1.0 * CLUSTERS), pd.Series(CLUSTERS).map(str)])
def test_labels_in_the_place_of_covariates_are_warned_of(labels):
    with pytest.warns(SrcframeWarning, match="looks like class labels") as caught:
        SRC(**FLAT).fit_predict(FEW, labels)
    assert caught[0].filename == __file__


def test_covariates_that_are_named_or_continuous_are_not():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        SRC(**FLAT).fit(FEW, covariates=CLUSTERS).fit(FEW, COVARIATE)
    assert [each for each in caught if "class labels" in str(each.message)] == []


def test_the_score_is_the_log_density_in_the_users_units():
    model, new = SRC(**FLAT).fit(100 * FEW), 100 * overlapping(1, n_subjects=5)[0]
    means = model.results_.templates(np.arange(10.0)).value.to_numpy().reshape(2, 10)
    sd, prior = model.results_.variances().value[0], model.results_.allocation().iloc[0, 1:]
    wanted = logsumexp(norm.logpdf(new[:, None], means, sd).sum(axis=2), axis=1, b=list(prior))
    np.testing.assert_allclose(model.score_samples(new), wanted)
    assert model.score(100 * FEW) == pytest.approx(model.log_likelihood_ / 60)


def test_a_classifier_has_a_template_for_each_class_and_honest_cross_validation():
    model = pickle.loads(pickle.dumps(SRC("auto", **QUICK).fit(VALUES, labels=NAMES)))
    assert model.results_.memberships().label.tolist() == list(NAMES)
    summary, (new, groups) = model.results_.summary(), episodes(1, n=40)
    assert summary["classes"] == ["falling", "plateau", "rising"]
    right = model.apply(new).memberships().label == NAMES[groups.searchsorted(groups)]
    assert right.mean() > 0.95
    assert summary["cross_validated_accuracy"] > 0.9

    shuffled = SRC(3, **QUICK).fit(VALUES, labels=np.random.default_rng(0).permutation(NAMES))
    assert shuffled.results_.summary()["cross_validated_accuracy"] < 0.5
    assert shuffled.predict_proba(new).max(axis=1).mean() < 0.5
    assert shuffled.results_.confusion()["count"].sum() == len(VALUES)


def test_where_the_model_is_true_a_classifier_is_near_the_bayes_rule():
    values, clusters, *_ = overlapping(0, n_subjects=400)
    model, (new, *_) = SRC(**FLAT).fit(values, labels=clusters), overlapping(1, n_subjects=200)
    times = GRID[::3]
    means = np.sin(4 * times) + 0.6 * np.outer([0, 1], np.exp(-(((times - 0.5) / 0.3) ** 2)))
    odds = np.diff(norm.logpdf(new[:, None], means, 0.45).sum(axis=2))[:, 0]
    wanted = 1 / (1 + np.exp(-odds) * np.mean(~clusters) / np.mean(clusters))
    assert np.abs(model.predict_proba(new)[:, 1] - wanted).mean() < 0.05


@pytest.mark.parametrize("views", ["always", "none"])
def test_some_labels_are_held_and_leave_room_for_an_unnamed_cluster(views):
    labels = {i: NAMES[i] for i in np.flatnonzero(GROUPS > 0)[::6]}
    labels[0] = "rising"  # wrongly
    model = SRC(3, views=views, **QUICK).fit(VALUES, labels=labels)
    found = model.results_.memberships().set_index("subject")
    assert found.label[list(labels)].tolist() == list(labels.values())
    np.testing.assert_allclose(model.responsibilities_[list(labels)].max(axis=1), 1)
    assert found.label[found.cluster == 2].isna().all()
    if views == "always":
        assert np.mean(model.labels_ == np.array([2, 1, 0])[GROUPS]) > 0.85


def test_a_class_whose_labelled_curves_are_too_short_for_the_views_keeps_its_cluster():
    values, groups = two_groups(0, bump=1.0)
    values[0, 12:] = np.nan
    model = SRC(2, views="always", **QUICK).fit(values, labels={0: "a", 1: "b"})
    np.testing.assert_array_equal(model.labels_, groups)


def test_labels_say_which_of_two_groupings_is_meant():
    values, bumped = two_groups(0, bump=0.25, size=40)
    values[40:] *= 2
    settings = QUICK | {"noise_floor": 0.3}
    assert abs(adjusted_rand_score(bumped, SRC(**settings).fit_predict(values))) < 0.1
    known = {i: bumped[i] for i in range(0, 80, 5)}
    assert np.mean(SRC(**settings).fit(values, labels=known).labels_ == bumped) > 0.85


def test_a_fit_starts_from_given_groups_or_reference_curves():
    first = SRC(3, max_iter=1, **QUICK).fit(VALUES, start=NAMES)
    assert first.results_.starts().origin[0] == "given"
    assert adjusted_rand_score(GROUPS, first.labels_) > 0.3
    values, groups = two_groups(0, bump=0.6)
    references = Curves.from_arrays(values[:2])
    found = SRC("auto", max_iter=1, **QUICK).fit(values, start=references).labels_
    assert adjusted_rand_score(groups, found) == 1


@pytest.mark.parametrize("allocation", ["constant", "logit", {"name": "potts", "strength": 0}])
def test_a_weight_counts_as_so_many_repeats(allocation):
    # Each subject's weight is balanced, so that the standardisation is the same.
    values, weights = (
        np.vstack([FEW, FEW]),
        np.r_[1 + np.arange(60) % 2 * 2, 3 - np.arange(60) % 2 * 2],
    )
    covariate = np.r_[COVARIATE, COVARIATE + 2 * CLUSTERS]
    settings = FLAT | {"allocation": allocation, "tol": 1e-9}
    if allocation != "constant":
        settings["allocation"] = ({"name": allocation} if allocation == "logit" else allocation) | {
            "ridge": 1e-9
        }
    weighted = SRC(**settings).fit(values, covariate, [(0, 1)], sample_weight=weights)
    repeated = SRC(**settings).fit(values.repeat(weights, 0), covariate.repeat(weights), [(0, 1)])
    assert weighted.log_likelihood_ == pytest.approx(repeated.log_likelihood_, abs=1e-3)
    assert weighted.selection_.score[0] == pytest.approx(repeated.selection_.score[0], abs=0.01)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"labels": {"nobody": 1}}, "names 'nobody', but the subjects are"),
        ({"labels": [1, 2]}, "one entry for each of the 60 subjects"),
        ({"labels": [None] * 60}, "no label for any subject"),
        ({"labels": np.arange(60) % 3}, "`n_clusters` must be 3"),
        ({"labels": CLUSTERS, "start": CLUSTERS}, "not both"),
        ({"labels": CLUSTERS, "sample_weight": 1 * CLUSTERS}, "The class False has fewer"),
        ({"start": {0: "a"}}, "no group for 1, 2"),
        ({"start": np.arange(60) % 3}, "Set `n_clusters` to 3"),
        ({"sample_weight": -np.ones(60)}, "no number from 0 up"),
    ],
)
def test_bad_knowledge_gets_a_message(given, message):
    with pytest.raises(InputError, match=message):
        SRC(**FLAT).fit(FEW, **given)
