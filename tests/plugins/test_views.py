"""The built-in views, against naive formulas."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA

from srcframe.seams import View
from srcframe.testing import check_view
from srcframe_plugins import (
    BandPowers,
    Convolution,
    Correlation,
    Elastic,
    IntervalQuantiles,
    Pointwise,
)

CURVES = np.random.default_rng(0).normal(size=(70, 2, 14)).cumsum(axis=2)
VIEWS = [Elastic(), Elastic(derivative=True), Correlation(), Pointwise(), Pointwise(whiten=True)]
VIEWS += [BandPowers(), IntervalQuantiles(), Convolution(filters=8, derivative=True, smooth=False)]
VIEWS += [Convolution(filters=8), Convolution(filters=8, derivative=True)]


def distances(view, curves):
    parameters = view.learn(curves, np.random.default_rng(0))
    features = view.features(parameters, curves)
    return view.distances(parameters, features, features)


@pytest.mark.parametrize("view", VIEWS, ids=repr)
def test_the_contract_is_kept(view):
    check_view(view)


@pytest.mark.parametrize("view", VIEWS, ids=repr)
def test_equal_curves_are_no_distance_apart(view):
    np.testing.assert_allclose(distances(view, np.ones((6, 2, 20))), 0, atol=1e-6)


def test_warping_costs_follow_the_textbook_recursion():
    penalty, band = 0.3 * CURVES.var(axis=0).mean(axis=1).sum(), 3

    def cost(a, b):
        squares, table = cdist(a.T, b.T, "sqeuclidean"), np.full((15, 15), np.inf)
        table[0, 0] = 0
        for i, j in np.ndindex(14, 14):
            if abs(i - j) <= band:
                steps = table[i, j], table[i, j + 1] + penalty, table[i + 1, j] + penalty
                table[i + 1, j + 1] = squares[i, j] + min(steps)
        return table[-1, -1]

    rows = [0, 5, 69]  # the last lies in a second block
    wanted = [[cost(CURVES[i], other) for other in CURVES] for i in rows]
    np.testing.assert_allclose(distances(Elastic(), CURVES)[rows], wanted, rtol=1e-5)


def test_the_correlation_is_that_at_the_best_shift():
    unit = CURVES - CURVES.mean(axis=2, keepdims=True)
    unit /= np.linalg.norm(unit, axis=(1, 2), keepdims=True)
    best = [
        sum(np.correlate(*pair, "full") for pair in zip(unit[0], b, strict=True)).max()
        for b in unit
    ]
    np.testing.assert_allclose(distances(Correlation(), CURVES)[0], 1 - np.array(best), atol=1e-5)


@pytest.mark.parametrize("count", [70, 24])
def test_whitening_takes_each_component_to_the_root_of_its_size(count):
    pca = PCA(20)
    scores = pca.fit_transform(CURVES[:count].reshape(count, -1)) / np.sqrt(pca.singular_values_)
    found = distances(Pointwise(whiten=True), CURVES[:count])
    np.testing.assert_allclose(found, cdist(scores, scores, "sqeuclidean"), atol=1e-9)


def test_convolution_features_are_the_shares_of_outputs_above_thresholds():
    curves = np.random.default_rng(1).normal(size=(9, 1, 50))
    view = Convolution(filters=6)
    parameters, shares = view.learn(curves, np.random.default_rng(0)), []
    for dilation, is_padded, *rest in parameters:
        kernel = np.zeros(8 * int(dilation) + 1)
        kernel[:: int(dilation)] = rest[:9]
        rows = np.pad(curves[:, 0], [(0, 0), (int(4 * dilation * is_padded),) * 2], "edge")
        outputs = np.array([np.correlate(row, kernel) for row in rows])
        shares += [np.mean(outputs > threshold, axis=1) for threshold in rest[9:13]]
    assert set(parameters[:, 1]) == {0, 1}
    wanted = np.transpose(shares) @ parameters[:, 15:].reshape(24, -1)
    np.testing.assert_allclose(view.features(parameters, curves), wanted, atol=1e-9)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        (lambda found: found + 1, "0 between equal curves"),
        (lambda found: np.triu(found), "symmetric"),
        (lambda found: 0 * found, "not all 0"),
        (lambda found: found / found.mean(), "depends on the other curves"),
    ],
)
def test_the_check_names_a_faulty_distance(change, advice):
    class Faulty(View):
        name = "faulty"

        def distances(self, parameters, first, second):
            return change(super().distances(parameters, first, second))

    with pytest.raises(AssertionError, match=advice):
        check_view(Faulty())


def test_band_powers_add_up_to_the_periodogram_and_ignore_a_rotation():
    curves = np.random.default_rng(0).normal(size=(5, 2, 101))
    powers = np.exp(BandPowers().features(np.zeros(2), curves))
    np.testing.assert_allclose(2 * powers.sum(axis=2) / 101**2, curves.var(axis=2))
    rotated = BandPowers().features(np.zeros(2), np.roll(curves, 17, axis=2))
    np.testing.assert_allclose(np.exp(rotated), powers)


def test_interval_quantiles_ignore_the_order_within_an_eighth_only():
    curves, view = np.random.default_rng(0).normal(size=(9, 1, 64)).cumsum(2), IntervalQuantiles()
    learnt = view.learn(curves, np.random.default_rng(0))
    shuffled = curves.reshape(9, 1, 8, 8)[..., ::-1].reshape(curves.shape)
    np.testing.assert_allclose(view.features(learnt, shuffled), view.features(learnt, curves))
    assert not np.allclose(view.features(learnt, curves[..., ::-1]), view.features(learnt, curves))
