import numpy as np
import pytest
from scipy.stats import poisson

from srcframe._numerics.valley import deepest_valley

NONE = np.empty(0)


def test_the_score_is_a_poisson_likelihood_ratio_less_its_penalty():
    lower, upper = np.arange(8.0), 27 + 2 * np.arange(8.0)
    # The valley is one step of 20. The thinner core has 7 steps in 14. The medians are 31 apart.
    counts, widths = np.array([7, 1]), np.array([14, 0.75 * 20])
    ratio = poisson.logpmf(counts, counts) - poisson.logpmf(counts, widths * 8 / widths.sum())
    valley = deepest_valley(lower, upper, NONE)
    assert valley.score == pytest.approx(
        np.sqrt(2 * ratio.sum()) - np.sqrt(2 * np.log(31 / 20) + 2)
    )
    assert valley.density == pytest.approx((1 / 20) / (7 / 14))


def test_points_of_other_groups_fill_a_valley():
    points = np.linspace(0, 1, 150)
    assert deepest_valley(points[:50], points[100:], NONE).score > 3
    assert deepest_valley(points[:50], points[100:], points[50:100]).score < -1.6


def test_four_points_far_from_many_make_a_valley():
    rng = np.random.default_rng(0)
    assert deepest_valley(rng.normal(size=120), rng.normal(40, 0.3, 4), NONE).score > 2


@pytest.mark.parametrize(
    ("lower", "upper"), [([0.0] * 9, [0.0] * 9), ([0.0], [1.0]), ([3.0, 4, 5], [0.0, 1, 2])]
)
def test_equal_single_or_swapped_groups_have_no_valley(lower, upper):
    assert deepest_valley(np.array(lower), np.array(upper), NONE).score == -5


def test_two_heaps_of_ties_have_one():
    assert deepest_valley(np.zeros(9), np.ones(9), NONE).score > 5
