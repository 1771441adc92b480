from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.stats import norm

from benchmarks.prediction import with_noise
from reference import small_problem, variances_of
from srcframe import SRC, Curves, InputError, SrcframeWarning, simulate
from srcframe._em.m_step import information_and_count
from srcframe._inference.new_subjects import classify
from srcframe._inference.posterior import Posterior, mixture_quantile
from srcframe._mixture import kriging
from srcframe._results.results import Results
from srcframe_plugins import Brownian, Hermite, Matern, NoWarp, Shift, White
from support import PAPER, as_array

WANTED = np.array([0.9, 0.0, 0.31, 0.5, 0.5, 1.0])
TRUTH, NEW = simulate(4), simulate(4, seed=1)
MARKOV = PAPER | {"kernel": {"name": "matern", "smoothness": 2.5}, "n_starts": 1}


def posterior_of(warp, kernel, spread=0.0, **options):
    likelihood, parameters, _ = small_problem(warp, kernel, **options)
    q = likelihood.model.basis.size
    roots = np.random.default_rng(1).normal(0, spread, (2, 2 * q, 2 * q))
    covariances = (roots @ roots.transpose(0, 2, 1)).reshape(2, 2, q, 2, q)
    return Posterior(
        likelihood.model, likelihood.data, classify(likelihood, parameters), covariances
    )


class Dense:
    """One subject in cluster 0 as one long vector: by coordinate, its own times, then `WANTED`."""

    def __init__(self, posterior, subject):
        data, self.model, parameters = posterior.data, posterior.model, posterior.state.parameters
        rows = slice(*data.offsets[subject : subject + 2])
        self.times, self.template = np.r_[data.times[rows], WANTED], parameters.templates[0]
        values = np.vstack([data.values[rows], np.full((len(WANTED), 2), np.nan)]).T.ravel()
        self.seen = ~np.isnan(values)
        self.values = values[self.seen]
        self.asked = np.tile(np.arange(len(self.times)) >= len(self.times) - len(WANTED), 2)
        parts = list(variances_of(parameters))
        self.noise = np.repeat([noise for noise, _, _ in parts], len(self.times))[self.seen]
        self.process = block_diag(
            *(size * self.model.kernel.covariance(own, *[self.times] * 2) for _, size, own in parts)
        )

    def design(self, warp):
        warped = self.model.warp.apply(warp[None], self.times, np.array([0, len(self.times)]))
        return np.kron(np.eye(2), self.model.basis.evaluate(np.eye(self.model.basis.size), warped))

    def mean(self, warp):
        return self.design(warp) @ self.template.ravel()

    def slopes(self, warp):
        nudges = 1e-6 * np.eye(len(warp))
        changes = [(self.mean(warp + nudge) - self.mean(warp - nudge)) / 2e-6 for nudge in nudges]
        return np.reshape(changes, (len(warp), len(self.seen))).T

    def condition(self, mean, covariance):
        """The mean, the gain, the variance, and the values' log density but for a constant."""
        inverse = np.linalg.inv(covariance[self.seen][:, self.seen] + np.diag(self.noise))
        cross, residual = covariance[self.asked][:, self.seen], self.values - mean[self.seen]
        gain = cross @ inverse
        variance = covariance.diagonal()[self.asked] - np.sum(gain * cross, axis=1)
        return (
            mean[self.asked] + gain @ residual,
            gain,
            variance,
            -residual @ inverse @ residual / 2,
        )


@pytest.mark.parametrize(
    "kernel",
    [*(Matern(smoothness=nu) for nu in (0.5, 1.5, 2.5, 4.5, 3)), Brownian(kind="bridge"), White()],
    ids=repr,
)
def test_without_warps_it_is_the_dense_gaussian_conditional(kernel):
    posterior = posterior_of(NoWarp(), kernel)
    for subject in range(len(posterior.data)):  # with gaps, a replicate, and no values at all
        dense = Dense(posterior, subject)
        mean, _, variance, _ = dense.condition(dense.mean(np.empty(0)), dense.process)
        found = posterior.mixture(subject, 0, WANTED)[1][..., 0].transpose(0, 2, 1).reshape(2, -1)
        np.testing.assert_allclose(found, [mean, variance], atol=1e-10)


def test_warp_and_template_add_what_the_linearised_model_says():
    posterior = posterior_of(Hermite(anchors=2), Matern(smoothness=1.5), spread=0.01, noise=0.02)
    parameters, dense = posterior.state.parameters, Dense(posterior, 1)
    warp = posterior.state.alignment.warps[1, 0]
    slopes, design = dense.slopes(warp), dense.design(warp)
    mean, gain, variance, _ = dense.condition(
        dense.mean(warp) + slopes @ (parameters.warp_means[0] - warp),
        dense.process + slopes @ parameters.warp_covariances[0] @ slopes.T,
    )
    error = design[dense.asked] - gain @ design[dense.seen]
    added = np.diag(error @ posterior.covariances[0].reshape(error.shape[1], -1) @ error.T)
    found = posterior.mixture(1, 0, WANTED)[1][..., 0].transpose(0, 2, 1).reshape(2, -1)
    np.testing.assert_allclose(found[0], mean, atol=1e-3)
    np.testing.assert_allclose(found[1], variance + added, rtol=0.01)
    assert (added / variance).max() > 0.5


@pytest.mark.parametrize("subject", [2, 5])
def test_the_warp_is_integrated_out_as_by_quadrature(subject):
    """Subject 5 has no values, so that at a peak all of the warp's effect is of second order."""
    posterior = posterior_of(Shift(), Matern(smoothness=1.5), noise=0.003)
    parameters, dense = posterior.state.parameters, Dense(posterior, subject)
    prior = norm(parameters.warp_means[0, 0], parameters.warp_covariances[0, 0, 0] ** 0.5)
    shifts = posterior.state.alignment.warps[subject, 0] + np.sinh(np.linspace(-7, 7, 201)) / 5000
    parts = [dense.condition(dense.mean(np.array([shift])), dense.process) for shift in shifts]
    means, logs = np.array([part[0] for part in parts]), np.array([part[3] for part in parts])
    weights = np.exp(logs - logs.max()) * prior.pdf(shifts) * np.gradient(shifts)
    mean = np.average(means, axis=0, weights=weights)
    variance = parts[0][2] + np.average((means - mean) ** 2, axis=0, weights=weights)
    found = posterior.mixture(subject, 0, WANTED)[1][..., 0].transpose(0, 2, 1).reshape(2, -1)
    np.testing.assert_allclose(found[0], mean, atol=3e-4)
    np.testing.assert_allclose(found[1], variance, rtol=0.03)


def test_the_band_is_that_of_the_mixture_of_clusters():
    posterior = posterior_of(Shift(), Matern())
    (means, variances) = np.stack(
        [posterior.mixture(5, k, WANTED)[1][..., 0] for k in (0, 1)], axis=-1
    )
    value, lower, upper = posterior.band(5, WANTED, 0.8, noisy=False)
    np.testing.assert_allclose(value, means @ [0.6, 0.4])
    for bound, share in ((lower, 0.1), (upper, 0.9)):
        np.testing.assert_allclose(
            norm.cdf(bound[..., None], means, variances**0.5) @ [0.6, 0.4], share
        )
    assert mixture_quantile(np.ones(1), np.zeros(1), np.ones(1), 0.025) == pytest.approx(-1.959964)


@pytest.fixture(scope="module")
def model():
    return SRC(**PAPER, n_starts=2).fit(TRUTH.curves, TRUTH.covariates)


def covered(table, truth):
    return np.mean((table.lower <= truth.ravel()) & (truth.ravel() <= table.upper))


def test_bands_hold_the_unseen_rest_of_new_curves(model):
    smooth, values = with_noise(simulate(4, seed=1, group_sizes=(100, 100)), 0)
    covariates = simulate(4, seed=1, group_sizes=(100, 100)).covariates
    tables = model.apply(Curves.from_arrays(values[:, :50], NEW.grid[:50]), covariates)
    near, rest = tables.reconstruct(NEW.grid[:50:7]), tables.reconstruct(NEW.grid[50::7])
    assert 0.9 < covered(near, smooth[:, :50:7]) < 0.98
    assert 0.9 < covered(rest, smooth[:, 50::7]) < 0.98
    noisy = tables.reconstruct(NEW.grid[50:51], noise=True, level=0.8)
    assert 0.72 < covered(noisy, values[:, 50]) < 0.88


def test_a_templates_band_is_that_of_generalised_least_squares():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 40)
    levels = rng.normal(0, 1, (50, 1, 2))
    values = (np.sin(5 * times)[:, None] + levels + rng.normal(0, 0.05, (50, 40, 2))) * [1e3, 1]
    model = SRC(**MARKOV | {"n_clusters": 1, "warp": "none"}).fit(Curves.from_arrays(values, times))
    fit, table = model._fit, model.results_.templates(times, level=0.9)
    basis, units, t = fit.model.basis, fit.transform.standardiser, fit.sample.data.times[:40]
    design = basis.evaluate(np.eye(basis.size), t)
    for a, (noise, amplitude, own) in enumerate(variances_of(fit.state.parameters)):
        covariance = amplitude * fit.model.kernel.covariance(own, t, t) + noise * np.eye(40)
        penalty = fit.state.parameters.penalties[0, a] * basis.roughness
        precision = 50 * design.T @ np.linalg.solve(covariance, design) + penalty
        sds = units.scales[a] * np.sqrt(np.diag(design @ np.linalg.solve(precision, design.T)))
        rows = table[table.coordinate == units.coordinates[a]]
        np.testing.assert_allclose(rows.upper - rows.value, norm.ppf(0.95) * sds, rtol=1e-6)
        np.testing.assert_allclose(rows.value - rows.lower, rows.upper - rows.value)


def test_a_templates_band_is_the_standard_error_of_a_mean():
    """The departures are drawn from the kernel, with a standard deviation of 1 by construction."""
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 30)
    root = np.linalg.cholesky(Matern(smoothness=2.5).covariance(np.array([0.1]), times, times))
    values = np.sin(5 * times) + rng.normal(size=(900, 30)) @ root.T
    values += rng.normal(0, 0.02, values.shape)
    model = SRC(**MARKOV | {"n_clusters": 1, "warp": "none"}).fit(Curves.from_arrays(values, times))
    table = model.results_.templates(0.5, level=0.9)
    np.testing.assert_allclose(table.upper - table.value, norm.ppf(0.95) / 900**0.5, rtol=0.04)


def test_a_templates_band_does_not_narrow_where_em_took_short_steps(model):
    fit, alignment = model._fit, model._fit.state.alignment
    state = replace(fit.state, alignment=replace(alignment, step_size=alignment.step_size / 64))
    information, _ = information_and_count(fit.likelihood, state)
    timid = Results(replace(fit, state=state, information=information))
    pd.testing.assert_frame_equal(timid.templates(), model.results_.templates(), rtol=1e-8)


def test_a_long_curve_needs_no_dense_matrix(monkeypatch):
    model = SRC(**MARKOV).fit(TRUTH.curves)
    times = np.linspace(NEW.grid[0], NEW.grid[-1], 20_000)
    smooth = np.column_stack([np.interp(times, NEW.grid, own) for own in NEW.means[0].T])
    values = smooth + np.random.default_rng(0).normal(0, 0.01, smooth.shape)
    monkeypatch.setattr(kriging, "kernel_matrix", None)
    table = model.apply(Curves.from_arrays([values], times)).reconstruct(times[::2])
    assert np.std(table.value - smooth[::2].ravel()) < 0.002


def test_times_and_subjects_come_back_as_they_were_asked_for(model):
    table = model.results_.reconstruct([0.7, 0.2], [9, 3])
    assert table.subject.tolist() == [9] * 4 + [3] * 4
    assert table.time.tolist() == [0.7, 0.7, 0.2, 0.2] * 2
    mapped = model.results_.reconstruct({3: 0.2, 9: [0.7]})
    np.testing.assert_allclose(mapped.value, table.value[[6, 7, 0, 1]])
    with pytest.warns(SrcframeWarning, match="beyond the model's clock.*time_margin"):
        assert model.results_.reconstruct([0.5, 3], 3).value.isna().tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "such as 0.95"),
        ({"subjects": ["3"]}, "no subject '3'"),
        ({"times": []}, "one time or more"),
        ({"times": np.ones((2, 2))}, "flat list"),
        ({"times": [0.5, np.nan]}, "Entry 1 of `times`"),
        ({"times": ["2024-01-31"]}, "times are dates"),
        ({"times": {1: [0.5]}, "subjects": [1]}, "Omit `subjects`"),
    ],
)
def test_a_bad_request_is_explained(model, options, message):
    with pytest.raises(InputError, match=message):
        model.results_.reconstruct(**options)


def test_on_its_own_clock_a_part_of_a_curve_needs_its_duration():
    def days(length):
        return pd.Timestamp("2024-05-01") + pd.to_timedelta(np.linspace(0, length, 100), "D")

    curves = Curves.from_arrays(as_array(TRUTH), [days(10 + i) for i in range(60)])
    model = SRC(**MARKOV, time_scale="subject").fit(curves)
    part, later = Curves.from_arrays(as_array(NEW)[:1, :60], days(99)[:60]), days(99)[60:]
    with pytest.warns(SrcframeWarning, match="give `durations`"):
        assert model.apply(part).reconstruct(later[1:]).value.isna().all()
    table = model.apply(part, durations=timedelta(99)).reconstruct(later, noise=True, level=0.999)
    assert (table.time[::2] == later).all()
    assert covered(table, as_array(NEW)[0, 60:]) > 0.95
    assert (table.upper - table.lower).max() < np.ptp(as_array(NEW)) / 3
    for wrong, message in ((99, "timedelta"), (timedelta(5), "shorter"), ({"a": 1}, "no curve")):
        with pytest.raises(InputError, match=message):
            model.apply(part, durations=wrong)
