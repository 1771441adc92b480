from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from reference import Pair, small_problem, with_logs_raised
from srcframe import SRC
from srcframe._em.components import RESIDUAL_COVARIANCE, TEMPLATES, WARP_PRIOR, templates
from srcframe._em.components.expectations import Moments
from srcframe._em.components.warp_covariance import form_of
from srcframe._em.e_step import (
    compute_responsibilities,
    update_warp_modes,
)
from srcframe._em.m_step import m_step, sufficient_statistics
from srcframe._mixture.parameters import Parameters, State
from srcframe._numerics.splines import Basis
from srcframe_plugins import Brownian, Hermite, Linear, Matern, White


def next_warp_covariances(likelihood, moments, old):
    state = State(Parameters({"warp_covariances": old}), None, None, 0.0, 0.0)
    return WARP_PRIOR.m_step(likelihood, state, moments)["warp_covariances"]


def settled(kernel, warp=None, shared=False):
    likelihood, parameters, start = small_problem(warp or Hermite(anchors=2), kernel, shared=shared)
    state = compute_responsibilities(
        likelihood, parameters, update_warp_modes(likelihood, parameters, start, n_steps=60)
    )
    alignment = replace(state.alignment, step_size=start.step_size)
    return likelihood, replace(
        state, alignment=alignment, responsibilities=np.tile([0.7, 0.3], (7, 1))
    )


@pytest.mark.parametrize("shared", [False, True])
def test_templates_solve_generalised_least_squares_under_the_marginal_covariance(shared):
    likelihood, state = settled(Matern(smoothness=1.5), shared=shared)
    old, basis = state.parameters, likelihood.model.basis
    left = np.array([np.kron(np.eye(2), basis.roughness)] * len(old.templates))
    right = np.zeros(left.shape[:2])
    for (i, k), share in np.ndenumerate(state.responsibilities):
        pair, warp = Pair(likelihood, old, i, k), state.alignment.warps[i, k]
        (residual, covariance), design = pair.linearised(warp), pair.design(warp)
        weighted = share * np.linalg.solve(covariance, design).T
        left[0 if shared else k] += weighted @ design
        right[0 if shared else k] += weighted @ (residual + pair.mean(warp))
    expected = np.linalg.solve(left, right[:, :, None]).reshape(old.templates.shape)
    np.testing.assert_allclose(m_step(likelihood, state).templates, expected, atol=1e-6)


def one_shifted_wave(noise):
    """A fit of 40 shifted sines, with many more knots than they need."""
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 80)
    values = np.sin(7 * (times + rng.normal(0, 0.03, (40, 1)))) + rng.normal(0, noise, (40, 80))
    settings = {"warp": "shift", "kernel": "white", "variation": "none", "noise_floor": 0}
    return SRC(1, template={"knots": 40}, tol=1e-6, **settings).fit(values)._fit


def test_the_log_determinants_curvature_gives_nearly_its_slope():
    fit = one_shifted_wave(0.5)
    likelihood, state, old = fit.likelihood, fit.state, fit.state.parameters
    everyone = np.arange(40), np.zeros(40, dtype=np.int64)

    def half_log_det(coefficients):
        local = likelihood.on_chunk(old.replace(templates=coefficients), likelihood.data.chunks[0])
        return local.evaluate(*everyone, state.alignment.latent(*everyone)).log_det.sum() / 2

    statistics = sufficient_statistics(likelihood, state, [TEMPLATES])[TEMPLATES]
    ours = templates._log_det_curvature(fit.model, statistics)[0, 0] @ old.templates[0, 0]
    steps = 1e-5 * np.eye(len(ours))
    slopes = [(half_log_det(old.templates + h) - half_log_det(old.templates - h)) for h in steps]
    exact = np.array(slopes) / 2e-5
    # The two differ by half a knot span at the ends of the data.
    assert np.linalg.norm((ours - exact)[11:-11]) < 0.15 * np.linalg.norm(exact[11:-11])
    assert ours @ old.templates[0, 0] == pytest.approx(exact @ old.templates[0, 0], rel=0.05)


def test_the_estimated_penalty_maximises_the_restricted_likelihood():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 60)
    values = np.sin(9 * times) + rng.normal(0, 0.5, (10, 60))
    settings = {"warp": "none", "kernel": "white", "variation": "none", "noise_floor": 0}
    fit = SRC(1, template={"knots": 30}, tol=1e-8, **settings).fit(values)._fit
    data, basis, parameters = fit.sample.data, fit.model.basis, fit.state.parameters
    design = basis.evaluate(np.eye(basis.size), data.times)
    prior = design @ np.linalg.solve(basis.roughness, design.T)
    noise = np.exp(2 * parameters.log_noise_sds[0]) * np.eye(len(design))

    def deviance(log_penalty):
        covariance, y = prior / np.exp(log_penalty) + noise, data.values[:, 0]
        return np.linalg.slogdet(covariance)[1] + y @ np.linalg.solve(covariance, y)

    best = minimize_scalar(deviance, bounds=(-4, 10), method="bounded").x
    assert parameters.penalties[0, 0] == pytest.approx(np.exp(best), rel=0.02)


@pytest.mark.parametrize(
    "kernel", [Matern(smoothness=2.5), Matern(smoothness="estimate"), Brownian(), White()], ids=repr
)
def test_variance_score_is_the_slope_of_the_marginal_likelihood(kernel):
    likelihood, state = settled(kernel, shared=True)

    def objective(changes):
        parameters = with_logs_raised(state.parameters, changes)
        return sum(
            share * Pair(likelihood, parameters, i, k).log_density(state.alignment.warps[i, k])
            for (i, k), share in np.ndenumerate(state.responsibilities)
        )

    sums = sufficient_statistics(likelihood, state, [RESIDUAL_COVARIANCE])[RESIDUAL_COVARIANCE]
    nudges = 1e-4 * np.eye(sums.squares.size).reshape(-1, *sums.squares.shape)
    slopes = [(objective(nudge) - objective(-nudge)) / 2e-4 for nudge in nudges]
    np.testing.assert_allclose((sums.squares - sums.counts[:, 0]).ravel(), slopes, atol=0.01)


@pytest.mark.parametrize(
    ("form", "shape"),
    [
        ("brownian-motion", lambda s, t: np.minimum(s, t)),
        ("brownian-bridge", lambda s, t: np.minimum(s, t) - s * t),
        ("unstructured", lambda s, t: np.exp(-abs(s - t))),
    ],
)
@pytest.mark.parametrize("pooled", [True, False])
def test_warp_covariance_is_recovered_from_its_draws(form, shape, pooled):
    likelihood, _, _ = small_problem(Hermite(anchors=3, covariance=form, pooled=pooled), White())
    t, rng = np.array([0.25, 0.5, 0.75]), np.random.default_rng(0)
    truth = np.array([1e-3, 3e-3])[:, None, None] * shape(t[:, None], t)
    draws = np.array([rng.multivariate_normal(np.zeros(3), each, 50_000) for each in truth])
    second = draws.transpose(0, 2, 1) @ draws
    sums = Moments(np.full(2, 5e4), draws.sum(axis=1), second, 0 * second)
    found = next_warp_covariances(
        likelihood, sums, np.tile(1e-5 * np.eye(likelihood.model.m), (2, 1, 1))
    )
    np.testing.assert_allclose(found, [truth.mean(axis=0)] * 2 if pooled else truth, rtol=0.06)


def test_a_template_levels_off_smoothly_outside_its_domain():
    basis = Basis(knots=4, padding=1)
    coefficients = np.random.default_rng(0).normal(size=basis.size)
    times = np.linspace(-2, 3, 50_001)
    values = basis.evaluate(coefficients, times)
    np.testing.assert_allclose(values[times <= -0.6], coefficients[0])
    np.testing.assert_allclose(values[times >= 1.6], coefficients[-1])
    curvature = np.diff(values, 2) / 1e-8
    assert np.abs(np.diff(curvature)).max() < 1e-3 * np.abs(curvature).max()


def test_the_compiled_spline_agrees_far_outside_the_domain():
    likelihood, parameters, start = small_problem(Hermite(anchors=1, ends="free"), White())
    for shift in (-1.5, -0.6, 0.6, 1.5):
        moved = replace(start, warps=start.warps + shift)
        local = likelihood.on_chunk(parameters, likelihood.data.chunks[0])
        first = np.array([0])
        cost = local.evaluate(first, first, moved.warps[0, :1]).squared_mahalanobis[0]
        pair = Pair(likelihood, parameters, 0, 0)
        residual = pair.values - pair.mean(moved.warps[0, 0])
        deviation = moved.warps[0, 0] - pair.warp_mean
        cost -= deviation @ np.linalg.solve(pair.warp_covariance, deviation)
        assert cost == pytest.approx(residual @ np.linalg.solve(pair.covariance, residual))


def test_mackays_update_reaches_the_maximum_of_a_noisy_likelihood():
    """Warps seen through unit noise: the answer is their scatter less that, where positive."""
    likelihood, _, _ = small_problem(Linear(), White())
    seen = np.random.default_rng(0).normal(size=(2000, 2)) @ [[2.0, 1.0], [-0.4, 0.8]]
    covariance = np.eye(2)[None]
    for _ in range(40):
        doubt = np.linalg.inv(np.linalg.inv(covariance) + np.eye(2))
        modes = seen @ doubt[0]
        sums = Moments(
            np.array([2e3]), modes.sum(0)[None], modes.T @ modes + 2e3 * doubt, 2e3 * doubt
        )
        covariance = next_warp_covariances(likelihood, sums, covariance)
    values, axes = np.linalg.eigh(seen.T @ seen / 2000)
    np.testing.assert_allclose(covariance[0], axes * np.maximum(values - 1, 0) @ axes.T, atol=0.005)


@pytest.mark.parametrize("ends", ["fixed", "free"])
def test_a_spectral_covariance_keeps_the_ends_and_a_variance_for_each_sine(ends):
    warp = Hermite(anchors=4, ends=ends, covariance="spectral")
    form, t, rng = form_of(warp), warp.anchor_times(), np.random.default_rng(0)
    columns = np.sin(np.pi * np.outer(t, range(1, 5)))
    columns = np.c_[1 - t, t, columns] if ends == "free" else columns
    parts = rng.normal(size=(200, len(t))) @ rng.normal(size=(len(t), len(t)))
    own = parts.T @ parts / 200
    kept = np.diag(own.diagonal())
    kept[: len(t) - 4, : len(t) - 4] = own[: len(t) - 4, : len(t) - 4]
    scatter = (columns @ own @ columns.T)[None]
    found = form.m_step(1e-3 * form.shape[None], scatter, 0 * scatter)[0]
    np.testing.assert_allclose(found, columns @ kept @ columns.T, atol=1e-8)
    assert form.n_parameters() == np.count_nonzero(np.triu(kept))
