from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from reference import Pair, small_problem
from srcframe._em.components import COMPONENTS, RESIDUAL_COVARIANCE, TEMPLATES
from srcframe._em.components.point_sums import Request, point_sums
from srcframe._em.e_step import (
    compute_responsibilities,
    update_warp_modes,
)
from srcframe._em.m_step import sufficient_statistics
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Parameters
from srcframe._numerics.layout import Whitener, as_columns
from srcframe._numerics.loops import _whiten
from srcframe._numerics.time_domain import INTERVAL, Circle
from srcframe._prepare.data import Data
from srcframe.seams import Cohort
from srcframe_plugins import Brownian, Constant, Hermite, Linear, Matern, NoWarp, Shift, White


@numba.njit
def whiten(whitener, blocks):
    for b in range(len(blocks)):
        block = blocks[b]
        _whiten(whitener, 0, 0, block, block, np.array([0, len(block)]), np.empty((1, 8)))


MARKOV = [
    *(Matern(smoothness=nu) for nu in (0.5, 1.5, 2.5, 3.5, 4.5)),
    Brownian(kind="motion"),
    Brownian(kind="bridge"),
    White(),
]
WARPS = [NoWarp(), Shift(), Linear(), Hermite(anchors=2), Hermite(anchors=3, ends="free")]


@pytest.mark.parametrize("warp", WARPS, ids=repr)
@pytest.mark.parametrize(
    "kernel",
    [Matern(smoothness=0.5), Matern(smoothness=3), Matern(smoothness="estimate")],
    ids=repr,
)
def test_density_equals_the_dense_formula(warp, kernel):
    likelihood, parameters, start = small_problem(warp, kernel, shared=True)
    found = update_warp_modes(likelihood, parameters, start, n_steps=60)
    expected = [
        [Pair(likelihood, parameters, i, k).log_density(found.warps[i, k]) for k in range(2)]
        for i in range(len(likelihood.data))
    ]
    np.testing.assert_allclose(found.log_density, expected, atol=1e-6)
    mixture = logsumexp(np.array(expected) + np.log([0.6, 0.4]), axis=1).sum()
    assert compute_responsibilities(likelihood, parameters, found).log_likelihood == pytest.approx(
        mixture, abs=1e-5
    )


@pytest.mark.parametrize("kernel", MARKOV, ids=repr)
def test_state_space_equals_dense(kernel):
    results = []
    for dense in (False, True):
        likelihood, parameters, start = small_problem(Hermite(anchors=2), kernel, dense=dense)
        state = compute_responsibilities(
            likelihood, parameters, update_warp_modes(likelihood, parameters, start, n_steps=3)
        )
        likelihood = replace(likelihood, model=replace(likelihood.model, estimates_penalties=True))
        sums = sufficient_statistics(likelihood, state, [TEMPLATES, RESIDUAL_COVARIANCE])
        information, *vectors = sums[TEMPLATES]
        density = state.alignment.log_density
        results.append([density, information.matrices, *vectors, *sums[RESIDUAL_COVARIANCE]])
    for fast, slow in zip(*results, strict=True):
        np.testing.assert_allclose(fast, slow, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("domain", [INTERVAL, Circle(0.7)], ids=repr)
@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5])
def test_forgetting_distant_b_splines_changes_no_sum(smoothness, domain):
    """With many knots and little noise, a filter forgets a B-spline long before the curve ends."""
    rng, times, kernel = (
        np.random.default_rng(0),
        np.linspace(0, 1, 400),
        Matern(smoothness=smoothness),
    )
    values = rng.normal(size=(400, 1))
    values[100:130] = np.nan
    data = Data(times, values, np.array([0, 400]), Cohort(np.empty((1, 0))), domain=domain)
    model = Model(NoWarp(), kernel, Constant(), domain.basis(60, False), np.zeros(1), domain=domain)
    likelihood = Likelihood(model, data)
    arrays = {name: each for part in COMPONENTS for name, each in part.initial(likelihood).items()}
    parameters = Parameters(arrays).replace(
        log_amplitude_ratios=np.array([[4.0]]), log_kernel_parameters=np.log([[0.01]])
    )
    local = likelihood.on_chunk(parameters, data.chunks[0])
    pair, request = np.zeros(1, np.int64), {"templates": Request(np.ones((1, 1)))}
    sums = point_sums(local, pair, pair, np.zeros((1, model.m)), np.ones(1), request)

    seen, ((noise, amplitude, own),) = ~np.isnan(values[:, 0]), parameters.covariances
    covariance = amplitude * kernel.covariance(own, times[seen], times[seen])
    design = model.basis.evaluate(np.eye(model.basis.size), times[seen])
    solved = np.linalg.solve(covariance + noise * np.eye(len(design)), design)
    found, wanted = sums.blocks["templates"][0, 0, 0], design.T @ solved
    assert (found == 0).any()
    np.testing.assert_allclose(found, wanted, atol=1e-9 * wanted.max())
    np.testing.assert_allclose(
        sums.mixed[0, 0, :, 0], values[seen, 0] @ solved, rtol=1e-6, atol=1e-6
    )


@pytest.mark.parametrize("warp", [Shift(), Hermite(anchors=2)], ids=repr)
def test_density_is_close_to_the_integral_over_the_warp(warp):
    likelihood, parameters, start = small_problem(warp, Matern(smoothness=1.5), noise=0.03)
    found = update_warp_modes(likelihood, parameters, start, n_steps=30)
    axis = np.linspace(-0.08, 0.08, 41)
    nodes = np.stack(np.meshgrid(*[axis] * likelihood.model.m), axis=-1).reshape(
        -1, likelihood.model.m
    )
    for i in range(3):
        pair, warps = Pair(likelihood, parameters, i, 0), found.warps[i, 0] + nodes
        residuals = [pair.values - pair.mean(w) for w in warps]
        joint = multivariate_normal(cov=pair.covariance).logpdf(residuals)
        joint += multivariate_normal(pair.warp_mean, pair.warp_covariance).logpdf(warps)
        integral = logsumexp(joint) + likelihood.model.m * np.log(axis[1] - axis[0])
        assert found.log_density[i, 0] == pytest.approx(integral, abs=0.05)


def test_a_warp_short_of_its_mode_never_flatters_the_density():
    likelihood, parameters, start = small_problem(Shift(), Matern(smoothness=0.5))
    unmoved = update_warp_modes(likelihood, parameters, start, n_steps=0).log_density[:, 0]
    linearised = [Pair(likelihood, parameters, i, 0).log_density(np.zeros(1)) for i in range(7)]
    assert np.all(unmoved <= np.array(linearised) + 1e-9)


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 33, 100])
@pytest.mark.parametrize("width", [1, 3, 4, 16])
def test_the_triangular_product_equals_numpy(n, width):
    rng = np.random.default_rng(0)
    lower, full = np.tril(rng.normal(size=(n, n))), rng.normal(size=(n, width))
    ends, none = np.array([0, n]), np.empty(0, np.int64)
    stateless = np.empty((1, n, 0)), np.empty((0, n, 0, 0)), none
    whitener = Whitener(np.ones((1, n)), *stateless, lower.reshape(1, -1), ends, ends**2)
    blocks = as_columns(full, first=0).reshape(n, -1, 8).swapaxes(0, 1).copy()
    whiten(whitener, blocks)
    out = np.hstack(list(blocks))[:, :width]
    np.testing.assert_allclose(out, lower @ full, atol=1e-12)
