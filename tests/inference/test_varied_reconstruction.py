"""Reconstruction with scores, spreads and the tail, against the dense Gaussian conditional."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from reference import PARTS, VariedPair, registered, slash, variances_of, varied_problem
from srcframe._inference.posterior import Posterior
from srcframe_plugins import Matern, NoWarp, Shift

WANTED = np.array([0.9, 0.0, 0.31, 0.5, 1.0])


def conditional(pair, parameters, template_covariance, noisy):
    """The mean and the variance at `WANTED` under the linearised model, by coordinate."""
    times, z = np.r_[pair.times, WANTED], pair.latent
    is_own = np.tile(np.arange(len(times)) < len(pair.times), 2)
    seen, asked = np.flatnonzero(is_own)[pair.seen], np.flatnonzero(~is_own)

    def curve(latent):
        return pair.curve(latent, times).ravel()

    slopes = np.transpose([curve(z + h) - curve(z - h) for h in 1e-6 * np.eye(len(z))]) / 2e-6
    mean, blocks, noises = curve(z) + slopes @ (pair.warp_mean - z), [], []
    for noise, amplitude, own in variances_of(parameters):
        blocks.append(amplitude * pair.model.kernel.covariance(own, times, times))
        noises += [pair.spread * noise] * len(times)
    process = pair.spread * block_diag(*blocks) + slopes @ pair.warp_covariance @ slopes.T
    cross = process[asked][:, seen]
    gain = cross @ np.linalg.inv((process + np.diag(noises))[seen][:, seen])
    variance = (process.diagonal() + noisy * np.array(noises))[asked] - np.sum(gain * cross, axis=1)
    if pair.fraction:
        variance /= slash(pair.squared_distance(), len(seen), pair.fraction, pair.top)[2]
    template, present, design = pair.template, curve(z), []
    for unit in np.eye(template.size):
        pair.template = template + unit.reshape(template.shape)
        design.append(curve(z) - present)
    error = np.transpose(design)[asked] - gain @ np.transpose(design)[seen]
    variance += np.sum(error @ template_covariance * error, axis=1)
    return mean[asked] + gain @ (pair.values - mean[seen]), variance


def both(problem, subject, cluster, noisy):
    likelihood, parameters, start = problem
    state, q = registered(likelihood, parameters, start), likelihood.model.basis.size
    root = np.random.default_rng(1).normal(0, 0.01, (2 * q, 2 * q))
    covariances = np.tile((root @ root.T).reshape(2, q, 2, q), (2, 1, 1, 1, 1))
    posterior = Posterior(likelihood.model, likelihood.data, state, covariances)
    found = (
        posterior.mixture(subject, cluster, WANTED, noisy)[1][..., 0]
        .transpose(0, 2, 1)
        .reshape(2, -1)
    )
    pair = VariedPair(likelihood, parameters, state.alignment, subject, cluster)
    return found, conditional(pair, parameters, root @ root.T, noisy)


@pytest.mark.parametrize("parts", [PARTS[:-1], PARTS], ids=["gaussian", "tail"])
@pytest.mark.parametrize("kernel", [Matern(smoothness=1.5), Matern(smoothness=3)], ids=repr)
def test_without_warps_it_is_exact(kernel, parts):
    problem = varied_problem(NoWarp(), kernel, parts)
    for subject, cluster, noisy in ((0, 0, False), (1, 1, True), (4, 1, False), (5, 0, True)):
        np.testing.assert_allclose(*both(problem, subject, cluster, noisy), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(("warp", "period"), [(Shift(), None), (NoWarp(), 0.8)])
def test_a_warp_or_a_phase_adds_what_the_linearised_model_says(warp, period):
    problem = varied_problem(warp, Matern(smoothness=1.5), period=period, noise=0.02)
    found, (mean, variance) = both(problem, 1, 0, False)
    np.testing.assert_allclose(found[0], mean, atol=2e-3)
    np.testing.assert_allclose(found[1], variance, rtol=0.02)
