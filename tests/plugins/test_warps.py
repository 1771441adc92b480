import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from srcframe.seams import Warp
from srcframe_plugins import Hermite, Linear, NoWarp, Shift

WARPS = [
    NoWarp(),
    Shift(),
    Linear(),
    Hermite(anchors=1),
    Hermite(anchors=[0.33, 0.67]),
    Hermite(anchors=5),
    Hermite(anchors=4, ends="free"),
]
GRID = np.linspace(-0.2, 1.2, 281)


def admissible_draws(warp, sd=0.15):
    draws = np.random.default_rng(0).normal(0, sd, (400, warp.n_parameters()))
    return draws[warp.admissible(draws)][:40]


@pytest.mark.parametrize("warp", WARPS, ids=repr)
def test_jacobian_equals_finite_differences(warp):
    draws, rng = admissible_draws(warp), np.random.default_rng(1)
    offsets = np.cumsum([0, *rng.integers(0, 30, len(draws))])
    times = rng.uniform(-0.1, 1.1, offsets[-1])
    for analytic, numeric in zip(
        warp.linearise(draws, times, offsets),
        Warp.linearise(warp, draws, times, offsets),
        strict=True,
    ):
        np.testing.assert_allclose(analytic, numeric, atol=1e-7)


@pytest.mark.parametrize("warp", WARPS, ids=repr)
@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(rises=st.lists(st.floats(0.005, 1), min_size=7, max_size=7), start=st.floats(-0.5, 0.5))
def test_admissible_warps_increase_strictly(warp, rises, start):
    anchors, m = warp.anchor_times(), warp.n_parameters()
    if anchors is None:
        parameters = np.full(m, start)
    elif anchors[0] == 0:
        parameters = start + np.cumsum(rises[:m]) - anchors
    else:
        parameters = np.cumsum(rises[:m]) / sum(rises[: m + 1]) - anchors
    assume(warp.admissible(parameters[None])[0])
    assert np.all(np.diff(warp.apply(parameters[None], GRID, np.array([0, len(GRID)]))) > 0)


def test_hermite_is_the_spline_after_hymans_filter():
    warp, knots, times = Hermite(anchors=4), np.linspace(0, 1, 6), np.linspace(0, 1, 50)
    filtered = 0
    for parameters in admissible_draws(warp):
        images = knots + np.r_[0, parameters, 0]
        slopes, secants = CubicSpline(knots, images)(knots, 1), np.diff(images) / np.diff(knots)
        limits = 3 * np.minimum(np.r_[secants[0], secants], np.r_[secants, secants[-1]])
        kept = np.clip(slopes, 0, limits)
        filtered += np.any(kept != slopes)
        found = warp.apply(parameters[None], times, np.array([0, 50]))
        np.testing.assert_allclose(
            found, CubicHermiteSpline(knots, images, kept)(times), atol=1e-12
        )
    assert 0 < filtered < 40


def test_crossed_anchors_are_inadmissible():
    assert Hermite(anchors=2).admissible(np.array([[0.2, -0.2], [0.1, 0.1]])).tolist() == [0, 1]
    assert Linear().admissible(np.array([[0.6, -0.6], [0.6, 0.6]])).tolist() == [0, 1]


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="increase strictly between 0 and 1"):
        Hermite(anchors=[0.5, 0.2])
    with pytest.raises(ValueError, match="use covariance: unstructured"):
        Shift(covariance="brownian-bridge")
