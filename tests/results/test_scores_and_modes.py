"""Gain, offset, modes and spreads against the truth, in the user's units."""

import numpy as np
import pytest

from reference import PLAIN, UNITS, ZEROS, bulge, drawn, shapes, variation_of
from srcframe import SRC, Curves

GROUPS = np.repeat([0, 1], [40, 30])
TRUTH = drawn(GROUPS, gain=0.1, offset=0.2, mode=0.1)
SIZE = ("gain", "offset")

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


def fit(curves, parts, n_clusters=2, **options):
    return SRC(n_clusters, **PLAIN | {"variation": variation_of(parts)} | options).fit(curves)


@pytest.fixture(scope="module")
def results():
    model = fit(TRUTH.curves, (*SIZE, "modes"), template={"knots": 14})
    np.testing.assert_array_equal(model.labels_, GROUPS)
    return model.results_


def values_of(results, parameter):
    table = results.variances()
    return table.value[table.parameter == parameter].to_numpy()


def test_scores_and_fitted_curves_follow_the_truth(results):
    table = results.scores()
    found = table[["gain", "offset_x", "offset_y", "mode_0"]].to_numpy()
    truth = np.c_[TRUTH.gains, TRUTH.offsets, TRUTH.scores]
    for rows in np.c_[:2] == GROUPS:
        ours, theirs = (each[rows] - each[rows].mean(axis=0) for each in (found, truth))
        ours[:, 3] *= np.sign(ours[:, 3] @ theirs[:, 3]) * theirs[:, 3].std()
        # A mode may borrow a little of the size, as far as the two correlate in a sample.
        assert np.all(np.std(ours - theirs, axis=0) < 0.4 * theirs.std(axis=0))
    errors = (results.fitted().fitted.to_numpy().reshape(-1, 30, 2) - TRUTH.smooth) / UNITS
    assert np.sqrt(np.mean(errors**2)) < 0.015


def test_a_mode_has_the_shape_and_the_size_of_the_true_one(results):
    for k, table in results.modes().groupby("cluster"):
        found = table.value.to_numpy().reshape(-1, 2) / UNITS
        truth = bulge(table.template_time.to_numpy()[::2] / 10) / UNITS
        truth *= 0.1 * TRUTH.scores[k == GROUPS].std()
        assert abs(np.sum(found * truth)) / np.sum(truth**2) == pytest.approx(1, abs=0.15)


def test_the_tables_add_up_to_the_fitted_curve():
    results = fit(TRUTH.curves, (*SIZE, "modes"), warp="none", max_iter=5, n_clusters=1).results_
    grid = np.linspace(0, TRUTH.times[-1], 101)
    ends = results.templates(grid[[0, -1]]).value.to_numpy().reshape(2, 2)
    mode, table = results.modes().value.to_numpy().reshape(-1, 2)[[0, -1]], results.scores()
    expected = np.multiply.outer(table.gain.to_numpy(), ends)
    expected += table[["offset_x", "offset_y"]].to_numpy()[:, None]
    expected += np.multiply.outer(table.mode_0.to_numpy(), mode)
    found = results.fitted().fitted.to_numpy().reshape(-1, 30, 2)[:, [0, -1]]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_two_modes_are_reported_largest_first_and_match_their_scores():
    variation = variation_of(()) | {"modes": 2}
    results = fit(TRUTH.curves, (), 1, warp="none", max_iter=5, variation=variation).results_
    modes = results.modes().value.to_numpy().reshape(2, -1, 2)
    first, second = np.sum((modes / TRUTH.values.std(axis=(0, 1))) ** 2, axis=(1, 2))
    assert first > second
    expected = results.scores()[["mode_0", "mode_1"]].to_numpy() @ modes[:, 0]
    expected += results.templates([0.0]).value.to_numpy()
    np.testing.assert_allclose(results.fitted().fitted.to_numpy().reshape(-1, 60)[:, :2], expected)


def test_standard_deviations_are_those_of_the_true_gains_and_offsets():
    truth = drawn(np.zeros(60, int), gain=0.1, offset=0.1)
    results = fit(truth.curves, SIZE, 1).results_
    np.testing.assert_allclose(values_of(results, "gain_sd"), truth.gains.std(), rtol=0.1)
    np.testing.assert_allclose(values_of(results, "offset_sd"), truth.offsets.std(0), rtol=0.15)
    assert results.variation()["size"].min() > 0.7


def test_the_template_is_the_mean_curve_however_much_the_gains_vary():
    truth = drawn(np.zeros(60, int), gain=0.3, offset=0.1, shift=0.0)
    results = fit(truth.curves, SIZE, 1, warp="none", template={"knots": 12}, tol=1e-6).results_
    found = results.templates(truth.times).value.to_numpy().reshape(-1, 2)
    assert np.abs((found - truth.values.mean(axis=0)) / UNITS).max() < 0.02
    assert results.scores().gain.mean() == pytest.approx(1, abs=0.01)


def test_each_clusters_spread_gives_its_noise():
    sds = np.array([0.04, 0.12])
    results = fit(drawn(GROUPS, noise=sds[GROUPS]).curves, ("spread",)).results_
    found = np.outer(values_of(results, "spread"), values_of(results, "noise_sd"))
    np.testing.assert_allclose(found, np.outer(sds, UNITS), rtol=0.1)


def test_an_outlier_is_flagged_and_does_not_bend_the_template():
    truth = drawn(np.zeros(30, int), shift=0.0)
    values = truth.values.copy()
    values[7] += 10 * bulge(truth.times / 10)
    curves = Curves.from_arrays(values, truth.times)
    expected, errors = shapes([0], truth.times[None] / 10)[0], []
    for parts in ((), ("outliers",)):
        results = fit(curves, parts, 1, warp="none").results_
        found = results.templates(truth.times).value.to_numpy().reshape(-1, 2)
        errors.append(np.abs((found - expected) / UNITS).max())
    assert errors[1] < 0.03 < 0.2 < errors[0]
    table = results.memberships()
    assert table.subject[table.outlier].tolist() == [7]
    assert table.misfit.median() == pytest.approx(1)
    assert 1 / 30 <= values_of(results, "outlier_fraction").item() < 3 / 30


def test_a_ceiling_does_not_flatten_the_rest_of_the_curve():
    truth = drawn(np.zeros(30, int), gain=0.1, offset=0.1)
    ceiling = ZEROS[0] + 0.7 * UNITS[0]
    curves = Curves.from_arrays(np.minimum(truth.values[:, :, 0], ceiling), truth.times)
    expected, errors = np.minimum(truth.smooth[:, :, 0], ceiling).ravel(), []
    for limits in ("none", [None, ceiling]):
        results = fit(curves, SIZE, 1, noise={"name": "robust", "limits": limits}).results_
        errors.append(np.std(results.fitted().fitted - expected) / UNITS[0])
    assert errors[1] < 0.02 < errors[0]
    assert results.reconstruct(subjects=0).upper.max() == ceiling
