"""The link of a bounded score, and when a coordinate gets one."""

import numpy as np
import pytest

from srcframe._prepare.link import Link

RANDOM = np.random.default_rng(0)
SCORES = RANDOM.binomial(30, RANDOM.beta(3, 0.5, 2000)).astype(float)


def learnt(values, limits, length=5):
    lengths = np.full(len(values) // length, length)
    return Link.learn(np.sort(values), np.array(limits, dtype=float), lengths)


@pytest.mark.parametrize("limits", [(0, 30), (0, np.inf), (-np.inf, 30)])
def test_it_is_invertible_stays_on_the_scale_and_has_its_slopes(limits):
    link, values = learnt(np.r_[0, SCORES], limits), np.linspace(0.01, 29.99, 50)
    np.testing.assert_allclose(link.invert(link.apply(values)), values, atol=1e-6)
    differences = (link.apply(values + 1e-3) - link.apply(values - 1e-3)) / 2e-3
    np.testing.assert_allclose(link.slopes(values), differences, rtol=1e-3)
    assert link.slopes(np.array(link.pivot)) == pytest.approx(1)
    far = link.invert(np.linspace(-1e3, 1e3, 999))
    assert np.all(np.diff(far) >= 0)
    assert limits[0] <= far[0] < far[-1] <= limits[1]


def test_it_evens_out_binomial_noise():
    draws = np.random.default_rng(1).binomial(30, [0.08, 0.3, 0.5, 0.92], (20_000, 4))
    raw, linked = draws.std(axis=0), learnt(SCORES, (0, 30)).apply(draws).std(axis=0)
    assert raw.max() / raw.min() > 1.8
    assert linked.max() / linked.min() < 1.1


def test_a_limit_that_cuts_values_off_or_is_never_near_gives_none():
    clipped = RANDOM.normal(1, 1, 500).clip(0)
    assert learnt(clipped, (0, np.inf)) is None
    assert learnt(RANDOM.normal(170, 8, 500), (0, 300)) is None
    assert learnt(SCORES, (0, 30), length=50) is None
    assert learnt(np.r_[SCORES, [0] * 1000], (0, 30), length=10) is None  # each fills the scale
    assert not learnt(RANDOM.beta(5, 1, 500), (0, 1), length=50).is_discrete


def test_a_measurement_is_a_whole_number_of_steps():
    link = learnt(SCORES / 30, (0, 1))
    found = link.attainable(np.array([0.01, 0.52, 0.999, np.nan]))
    np.testing.assert_allclose(found, [0, 16 / 30, 1, np.nan])
