"""Derivatives and landmarks, against differences, dense formulas and known curves."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from known_cohorts import SCALE, covariates_of, curves_of, decline, puberty
from known_subjects import subjects
from reference import PARTS, registered, varied_problem
from srcframe import SRC, Curves, InputError, SrcframeWarning, load, plots
from srcframe._inference.draws import CurveDraws
from srcframe._inference.peaks import most_prominent
from srcframe._inference.posterior import Posterior, error_covariances
from srcframe._numerics.splines import Basis, CyclicBasis
from srcframe._results.subjects import SubjectTables
from srcframe_plugins import Matern, NoWarp, Shift
from support import ROOT

TIMES = np.linspace(0, 10, 41)
BOUNDS = ["time", "time_lower", "time_upper"]
SHIFT = {"warp": "shift", "variation": "none", "noise": "gaussian"}


def humps(times):
    return 5 * np.exp(-((times - 3) ** 2) / 2) + 3 * np.exp(-((times - 7) ** 2) / 2)


def shifted(seed, n=12):
    rng = np.random.default_rng(seed)
    lags = rng.normal(0, 0.3, n)
    return humps(TIMES - lags[:, None]) + rng.normal(0, 0.03, (n, len(TIMES))), lags


@pytest.fixture(scope="module")
def model():
    return SRC(1, **SHIFT).fit(Curves.from_arrays(shifted(0)[0], TIMES))


def differenced(table, times, order, step):
    before, at, after = (table(times + h)["value"].to_numpy() for h in (-step, 0, step))
    return (after - before) / (2 * step) if order == 1 else (after + before - 2 * at) / step**2


@pytest.mark.parametrize("basis", [Basis(5, 2), CyclicBasis(5, period=0.8)], ids=repr)
def test_each_spline_is_evaluated_at_its_own_times(basis):
    rng = np.random.default_rng(0)
    coefficients, times = rng.normal(size=(3, 2, basis.size)), rng.uniform(-2, 3, (3, 50))
    expected = [basis.evaluate(*pair) for pair in zip(coefficients, times, strict=True)]
    np.testing.assert_allclose(basis.evaluate_each(coefficients, times), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("warp", "smoothness", "tolerance"),
    [(NoWarp(), 0.5, 0.01), (NoWarp(), 3, 0.01), (Shift(), 1.5, 0.1)],
    ids=["markov", "dense", "warped"],
)
def test_unsmoothed_draws_have_the_moments_of_the_bands(warp, smoothness, tolerance):
    likelihood, parameters, start = varied_problem(warp, Matern(smoothness=smoothness), PARTS)
    state, q = registered(likelihood, parameters, start), likelihood.model.basis.size
    root = np.random.default_rng(1).normal(0, 0.01, (2 * q, 2 * q))
    covariances = np.tile((root @ root.T).reshape(2, q, 2, q), (2, 1, 1, 1, 1))
    posterior = Posterior(likelihood.model, likelihood.data, state, covariances)
    draws = CurveDraws(posterior, np.array([0.0, 1.0]))
    draws._smoother = np.eye(len(draws.grid))
    curves = draws.within(1, 1)[0]
    mean, variance = posterior.mixture(1, 1, draws.grid)[1][..., 0]
    assert np.abs((curves.mean(axis=0) - mean) / np.sqrt(variance)).max() < tolerance
    np.testing.assert_allclose(curves.std(axis=0), np.sqrt(variance), rtol=tolerance)


def test_the_error_covariance_is_that_of_repeated_penalised_fits(model):
    rng, parameters = np.random.default_rng(0), model._fit.state.parameters
    truth = parameters.templates.ravel()
    design = rng.normal(size=(40, len(truth)))
    inverse = np.linalg.inv(design.T @ design + 20 * np.eye(len(truth)))
    errors = (design @ truth + rng.normal(size=(20_000, 40))) @ design @ inverse - truth
    found = error_covariances(parameters, (design.T @ design)[None], inverse[None])[0]
    np.testing.assert_allclose(found, errors.T @ errors / len(errors), atol=0.003)


@pytest.mark.parametrize("order", [1, 2])
def test_derivatives_are_the_differences_of_the_curves(model, order):
    results, times = model.results_, np.linspace(1.03, 9.03, 9)
    exact = results.templates(times, derivative=order)["value"]
    np.testing.assert_allclose(exact, differenced(results.templates, times, order, 1e-3), atol=1e-4)
    own = results.reconstruct(times, derivative=order)
    expected = differenced(results.reconstruct, times, order, 0.05)
    np.testing.assert_allclose(own["value"], expected, atol=0.03 * np.abs(expected).max())
    assert (own["lower"].lt(own["value"]) & own["upper"].gt(own["value"])).all()


@pytest.mark.parametrize(
    ("kind", "within", "order", "time", "value"),
    [
        ("peak", None, 0, 3, 5),
        ("peak", (6, 99), 0, 7, 3),
        ("peak", None, 1, 2, 5 * np.exp(-0.5)),
        ("trough", (7, 10), 1, 8, -3 * np.exp(-0.5)),
        ("trough", None, 2, 3, -5),
    ],
)
def test_landmarks_of_new_curves_are_the_known_ones(model, kind, within, order, time, value):
    values, lags = shifted(1, 4)
    found = model.apply(Curves.from_arrays(values, TIMES)).landmarks(kind, within, derivative=order)
    np.testing.assert_allclose(found["time"], time + lags, atol=0.05 * (1 + order))
    np.testing.assert_allclose(found["value"], value, rtol=0.03 * (1 + order))
    assert (found["time_lower"].lt(found["time"]) & found["time_upper"].gt(found["time"])).all()


def test_landmarks_do_not_depend_on_the_other_subjects(model):
    curves = Curves.from_arrays(shifted(1, 4)[0], TIMES)
    together, alone = (model.apply(each).landmarks("peak") for each in (curves, curves.take([2])))
    np.testing.assert_allclose(alone[BOUNDS], together[BOUNDS].iloc[[2]], atol=1e-6)


def test_a_peak_is_parted_from_its_rival_and_an_end_is_no_peak():
    heights, every = np.array([9, 0, 4, 5, 4.9, 4.95, 3, 4.5, 0, 1]), np.ones(10, dtype=bool)
    assert most_prominent(np.arange(10), heights, every, every) == (1, 3, 6)
    assert most_prominent(np.arange(10), heights, every, np.arange(10) > 5) == (6, 7, 8)
    assert most_prominent(np.arange(10), heights, np.arange(10) < 4, every) is None


def test_a_template_without_the_landmark_gives_gaps_and_a_warning(model):
    with pytest.warns(SrcframeWarning, match="no peak of the curve between"):
        found = model.results_.landmarks("peak", (3.5, 4.5))
    assert len(found) == 12
    assert found[[*BOUNDS, "value"]].isna().all(axis=None)


def test_a_peak_beyond_the_time_domain_is_missing(model):
    fit = model._fit
    warps = fit.state.alignment.warps.copy()
    warps[fit.sample.place[5]] = -0.4  # the second hump then comes at 11
    state = replace(fit.state, alignment=replace(fit.state.alignment, warps=warps))
    with pytest.warns(SrcframeWarning, match=r"time domain in '?5'?,.*time_margin"):
        found = SubjectTables(fit, fit.sample, state, fit.memberships).landmarks("peak", (6, 8))
    assert found["time"].isna().tolist() == [i == 5 for i in range(12)]


def test_bad_arguments_are_explained(model):
    results = model.results_
    for call, text in [
        (lambda: results.landmarks("top"), '"peak" or "trough"'),
        (lambda: results.landmarks("peak", 1), "two template times"),
        (lambda: results.landmarks("peak", (5, 2)), "the earlier one first"),
        (lambda: results.landmarks("peak", level=95), "`level`"),
        (lambda: results.templates(derivative=3), "1 for its velocity"),
        (lambda: results.reconstruct(derivative=0.5), "1 for its velocity"),
        (lambda: results.reconstruct(derivative=1, noise=True), "noise has no derivative"),
    ]:
        with pytest.raises(InputError, match=text):
            call()


@pytest.mark.slow
def test_the_plot_draws_the_velocity(model):
    (panel,) = plots.templates(model, derivative=1).axes
    times, values = panel.lines[0].get_data()
    assert panel.get_ylabel() == "velocity of x0"
    np.testing.assert_allclose(values, model.results_.templates(times, derivative=1)["value"])


@pytest.mark.slow
def test_dates_give_dates_and_rates_per_second(model):
    start, day = pd.Timestamp("2020-01-01"), pd.Timedelta(days=1)
    results = SRC(1, **SHIFT).fit(Curves.from_arrays(shifted(0)[0], start + TIMES * day)).results_
    found = results.landmarks("peak", ("2020-01-06", "2020-01-09"), derivative=1)
    plain = model.results_.landmarks("peak", (5, 8), derivative=1)
    np.testing.assert_allclose((found[BOUNDS] - start) / day, plain[BOUNDS], atol=1e-3)
    np.testing.assert_allclose(86_400 * found["value"], plain["value"], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_each_subject_has_its_own_clock_and_one_without_values_has_no_landmark():
    (values, lags), lengths = shifted(0), np.linspace(1, 3, 12)
    values[4] = np.nan
    curves = Curves.from_arrays(list(values), list(100 + np.outer(lengths, TIMES)))
    results = SRC(1, time_scale="subject", **SHIFT).fit(curves).results_
    found, lengths[4] = results.landmarks("peak", (0.1, 0.3), derivative=1), np.nan
    np.testing.assert_allclose((found["time"] - 100) / lengths, 2 + lags + 0 * lengths, atol=0.1)
    np.testing.assert_allclose(found["value"], 5 * np.exp(-0.5) / lengths, rtol=0.05)


@pytest.mark.slow
def test_a_cycle_has_a_whole_interval_even_for_a_peak_at_its_start():
    rng, times = np.random.default_rng(0), np.arange(24.0)
    peaks = np.r_[0.02, 23.9, rng.uniform(0, 24, 12)]
    values = np.exp(np.cos((times - peaks[:, None]) * np.pi / 12)) + rng.normal(0, 0.03, (14, 24))
    results = SRC(1, periodic=True).fit(Curves.from_arrays(values, times)).results_
    found = results.landmarks("peak")
    assert found[BOUNDS].notna().all(axis=None)
    assert np.abs((found["time"] - peaks + 12) % 24 - 12).max() < 0.25
    assert (found["time_upper"] - found["time_lower"]).max() < 1


@pytest.mark.slow
def test_with_trials_the_velocity_band_is_about_that_of_the_subjects_means():
    case = subjects(0, (4,) * 12, n_coordinates=2)
    results = SRC(1, warp="none").fit(case.curves).results_
    band = results.templates(case.times[2:-2], derivative=1)
    slopes = np.gradient(case.values.reshape(12, 4, 30, 2).mean(axis=1), case.times, axis=1)
    expected = 2.2 * slopes[:, 2:-2].std(axis=0, ddof=1).ravel() / np.sqrt(12)
    assert np.median((band["upper"] - band["value"]) / expected) == pytest.approx(1, abs=0.25)
    found = results.landmarks("peak")
    assert found.columns[:4].tolist() == ["subject", "trial", "cluster", "coordinate"]
    tops = case.times[case.values[:, :15].argmax(axis=1)].ravel()
    assert np.abs(found["time"] - tops).median() < 0.02


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_a_staged_cohort_under_a_link(monkeypatch):
    case = decline(0, 150)
    model = SRC(1, noise=SCALE).fit(curves_of(case))
    fit, results, ages = model._fit, model.results_, np.linspace(76.1, 92.1, 5)
    assert fit.transform.standardiser.links
    assert fit.model.integrates_warps
    for order in (1, 2):
        band = results.templates(ages, derivative=order)
        expected = differenced(results.templates, ages, order, 1e-2)
        np.testing.assert_allclose(band["value"], expected, atol=1e-3)

        def curve(coefficients, order=order):
            units = fit.transform.standardiser
            near = (np.add.outer(ages, [-0.01, 0, 0.01]).ravel() - units.origin) / units.span
            values = units.restore(fit.model.basis.evaluate(coefficients, near)).reshape(-1, 3)
            return values @ ([-50, 0, 50] if order == 1 else [1e4, -2e4, 1e4])

        template = fit.state.parameters.templates[0]
        steps = 1e-4 * np.eye(template.size)
        slopes = np.array([curve(template + h) - curve(template - h) for h in steps]).T / 2e-4
        sds = np.sqrt(np.sum(slopes @ results._covariances[0, 0, :, 0] * slopes, axis=1))
        np.testing.assert_allclose(band["upper"] - band["value"], 1.96 * sds, rtol=0.01)
    # This fit has a rough amplitude, which the differences keep, so the draws must keep it too.
    with monkeypatch.context() as patch:
        patch.setattr(CurveDraws, "_smoother", property(lambda draws: np.eye(len(draws.grid))))
        own = results.reconstruct(ages, range(20), derivative=1)["value"]
    expected = differenced(lambda times: results.reconstruct(times, range(20)), ages, 1, 0.5)
    assert np.sqrt(np.mean((own - expected) ** 2)) < 0.05 * np.sqrt(np.mean(expected**2))
    found = results.landmarks("trough", derivative=1)
    misses = found["time_lower"].gt(case["onset"]) | found["time_upper"].lt(case["onset"])
    assert found["time"].notna().mean() > 0.9
    assert misses.mean() < 0.15


@pytest.mark.slow
def test_intervals_hold_the_ages_at_peak_velocity():
    covered = []
    for case in map(puberty, range(4)):
        model = SRC(1, adjust_for=["exposed"]).fit(curves_of(case), covariates_of(case))
        found, truth = model.results_.landmarks("peak", derivative=1), case["peak_age"]
        covered.append(found["time_lower"].le(truth) & found["time_upper"].ge(truth))
        assert (found["time_upper"] - found["time_lower"]).median() < 0.8
    assert np.mean(covered) > 0.9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/storage/saved").glob("format_*.npz")), ids=lambda path: path.stem
)
def test_stored_models_of_earlier_formats_have_velocities_and_landmarks(path):
    results = load(path).results_
    curves, velocities = results.reconstruct(), results.reconstruct(derivative=1)
    assert velocities["value"].notna().equals(curves["value"].notna())
    assert results.templates(derivative=2)["upper"].notna().all()
    found = pd.concat([results.landmarks("peak", derivative=order) for order in range(3)])
    assert found["time"].notna().any()
