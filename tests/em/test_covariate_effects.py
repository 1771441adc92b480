"""The covariates' effects on the latent values, against generalised least squares."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from reference import VariedPair, registered, varied_problem
from srcframe._em.components.covariate_effects import CovariateEffects, warp_directions
from srcframe._em.m_step import sufficient_statistics
from srcframe.seams import Cohort
from srcframe_plugins import Hermite, Matern

EFFECTS = CovariateEffects()


@pytest.mark.parametrize("owners", [np.arange(7), np.array([0, 0, 0, 1, 2, 2, 2])])
def test_density_score_and_information_are_those_of_the_dense_model(owners):
    warp, rng = Hermite(anchors=2, ends="free"), np.random.default_rng(0)
    likelihood, parameters, start = varied_problem(warp, Matern(smoothness=1.5), ("gain", "offset"))
    terms, is_nested = rng.normal(size=(7, 2)), owners.max() < 6
    cohort, directions = Cohort(np.empty((owners.max() + 1, 0))), warp_directions(likelihood.model)
    data = replace(likelihood.data, curve_terms=terms, trial_of=owners, cohort=cohort)
    likelihood, between = replace(likelihood, data=data), [0.03 * np.eye(3), 4e-4 * np.eye(4)]
    parameters = parameters.replace(
        size_effects=rng.normal(0, 0.1, (2, 3)),
        warp_effects=rng.normal(0, 0.01, (2, 3)) @ directions.T,
        subject_size_covariance=between[0][None][: int(is_nested)],
        subject_warp_covariance=between[1][None][: int(is_nested)],
    )
    state = registered(likelihood, parameters, start)
    state = replace(state, responsibilities=np.eye(2)[[0] * 7])
    effects = np.hstack([parameters.size_effects, parameters.warp_effects])
    score, information, densities = 0.0, 0.0, []
    for subject in np.unique(owners):
        slopes, residuals, covariances, designs = [], [], [], []
        for i in np.flatnonzero(owners == subject):
            pair = VariedPair(likelihood, parameters, state.alignment, i, 0)
            pair.warp_mean = pair.warp_mean + terms[i] @ effects
            steps = 1e-6 * np.eye(7)
            own = [pair.mean(pair.latent + h) - pair.mean(pair.latent - h) for h in steps]
            slopes.append(np.transpose(own) / 2e-6)
            designs.append(np.kron(terms[i], slopes[-1] @ block_diag(np.eye(3), directions)))
            residual, covariance = pair.linearised(pair.latent)
            residuals.append(residual)
            covariances.append(covariance)
        slopes, design, residual = np.vstack(slopes), np.vstack(designs), np.hstack(residuals)
        covariance = block_diag(*covariances) + is_nested * slopes @ block_diag(*between) @ slopes.T
        solved = np.linalg.solve(covariance, np.c_[residual, design])
        score, information = score + design.T @ solved[:, 0], information + design.T @ solved[:, 1:]
        densities.append(
            -(residual @ solved[:, 0] + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
        )
    found = sufficient_statistics(likelihood, state, [EFFECTS])[EFFECTS]
    np.testing.assert_allclose(
        data.sum_by_subject(state.alignment.log_density)[:, 0], densities, atol=1e-3
    )
    np.testing.assert_allclose(found.score, score, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(found.information, information, rtol=1e-4, atol=1e-3)


def test_with_free_ends_the_directions_hold_a_delay_and_a_change_of_pace():
    model = varied_problem(Hermite(anchors=6, ends="free"), Matern(smoothness=1.5))[0].model
    wanted, directions = np.vander(np.linspace(0, 1, 8), 3), warp_directions(model)
    nearest = directions @ np.linalg.lstsq(directions, wanted)[0]
    np.testing.assert_allclose(nearest[:, 1:], wanted[:, 1:], atol=1e-6)
    np.testing.assert_allclose(nearest[:, 0], wanted[:, 0], atol=0.05)
