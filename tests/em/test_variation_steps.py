"""The M-steps with gain, offset, modes, spreads and the tail, against the dense likelihood."""

from dataclasses import replace

import numpy as np
import pytest

from reference import PARTS, VariedPair, registered, varied_problem, with_logs_raised
from srcframe._em.components import (
    COMPONENTS,
    GAIN_AND_OFFSET,
    MODES,
    RESIDUAL_COVARIANCE,
    SPREAD,
    TEMPLATES,
    WARP_PRIOR,
)
from srcframe._em.components.expectations import Moments
from srcframe._em.components.gain_and_offset import MOST_GAIN_SD
from srcframe._em.components.outliers import Outliers
from srcframe._em.m_step import information_and_count, m_step, sufficient_statistics
from srcframe_plugins import Hermite, Matern, NoWarp, Shift, White

MARKOV, DENSE = Matern(smoothness=1.5), Matern(smoothness=3)
OUTLIERS = next(part for part in COMPONENTS if isinstance(part, Outliers))
LIMITS = np.array([[-0.6, 0.8], [-np.inf, 0.5]])


class Settled:
    """A problem at its modes, in which every subject counts in both clusters."""

    def __init__(self, *arguments, warp_means=None, **options):
        self.likelihood, self.parameters, start = varied_problem(*arguments, **options)
        if warp_means is not None:
            self.parameters = self.parameters.replace(warp_means=warp_means)
        state = registered(self.likelihood, self.parameters, start)
        self.state = replace(state, responsibilities=np.tile([0.7, 0.3], (7, 1)))

    def sums(self, component):
        return sufficient_statistics(self.likelihood, self.state, [component])[component]

    def objective(self, parameters):
        return sum(
            share * VariedPair(self.likelihood, parameters, self.state.alignment, i, k).density()
            for (i, k), share in np.ndenumerate(self.state.responsibilities)
        )

    def check_slope(self, name, score):
        """Compare along a random direction, so that an error in any entry shows."""
        old = self.parameters.arrays[name]
        way = np.random.default_rng(0).normal(size=old.shape)
        if name.endswith(("covariance", "covariances")):
            way = old @ (way + way.mT) @ old / np.abs(old).max()
        ahead, behind = (self.parameters.replace(**{name: old + h * way}) for h in (1e-4, -1e-4))
        slope = (self.objective(ahead) - self.objective(behind)) / 2e-4
        assert np.sum(score * way) == pytest.approx(slope, rel=1e-4, abs=2e-3)


@pytest.fixture(scope="module")
def warped():
    return Settled(Hermite(anchors=2), MARKOV, shared=True)


# Without a warp the dense likelihood is exact, and so is its slope in the templates and the modes.
@pytest.mark.parametrize(
    "parts", [("offset", "modes", "spread", "outliers"), ("gain",), PARTS], ids="+".join
)
def test_template_score_is_the_slope_of_the_marginal_likelihood(parts):
    problem = Settled(NoWarp(), MARKOV, parts)
    problem.check_slope("templates", problem.sums(TEMPLATES).score.reshape(2, 2, -1))


@pytest.mark.parametrize("kernel", [White(), MARKOV, DENSE], ids=repr)
def test_template_score_leaves_out_values_held_at_a_limit(kernel):
    problem = Settled(NoWarp(), kernel, ("spread",), limits=LIMITS)
    problem.check_slope("templates", problem.sums(TEMPLATES).score.reshape(2, 2, -1))


@pytest.mark.parametrize("period", [None, 0.8])
@pytest.mark.parametrize("kernel", [MARKOV, DENSE], ids=repr)
def test_template_information_is_that_of_the_marginal_covariance(kernel, period):
    problem = Settled(Hermite(anchors=2), kernel, PARTS[:-1], period=period, shared=True)
    (found,) = problem.sums(TEMPLATES).information.matrices
    expected, units = np.zeros_like(found), np.eye(len(found)).reshape(len(found), 2, -1)
    for (i, k), share in np.ndenumerate(problem.state.responsibilities):
        pair = VariedPair(problem.likelihood, problem.parameters, problem.state.alignment, i, k)
        covariance, mean, template = pair.linearised(pair.latent)[1], pair.mean, pair.template
        present, design = mean(pair.latent), []
        for unit in units:
            pair.template = template + unit
            design.append(mean(pair.latent) - present)
        expected += share * np.array(design) @ np.linalg.solve(covariance, np.transpose(design))
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize(("kernel", "shared"), [(MARKOV, False), (DENSE, False), (White(), True)])
def test_mode_score_is_the_slope_of_the_marginal_likelihood(kernel, shared):
    problem = Settled(NoWarp(), kernel, shared=shared)
    score = problem.sums(MODES).score
    problem.check_slope("modes", score.reshape(len(score), 2, 2, -1).transpose(0, 2, 1, 3))


def test_spread_score_is_the_slope_of_the_marginal_likelihood(warped):
    counts, squares = warped.sums(SPREAD)
    warped.check_slope("log_spreads", (squares - counts)[:, None] / 2)


def test_size_score_is_the_slope_of_the_marginal_likelihood(warped):
    sums, old = warped.sums(GAIN_AND_OFFSET), warped.parameters.size_covariance
    excess, inverse = sums.second.sum(axis=0) - sums.sizes.sum() * old, np.linalg.inv(old)
    warped.check_slope("size_covariance", inverse @ excess @ inverse / 2)


def test_warp_score_allows_for_the_scores_and_the_tail():
    problem = Settled(Hermite(anchors=2), MARKOV, shared=True, warp_means=np.zeros((2, 2)))
    sums, old = problem.sums(WARP_PRIOR), problem.parameters.warp_covariances
    excess, inverse = sums.second - sums.sizes[:, None, None] * old, np.linalg.inv(old)
    problem.check_slope("warp_covariances", inverse @ excess @ inverse / 2)


def test_tail_score_is_the_slope_of_the_marginal_likelihood(warped):
    subjects, in_tail = warped.sums(OUTLIERS)
    warped.check_slope("outlier_fraction", in_tail / 0.1 - (subjects - in_tail) / 0.9)


def test_variance_score_allows_for_every_part(warped):
    sums = warped.sums(RESIDUAL_COVARIANCE)
    way = np.random.default_rng(0).normal(size=sums.squares.shape)
    ahead, behind = (with_logs_raised(warped.parameters, h * way) for h in (1e-4, -1e-4))
    slope = (warped.objective(ahead) - warped.objective(behind)) / 2e-4
    assert np.sum((sums.squares - sums.counts[:, 0]) * way) == pytest.approx(slope, abs=0.02)


@pytest.mark.parametrize(
    "components",
    [[TEMPLATES], [GAIN_AND_OFFSET], [MODES], [SPREAD, RESIDUAL_COVARIANCE], [OUTLIERS]],
    ids=lambda components: type(components[0]).__name__,
)
def test_each_step_ascends_without_a_safeguard(components):
    likelihood, parameters, start = varied_problem(NoWarp(), MARKOV)
    state = registered(likelihood, parameters, start)
    trace = [state.objective]
    for _ in range(8):
        state = registered(likelihood, m_step(likelihood, state, components), state.alignment)
        trace.append(state.objective)
    assert trace[-1] > trace[0] + 0.1
    assert np.diff(trace).min() > -1e-3 * len(likelihood.data)


def test_modes_settle_where_the_penalised_likelihood_is_flat():
    likelihood, parameters, start = varied_problem(NoWarp(), White(), ("modes",), shared=True)
    state = registered(likelihood, parameters, start)
    for _ in range(60):
        state = registered(likelihood, m_step(likelihood, state, [MODES]), state.alignment)
    modes = state.parameters.modes
    way = 1e-4 * np.random.default_rng(0).normal(size=modes.shape)
    ahead, behind = (
        registered(likelihood, parameters.replace(modes=modes + each), state.alignment).objective
        for each in (way, -way)
    )
    assert max(ahead, behind) < state.objective


def test_no_spread_takes_the_noise_below_its_floor():
    problem = Settled(NoWarp(), White(), ("spread",), noise=0.5)
    floor = np.exp(problem.parameters.log_noise_sds) * 0.95
    model = replace(problem.likelihood.model, noise_floor=floor)
    likelihood, state = replace(problem.likelihood, model=model), problem.state
    for _ in range(10):
        parameters = m_step(likelihood, state, [SPREAD, RESIDUAL_COVARIANCE])
        state = replace(problem.state, parameters=parameters)
    sds = np.outer(parameters.spreads**0.5, np.exp(parameters.log_noise_sds))
    assert (sds / floor).min() == pytest.approx(1, abs=0.01)


def test_a_capped_gain_keeps_the_offsets_regression_on_it(warped):
    root = np.array([[2.0, 0, 0], [1.0, 0.3, 0], [-0.5, 0.1, 0.2]])
    second = 10 * (root @ root.T)[None]
    sums = Moments(np.array([10.0]), np.zeros((1, 3)), second, 0 * second)
    found = GAIN_AND_OFFSET.m_step(warped.likelihood, warped.state, sums)["size_covariance"]
    root[:, 0] *= MOST_GAIN_SD / 2
    np.testing.assert_allclose(found, root @ root.T, atol=1e-8)


@pytest.mark.parametrize(
    ("parts", "period", "further"),
    [
        (("gain",), None, 1),
        (("offset",), None, 3),
        (("gain", "offset", "spread", "outliers"), None, 6 + 1 + 1),
        # Two modes of 2 × 6 coefficients in each cluster, less a rotation; the phase is free.
        (("modes",), 1.1, 2 * (2 * 2 * 6 - 1)),
    ],
)
def test_parameters_are_counted_exactly(parts, period, further):
    problem = Settled(Shift(pooled=True), White(), parts, period=period)
    # Without a penalty every coefficient that the curves reach counts in full.
    model = replace(problem.likelihood.model, penalty=1e-9)
    old = problem.state.parameters
    state = replace(problem.state, parameters=old.replace(penalties=0 * old.penalties + 1e-9))
    information, count = information_and_count(replace(problem.likelihood, model=model), state)
    penalty = 1e-9 * np.kron(np.eye(2), model.basis.roughness)
    templates = np.einsum("gii->", np.linalg.solve(information + penalty, information))
    # Two noises, the shift's variance and a mixing weight.
    assert count == pytest.approx(templates + 2 + 1 + 1 + further, abs=0.01)
