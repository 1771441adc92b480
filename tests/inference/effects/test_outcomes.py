"""Outcomes of small clusters, against scipy, statsmodels and known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.oneway import anova_oneway
from statsmodels.stats.proportion import proportion_confint

from known_groups import FLAT, blurred_memberships, outcome_table_of, with_a_small_cluster
from srcframe import SRC, InputError
from srcframe._data.covariates import Encoding
from srcframe._inference.effects.three_step import assignments, outcome_table

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


def certain(*sizes):
    return np.repeat(np.eye(len(sizes)), sizes, axis=0)


def of_one(memberships, outcome, **options):
    return outcome_table_of(memberships, np.asarray(outcome, float)[:, None], **options)


def test_the_p_value_is_that_of_scipys_enumeration_of_all_permutations():
    def statistic(first, second, axis):
        whole = np.concatenate([first, second], axis).var(axis, ddof=1)
        errors = [
            (x.var(axis) + 0.5 * whole / x.shape[axis]) / (x.shape[axis] - 0.5)
            for x in (first, second)
        ]
        return (first.mean(axis) - second.mean(axis)) ** 2 / sum(errors)

    outcome = np.random.default_rng(0).lognormal(size=13) + np.repeat([0, 1], [9, 4])
    wanted = stats.permutation_test(np.split(outcome, [9]), statistic, alternative="greater").pvalue
    assert of_one(certain(9, 4), outcome).p_overall[0] == pytest.approx(wanted, abs=0.015)


def test_yes_or_no_gets_the_hypergeometric_mid_p_value_and_wilsons_interval():
    found = of_one(certain(30, 5), np.repeat([1, 0, 1], [12, 18, 5]), level=0.9)
    law = stats.hypergeom(35, 17, 5)
    assert found.p_overall[0] == pytest.approx(law.pmf(5) / 2, abs=0.004)
    wanted = proportion_confint([12, 5], [30, 5], alpha=0.1, method="wilson")
    np.testing.assert_allclose([found.lower, found.upper], wanted)


def test_a_symmetric_outcome_gets_students_interval_and_a_skewed_one_a_longer_side():
    outcome = np.r_[np.linspace(-3, 3, 20), 1, 2, 4, 6, 7]
    wanted = stats.ttest_1samp(outcome[20:], 0).confidence_interval()
    found = of_one(certain(20, 5), outcome).iloc[1]
    assert (found.lower, found.upper) == pytest.approx(wanted)
    outcome[19] = 20
    right, left = (of_one(certain(20, 5), sign * outcome).iloc[1] for sign in (1, -1))
    assert right.lower == pytest.approx(wanted.low)
    assert right.upper > wanted.high + 1
    assert (left.lower, left.upper) == pytest.approx((-right.upper, -right.lower))


@pytest.mark.parametrize(("sizes", "raised"), [((3000, 2000, 1000), 0.2), ((200, 150, 100), 1.8)])
def test_large_clusters_and_very_small_p_values_agree_with_welchs_anova(sizes, raised):
    clusters = np.repeat([0, 1, 2], sizes)
    outcome = np.random.default_rng(0).normal(raised * (clusters == 2), 1 + clusters)
    wanted = anova_oneway(outcome, clusters, use_var="unequal").pvalue
    found = of_one(certain(*sizes), outcome).p_overall[0]
    assert np.log(found) == pytest.approx(np.log(wanted), rel=0.02)


def test_the_estimates_and_errors_are_those_of_the_weights_and_their_sandwich():
    rng = np.random.default_rng(0)
    clusters, memberships = blurred_memberships(rng, (200, 120, 80), 2.5)
    outcome, (assigned, errors) = rng.normal(2.0 * clusters), assignments(memberships)
    weights, found = np.linalg.inv(errors)[assigned], of_one(memberships, outcome)
    weights /= weights.sum(axis=0)
    sandwich = np.linalg.norm(weights * (outcome[:, None] - outcome @ weights), axis=0)
    np.testing.assert_allclose(found["mean"], outcome @ weights)
    np.testing.assert_allclose(found.standard_error, sandwich)
    np.testing.assert_allclose(found.upper - found.lower, 2 * 1.96 * sandwich, rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "doubt"), [((20, 5), 0), ((60, 30, 5), 0.3), ((100, 50, 20, 5), 0), ((40, 3), 0)]
)
def test_a_small_cluster_keeps_the_level_and_the_coverage(sizes, doubt):
    memberships = (1 - doubt) * certain(*sizes) + doubt * np.array(sizes) / sum(sizes)
    outcomes = np.random.default_rng(1).exponential(size=(sum(sizes), 800))
    found = outcome_table_of(memberships, outcomes)
    small = found[found.cluster == len(sizes) - 1]
    assert 0.03 <= np.mean(small.p_overall <= 0.05) <= 0.08
    assert np.mean((small.lower <= 1) & (small.upper >= 1)) >= 0.92


def test_fractions_stay_within_0_and_1_where_the_correction_overshoots():
    memberships = np.repeat([[0.9, 0.1], [0.3, 0.7]], [30, 12], axis=0)
    grades = pd.Series(np.repeat(["a", "b", "c", "b", "c"], [24, 3, 3, 6, 6]), name="grade")
    table = pd.DataFrame({"ill": grades == "a", "coded": 1 * (grades != "a"), "grade": grades})
    table["dose"] = 2.0 * table.ill
    with pytest.warns(Warning, match="repeats"):
        encoding = Encoding.learn(table, range(42))
    values = encoding.encode(table, range(42))
    found = outcome_table(encoding, values, *assignments(memberships), 0.95, 0)
    small = found[found.cluster == 1]
    assert small["mean"].tolist() == pytest.approx([0, 1, 0.5, 0.5, -0.8])
    fractions = small[:4]
    assert (np.diff(fractions[["lower", "mean", "upper"]]) >= 0).all()
    assert (fractions.lower.min(), fractions.upper.max()) == (0, 1)
    assert (fractions.upper - fractions.lower > 0.3).all()
    assert small.note.str.contains("was cut").tolist() == [True] * 4 + [False]
    assert small.note.str.contains("too uncertain").all()


def test_members_who_agree_or_stand_alone_get_an_interval_of_some_width():
    found = of_one(certain(20, 3, 1), np.r_[np.arange(20), 0.1, 0.1, 0.1, 5])
    assert (np.diff(found.upper - found.lower) > 0).all()
    assert found.note[0] == ""
    assert "With 3 members, this cluster is too small" in found.note[1]
    assert "With one member" in found.note[2]
    constant = of_one(certain(20, 3), np.full(23, 0.1))
    assert constant.p_overall[0] == 1
    np.testing.assert_allclose(constant[["lower", "mean", "upper"]], 0.1)


def test_the_p_value_depends_on_the_seed_but_not_on_order_or_units():
    rng = np.random.default_rng(0)
    memberships, outcome, order = certain(20, 5), rng.poisson(2, 25), rng.permutation(25)
    wanted = of_one(memberships, outcome).p_overall[0]
    assert of_one(memberships[order], 1e-14 * (outcome[order] + 7)).p_overall[0] == wanted
    assert of_one(memberships, outcome, seed=1).p_overall[0] != wanted


def test_a_fit_gives_the_released_columns_and_then_a_note():
    values, clusters = with_a_small_cluster(0, height=4.0)
    results = SRC(**FLAT).fit(values).results_
    found = results.outcome_test(pd.DataFrame({"ill": clusters == 1, "site": "here"}))
    assert " ".join(found) == "outcome cluster mean standard_error lower upper p_overall note"
    assert found["mean"].tolist() == pytest.approx([0, 1])
    assert found.p_overall[0] < 0.001
    assert found.note.str.contains("too small").tolist() == [False, True]
    with pytest.raises(InputError, match="no outcome that varies"):
        results.outcome_test(pd.DataFrame({"site": ["here"] * 45}))
