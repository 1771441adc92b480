"""The level for the subject, against one dense Gaussian for all of a subject's trials."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from reference import PARTS, VariedPair, registered, slash, varied_problem, with_logs_raised
from srcframe._em.components import (
    GAIN_AND_OFFSET,
    MODES,
    RESIDUAL_COVARIANCE,
    SPREAD,
    SUBJECT_LEVEL,
    TEMPLATES,
)
from srcframe._em.e_step import update_warp_modes
from srcframe._em.m_step import sufficient_statistics
from srcframe._mixture.parameters import Alignment
from srcframe.seams import Cohort
from srcframe_plugins import Hermite, Matern, NoWarp

OWNERS, SHARES, SHAPES = np.array([0, 0, 0, 1, 2, 2, 2]), [0.7, 0.3], slice(3, 5)


class Trial(VariedPair):
    """Its latent values are the gain, offsets, shape scores, mode scores and warp."""

    def __init__(self, likelihood, parameters, alignment, curve, cluster):
        modes = np.hstack([parameters.subject_shapes, parameters.modes])
        super().__init__(likelihood, parameters.replace(modes=modes), alignment, curve, cluster)
        self.warp_covariance[SHAPES, SHAPES] *= 1e-8

    @cached_property
    def slopes(self):
        steps = 1e-6 * np.eye(len(self.latent))
        return (
            np.transpose([self.mean(self.latent + h) - self.mean(self.latent - h) for h in steps])
            / 2e-6
        )


class Problem:
    """Seven curves of three subjects at their modes. Every subject counts in both clusters."""

    def __init__(self, warp, parts=PARTS, **options):
        likelihood, parameters, start = varied_problem(
            warp, Matern(smoothness=1.5), parts, **options
        )
        rng, m = np.random.default_rng(2), likelihood.model.m
        data = replace(likelihood.data, trial_of=OWNERS, cohort=Cohort(np.empty((3, 0))))
        self.likelihood = replace(likelihood, data=data)
        self.parameters = parameters.replace(
            subject_size_covariance=(0.03 * np.eye(3) + 0.01)[None],
            subject_warp_covariance=(4e-4 * np.eye(m) + 2e-4)[None],
            subject_shape_variances=rng.uniform(0.01, 0.05, 2),
            subject_shapes=rng.normal(size=parameters.modes.shape).cumsum(axis=3) / 5,
        )
        self.start = Alignment.starting_at(start.warps, self.likelihood.n_scores(self.parameters))
        state = registered(self.likelihood, self.parameters, self.start)
        self.state = replace(state, responsibilities=np.tile(SHARES, (7, 1)))

    def linearised(self, parameters, subject, cluster, alignment=None):
        """The subject's trials, and the residual and the covariance of all their values."""
        alignment = alignment or self.state.alignment
        rows = np.flatnonzero(subject == OWNERS)
        trials = [Trial(self.likelihood, parameters, alignment, i, cluster) for i in rows]
        residuals = [
            t.values - t.mean(t.latent) - t.slopes @ (t.warp_mean - t.latent) for t in trials
        ]
        covariances = [t.covariance + t.slopes @ t.warp_covariance @ t.slopes.T for t in trials]
        between = block_diag(
            *parameters.subject_size_covariance,
            np.diag(parameters.subject_shape_variances),
            np.zeros((parameters.modes.shape[1],) * 2),
            *parameters.subject_warp_covariance,
        )
        slopes = np.vstack([trial.slopes for trial in trials])
        return trials, np.hstack(residuals), block_diag(*covariances) + slopes @ between @ slopes.T

    def density(self, parameters, subject, cluster, alignment=None):
        (trial, *_), residual, covariance = self.linearised(parameters, subject, cluster, alignment)
        gaussian = multivariate_normal(cov=covariance).logpdf(residual)
        if not trial.fraction:
            return gaussian
        square = residual @ np.linalg.solve(covariance, residual)
        return gaussian + square / 2 + slash(square, len(residual), trial.fraction, trial.top)[0]

    def slope(self, moved):
        """The slope of the weighted log density along `moved(h)`."""
        ahead, behind = (
            sum(SHARES[k] * self.density(moved(h), i, k) for i, k in np.ndindex(3, 2))
            for h in (1e-4, -1e-4)
        )
        return (ahead - behind) / 2e-4

    def check_slope(self, name, score):
        old = self.parameters.arrays[name]
        way = np.random.default_rng(0).normal(size=old.shape)
        if name.endswith("covariance"):
            way = old @ (way + way.mT) @ old / np.abs(old).max()
        way *= old if name.endswith("variances") else 1
        slope = self.slope(lambda h: self.parameters.replace(**{name: old + h * way}))
        assert np.sum(score * way) == pytest.approx(slope, rel=1e-3, abs=2e-3)

    def sums(self, component):
        return sufficient_statistics(self.likelihood, self.state, [component])[component]


@pytest.fixture(scope="module")
def warped():
    return Problem(Hermite(anchors=2), shared=True)


@pytest.fixture(scope="module")
def linear():
    return Problem(NoWarp())


def test_a_subjects_density_equals_the_dense_formula(warped):
    found = warped.likelihood.data.sum_by_subject(warped.state.alignment.log_density)
    expected = [warped.density(warped.parameters, i, k) for i, k in np.ndindex(3, 2)]
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-4)


def test_without_a_warp_one_step_finds_the_scores_of_all_trials(linear):
    found = update_warp_modes(linear.likelihood, linear.parameters, linear.start, 0)
    np.testing.assert_allclose(found.scores, linear.state.alignment.scores, atol=1e-6)
    expected = [linear.density(linear.parameters, i, k, found) for i, k in np.ndindex(3, 2)]
    densities = linear.likelihood.data.sum_by_subject(found.log_density)
    np.testing.assert_allclose(densities.ravel(), expected, atol=1e-4)


@pytest.mark.slow
def test_the_scores_of_templates_and_modes_are_slopes_of_the_likelihood(linear):
    linear.check_slope("templates", linear.sums(TEMPLATES).score.reshape(2, 2, -1))
    score = linear.sums(MODES).score
    linear.check_slope("modes", score.reshape(2, 2, 2, -1).transpose(0, 2, 1, 3))


def test_the_templates_information_is_that_of_the_subjects_covariance():
    problem = Problem(Hermite(anchors=2), PARTS[:-1], shared=True)
    (found,) = problem.sums(TEMPLATES).information.matrices
    expected = np.zeros_like(found)
    for i, k in np.ndindex(3, 2):
        trials, _, covariance = problem.linearised(problem.parameters, i, k)
        design = np.vstack([(1 + t.latent[0]) * t.design(t.latent[-2:]) for t in trials])
        expected += SHARES[k] * design.T @ np.linalg.solve(covariance, design)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def score_of(covariance, second, count):
    inverse = np.linalg.inv(covariance)
    return inverse @ (second - count * covariance) @ inverse / 2


@pytest.mark.slow
def test_the_moments_between_and_within_subjects_give_the_slopes_of_the_likelihood(warped):
    old, sums = warped.parameters, warped.sums(SUBJECT_LEVEL)
    second, count = sums.second.sum(axis=0), sums.sizes.sum()
    assert count == pytest.approx(3)
    for name, own in [("size", slice(3)), ("warp", slice(-2, None))]:
        name = f"subject_{name}_covariance"
        warped.check_slope(name, score_of(old.arrays[name], second[own, own], count))
    score = score_of(np.diag(old.subject_shape_variances), second[SHAPES, SHAPES], count)
    warped.check_slope("subject_shape_variances", score.diagonal())
    within = warped.sums(GAIN_AND_OFFSET).second.sum(axis=0)
    warped.check_slope("size_covariance", score_of(old.size_covariance, within, 7))


@pytest.mark.slow
def test_the_scores_of_spreads_and_variances_allow_for_the_subjects_part(warped):
    counts, squares = warped.sums(SPREAD)
    warped.check_slope("log_spreads", (squares - counts)[:, None] / 2)
    sums = warped.sums(RESIDUAL_COVARIANCE)
    way = np.random.default_rng(0).normal(size=sums.squares.shape)
    slope = warped.slope(lambda h: with_logs_raised(warped.parameters, h * way))
    assert np.sum((sums.squares - sums.counts[:, 0]) * way) == pytest.approx(slope, abs=0.02)
