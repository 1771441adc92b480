"""The likelihood with gain, offset, modes, spreads, the tail, limits, a phase and trials."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from reference import PARTS, VariedPair, registered, slash, varied_problem
from srcframe._em.e_step import compute_responsibilities
from srcframe._mixture.tails import tail
from srcframe.seams import Cohort
from srcframe_plugins import Hermite, Matern, NoWarp, Shift, White

MARKOV, DENSE = Matern(smoothness=1.5), Matern(smoothness=3)
LIMITS = np.array([[-0.6, 0.8], [-np.inf, 0.5]])


def check_densities(likelihood, parameters, start, clusters=(0, 1)):
    found = registered(likelihood, parameters, start).alignment
    expected = [
        [VariedPair(likelihood, parameters, found, i, k).density() for k in clusters]
        for i in range(len(likelihood.data))
    ]
    np.testing.assert_allclose(found.log_density[:, clusters], expected, atol=1e-5)


@pytest.mark.parametrize("parts", [*zip(PARTS), ("gain", "offset"), PARTS], ids="+".join)
@pytest.mark.parametrize("kernel", [MARKOV, DENSE], ids=repr)
def test_density_equals_the_dense_formula(kernel, parts):
    check_densities(*varied_problem(Hermite(anchors=2), kernel, parts, shared=True))


@pytest.mark.parametrize("kernel", [MARKOV, DENSE, White()], ids=repr)
def test_each_cluster_has_its_own_template_and_modes(kernel):
    check_densities(*varied_problem(NoWarp(), kernel))


@pytest.mark.parametrize("period", [1.07, 0.45])
@pytest.mark.parametrize(("warp", "kernel"), [(NoWarp(), DENSE), (Hermite(anchors=2), MARKOV)])
def test_periodic_density_equals_the_dense_formula(warp, kernel, period):
    check_densities(*varied_problem(warp, kernel, period=period))


@pytest.mark.parametrize("period", [1.07, 0.45])
def test_the_phase_is_integrated_out_under_a_uniform_prior(period):
    likelihood, parameters, start = varied_problem(NoWarp(), MARKOV, (), period=period, noise=0.03)
    found = registered(likelihood, parameters, start).alignment
    for i in range(3):
        pair = VariedPair(likelihood, parameters, found, i, 0)
        phases = np.arange(600)[:, None] * period / 600
        logs = multivariate_normal(cov=pair.covariance).logpdf(
            [pair.values - pair.mean(phase) for phase in phases]
        )
        assert found.log_density[i, 0] == pytest.approx(logsumexp(logs) - np.log(600), abs=0.02)
    np.testing.assert_allclose(found.log_density[5], 0, atol=1e-12)  # it has no values


def test_gain_and_shift_are_integrated_out_as_by_quadrature():
    likelihood, parameters, start = varied_problem(Shift(), MARKOV, ("gain",), noise=0.1)
    found = registered(likelihood, parameters, start).alignment
    gains, shifts = np.linspace(-0.6, 0.6, 31), np.linspace(-0.08, 0.08, 25)
    nodes = np.stack(np.meshgrid(gains, shifts), axis=-1).reshape(-1, 2)
    pair = VariedPair(likelihood, parameters, found, 0, 0)
    latents = pair.latent + nodes
    logs = multivariate_normal(cov=pair.covariance).logpdf(
        [pair.values - pair.mean(latent) for latent in latents]
    )
    logs += multivariate_normal(pair.warp_mean, pair.warp_covariance).logpdf(latents)
    cell = np.diff(gains)[0] * np.diff(shifts)[0]
    assert found.log_density[0, 0] == pytest.approx(logsumexp(logs) + np.log(cell), abs=0.05)


@pytest.mark.parametrize("kernel", [MARKOV, DENSE], ids=repr)
def test_a_value_at_a_limit_has_no_residual_where_the_curve_goes_beyond(kernel):
    likelihood, parameters, start = varied_problem(NoWarp(), kernel, ("spread",), limits=LIMITS)
    check_densities(likelihood, parameters, start)
    unaware = replace(likelihood, data=replace(likelihood.data, limits=None))
    held, plain = (registered(each, parameters, start) for each in (likelihood, unaware))
    assert held.log_likelihood > plain.log_likelihood + 5


def test_limits_hold_with_scores_and_a_warp():
    check_densities(*varied_problem(Shift(), White(), limits=LIMITS), clusters=(0,))


@pytest.mark.parametrize("hard", [False, True])
def test_trials_multiply_their_densities_and_share_one_prior(hard):
    likelihood, parameters, start = varied_problem(NoWarp(), MARKOV, shared=True)
    alignment = registered(likelihood, parameters, start).alignment
    owners = np.array([0, 0, 0, 1, 2, 2, 3])
    data = replace(likelihood.data, trial_of=owners, cohort=Cohort(np.empty((4, 0))))
    grouped = replace(likelihood, data=data, model=replace(likelihood.model, hard=hard))
    joint = np.tile(np.log([0.6, 0.4]), (4, 1))
    for i, k in np.ndindex(7, 2):
        joint[owners[i], k] += VariedPair(likelihood, parameters, alignment, i, k).density()
    state, totals = compute_responsibilities(grouped, parameters, alignment), logsumexp(joint, 1)
    expected = np.eye(2)[joint.argmax(axis=1)] if hard else np.exp(joint - totals[:, None])
    assert state.log_likelihood == pytest.approx(totals.sum(), abs=1e-6)
    np.testing.assert_allclose(state.responsibilities, expected[owners], atol=1e-7)


@pytest.mark.parametrize("count", [0, 1, 2, 30, 1000, 100_000])
@pytest.mark.parametrize(("fraction", "top"), [(1e-3, 0.25), (0.2, 0.01)])
def test_the_tail_equals_its_integral(count, fraction, top):
    near = (count + 2) * np.array([0.5, 0.99, 1 - 1e-9, 1, 1 + 1e-9, 1.01, 1.03, 2, 50])
    squares = np.r_[0, 1e-14, 1e-6, 1.9e-3, 2.1e-3, 1, near * top, near, 1e9, 1e15, 1e30] / top
    found = tail(squares, np.full(len(squares), float(count)), fraction, np.full(len(squares), top))
    kernels, probabilities, weights = np.transpose(
        [slash(x, count, fraction, top) for x in squares]
    )
    np.testing.assert_allclose(found.log_kernel, kernels, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(found.probability, probabilities, rtol=1e-6)
    np.testing.assert_allclose(found.weight, weights, rtol=1e-4)
