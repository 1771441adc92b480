"""The statistics and the permutations of the tests of groups, against scipy."""

import numpy as np
import pytest
from scipy import stats

from srcframe._inference.permutation import overall_p_values, permutation_tests
from srcframe._prepare.design import Design


def design_of(owner, codes, is_paired):
    owner, codes = np.asarray(owner), np.asarray(codes, dtype=int)
    ids, names = (tuple(range(each.max() + 1)) for each in (owner, codes))
    return Design(ids, names, owner, codes, is_paired)


def paired(n_subjects, n_conditions):
    return design_of(*np.divmod(np.arange(n_subjects * n_conditions), n_conditions), True)


def one_test(design, rows, n_permutations=199, seed=0):
    return permutation_tests(design, [rows], n_permutations, seed, None)[0]


def test_between_subjects_the_statistic_is_welchs_of_their_means():
    owner = np.repeat(np.arange(11), 1 + np.arange(11) % 4)
    rows = np.random.default_rng(0).normal(5, 1, size=(len(owner), 4))
    means = np.array([rows[owner == i].mean(axis=0) for i in range(11)])
    design = design_of(owner, owner % 3, False)
    found = one_test(design, rows)
    for place, pair in enumerate(design.pairs):
        one, other = (means[np.arange(11) % 3 == k] for k in pair)
        wanted = stats.ttest_ind(one, other, equal_var=False).statistic
        np.testing.assert_allclose(found.statistics[place], wanted**2)
        np.testing.assert_allclose(found.differences[place], one.mean(axis=0) - other.mean(axis=0))


@pytest.mark.parametrize("sizes", [(2, 5), (2, 3, 3)])
def test_with_equal_trials_the_variance_is_pooled_and_all_permutations_are_taken(sizes):
    codes = np.repeat(np.arange(len(sizes)), sizes)
    design = design_of(range(len(codes)), codes, False)
    values = np.random.default_rng(0).normal(2.0 * codes)

    def largest(*groups):
        pooled = sum(np.var(each) * len(each) for each in groups) / (len(codes) - len(sizes))
        return max(
            (groups[a].mean() - groups[b].mean()) ** 2 / pooled / (1 / sizes[a] + 1 / sizes[b])
            for a, b in design.pairs
        )

    groups = np.split(values, np.cumsum(sizes)[:-1])
    wanted = stats.permutation_test(groups, largest, alternative="greater")
    found = one_test(design, values[:, None], 1999)
    np.testing.assert_allclose(np.sort(found.largest), np.sort(wanted.null_distribution))
    assert overall_p_values([found])[0][0] == pytest.approx(wanted.pvalue)


@pytest.mark.parametrize(("n_subjects", "n_conditions"), [(7, 2), (4, 3)])
def test_within_subjects_the_p_value_is_that_of_all_permutations(n_subjects, n_conditions):
    design = paired(n_subjects, n_conditions)
    rows = np.random.default_rng(1).normal(0.8 * design.codes[:, None], 1, (len(design.codes), 3))
    values = rows.reshape(n_subjects, n_conditions, -1)

    def largest(*chosen, axis):
        own = [rows[each] for each in chosen]
        each = [stats.ttest_rel(own[a], own[b], axis=-2).statistic for a, b in design.pairs]
        return np.max(np.square(each), axis=(0, -1))

    places = np.arange(len(rows)).reshape(n_subjects, -1).T
    options = {"permutation_type": "samples", "alternative": "greater", "vectorized": True}
    wanted = stats.permutation_test(
        places, lambda *each, axis: largest(*np.int64(each), axis=axis), **options
    )
    found = one_test(design, rows, 1999)
    np.testing.assert_allclose(np.sort(found.largest), np.sort(wanted.null_distribution))
    assert overall_p_values([found])[0][0] == pytest.approx(wanted.pvalue)
    np.testing.assert_allclose(found.differences[0], np.mean(values[:, 1] - values[:, 0], axis=0))


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95])
@pytest.mark.parametrize(
    "design", [paired(7, 2), paired(9, 3), design_of(range(14), [0, 1] * 7, False)]
)
def test_the_band_excludes_zero_just_where_the_p_value_is_small(design, level):
    effects = design.codes[:, None] * np.linspace(0, 5, 300)
    found = one_test(design, np.random.default_rng(0).normal(effects))
    is_small = found.p_values < round(1 - level, 2)
    assert 0 < is_small.mean() < 1
    np.testing.assert_array_equal(np.abs(found.differences) > found.margins(level), is_small)


def test_five_pairs_have_no_band_and_an_equal_column_has_no_difference():
    design = paired(5, 2)
    rows = np.c_[np.random.default_rng(0).normal(9.0 * design.codes), 0.1 * design.owner]
    found = one_test(design, rows + [0, 1e-15] * design.codes[:, None])
    assert found.p_values.tolist() == [[2 / 32, 1]]
    assert found.margins(0.95).tolist() == [[np.inf, 0]]


@pytest.mark.parametrize("design", [paired(8, 2), design_of(range(16), [0, 1] * 8, False)])
def test_a_difference_without_any_spread_is_found(design):
    assert one_test(design, 0.3 * design.codes[:, None], 1999).p_values[0, 0] < 0.01


def test_single_trials_against_means_of_many_hold_the_level():
    # The plain permutation of Welch's t rejects about twice as often here.
    owner = np.repeat(np.arange(20), [1] * 5 + [10] * 15)
    design, rng = design_of(owner, owner >= 5, False), np.random.default_rng(0)
    tables = rng.normal(size=(400, len(owner), 20)) + rng.normal(0, 0.2, (400, 20, 20))[:, owner]
    p_values = [one_test(design, rows, 99, seed).p_values.min() for seed, rows in enumerate(tables)]
    assert 0.025 < np.mean(np.less_equal(p_values, 0.05)) < 0.075
