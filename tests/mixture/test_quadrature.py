"""The quadrature over a warp, against a dense integral on a fine grid."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logsumexp
from scipy.stats import multivariate_normal

from reference import VariedPair, registered, slash, varied_problem
from srcframe._em.components import GAIN_AND_OFFSET, TEMPLATES, WARP_PRIOR
from srcframe._em.e_step import update_warp_modes
from srcframe._em.m_step import sufficient_statistics
from srcframe._inference.posterior import Posterior
from srcframe._prepare.data import Data
from srcframe.seams import Cohort
from srcframe_plugins import Linear, Matern, Shift

# Three visits on a plateau, and three in the fall that follows it.
TIMES = np.array([0.2, 0.3, 0.4, 0.45, 0.55, 0.65])
VALUES = np.array([1.0, 0.98, 1.01, 0.9, 0.5, 0.2])[:, None] + [0.0, 0.03]


class Problem:
    def __init__(self, warp, parts=("gain", "offset")):
        likelihood, parameters, start = varied_problem(warp, Matern(smoothness=0.5), parts)
        data, m = (
            Data(TIMES, VALUES, np.array([0, 3, 6]), Cohort(np.empty((2, 0)))),
            likelihood.model.m,
        )
        fall = expit((0.55 - np.linspace(-0.5, 1.5, likelihood.model.basis.size)) / 0.05)
        self.parameters = parameters.replace(
            templates=np.broadcast_to(fall, parameters.templates.shape).copy(),
            warp_covariances=np.tile(0.01 * np.eye(m) + 0.02, (2, 1, 1)),
            size_covariance=parameters.size_covariance / 25,
            log_noise_sds=np.log([0.05, 0.05]),
            log_amplitude_ratios=np.zeros((2, 1)),
        )
        self.laplace = replace(likelihood, data=data)
        self.likelihood = self.laplace.with_quadrature(True)
        state = registered(self.likelihood, self.parameters, start.rows(np.arange(2)))
        self.state = replace(state, responsibilities=np.eye(2)[[0, 0]])

    def integral(self, subject, parameters=None):
        """The log density, and the grid's warps with their probabilities."""
        parameters, m = parameters or self.parameters, self.likelihood.model.m
        pair = VariedPair(self.likelihood, parameters, self.state.alignment, subject, 0)
        axis, root = np.linspace(-5, 5, 81 if m == 1 else 21), parameters.warp_covariances[0]
        steps, logs = np.array(list(product(axis, repeat=m))), []
        warps = parameters.warp_means[0] + steps @ np.linalg.cholesky(root).T
        for step, warp in zip(steps, warps, strict=True):
            mean, *others = (pair.mean(np.r_[scores, warp]) for scores in np.eye(4, 3, -1))
            slopes = np.transpose(others) - mean[:, None]
            covariance = pair.covariance + slopes @ parameters.size_covariance @ slopes.T
            log = multivariate_normal(mean, covariance).logpdf(pair.values) - step @ step / 2
            if pair.fraction:
                square = step @ step + (r := pair.values - mean) @ np.linalg.solve(covariance, r)
                log += square / 2 + slash(square, len(r) + m, pair.fraction, pair.top)[0]
            logs.append(log + m * np.log((axis[1] - axis[0]) / np.sqrt(2 * np.pi)))
        return logsumexp(logs), warps, np.exp(logs - logsumexp(logs))

    def sums(self, component):
        return sufficient_statistics(self.likelihood, self.state, [component])[component]


@pytest.fixture(scope="module")
def shifted():
    return Problem(Shift())


@pytest.mark.parametrize(
    ("warp", "parts"),
    [
        (Shift(), ("gain", "offset")),
        pytest.param(Shift(), ("gain", "offset", "outliers"), marks=pytest.mark.slow),
        pytest.param(Linear(), ("gain", "offset"), marks=pytest.mark.slow),
    ],
)
def test_the_density_on_a_plateau_is_the_integral_which_laplace_misses(warp, parts):
    problem = Problem(warp, parts)
    wanted, alignment = problem.integral(0)[0], problem.state.alignment
    laplace = update_warp_modes(problem.laplace, problem.parameters, alignment, 0)
    assert alignment.log_density[0, 0] == pytest.approx(wanted, abs=0.03)
    assert abs(laplace.log_density[0, 0] - wanted) > 0.1


def test_the_warps_moments_are_those_of_the_posterior(shifted):
    posteriors = [shifted.integral(i)[1:] for i in range(2)]
    first, second = (np.array([p @ w[:, 0] ** n for w, p in posteriors]) for n in (1, 2))
    found = shifted.sums(WARP_PRIOR)
    assert found.first[0, 0] == pytest.approx(first.sum(), rel=0.02)
    assert found.second[0, 0, 0] == pytest.approx(second.sum(), rel=0.02)
    assert found.posterior_covariance[0, 0, 0] == pytest.approx(sum(second - first**2), rel=0.03)
    shares, nodes = Posterior(
        shifted.likelihood.model, shifted.likelihood.data, shifted.state, None
    ).nodes(0, 0)
    assert shares @ nodes[:, -1] == pytest.approx(first[0], rel=0.02)


def test_the_scores_of_template_and_size_are_slopes_of_the_integral(shifted):
    def slope(name, way):
        old = shifted.parameters.arrays[name]
        moved = (shifted.parameters.replace(**{name: old + h * way}) for h in (1e-5, -1e-5))
        ahead, behind = (sum(shifted.integral(i, each)[0] for i in range(2)) for each in moved)
        return (ahead - behind) / 2e-5

    way = np.random.default_rng(0).normal(size=shifted.parameters.templates.shape)
    found = shifted.sums(TEMPLATES).score.ravel() @ way.ravel()
    assert found == pytest.approx(slope("templates", way), rel=0.03)
    old, sums = shifted.parameters.size_covariance, shifted.sums(GAIN_AND_OFFSET)
    found = np.trace(np.linalg.solve(old, sums.second[0] - 2 * old)) / 2
    assert found == pytest.approx(slope("size_covariance", old), rel=0.03)
