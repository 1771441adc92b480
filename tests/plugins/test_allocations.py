import numpy as np
import pytest
from scipy.special import softmax
from statsmodels.api import MNLogit

from srcframe.seams import Cohort
from srcframe_plugins import Constant, Logit
from srcframe_plugins._mnlogit import RidgeMNLogit

RNG = np.random.default_rng(0)
COHORT = Cohort(RNG.normal(size=(200, 2)))
DESIGN = np.column_stack([np.ones(200), COHORT.covariates])
TRUTH = np.array([[0, 0.3, -0.4], [0, 1.0, -1.0], [0, 0.5, 0.2]])
PROBABILITIES = softmax(DESIGN @ TRUTH, axis=1)
LABELS = RNG.multinomial(1, PROBABILITIES).astype(float)


def prior(allocation, responsibilities, cohort=COHORT):
    parameters = allocation.update(cohort, responsibilities, None)
    return np.exp(allocation.log_prior(parameters, cohort, np.zeros_like(responsibilities)))


@pytest.mark.parametrize("softness", [0, 0.4])
def test_logit_equals_statsmodels_as_the_ridge_vanishes(softness):
    shares = (1 - softness) * LABELS + softness / 3
    expected = MNLogit(shares, DESIGN).fit(disp=False).params
    errors = [
        np.abs(Logit(ridge=ridge).update(COHORT, shares, None)[:, 1:] - expected).max()
        for ridge in (1.0, 1e-2, 1e-8)
    ]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-6


def test_logit_takes_fractional_responsibilities_as_they_are():
    """statsmodels does not document this, so a release could round them."""
    np.testing.assert_allclose(
        Logit(ridge=1e-9).update(COHORT, PROBABILITIES, None), TRUTH, atol=1e-6
    )


def test_logit_stays_finite_under_separation_and_with_an_empty_cluster():
    side = (COHORT.covariates[:, 0] > 0).astype(int)
    found = prior(Logit(), np.eye(3)[side])
    assert np.all(found > 0)
    assert np.mean(found.argmax(axis=1) == side) > 0.97


def test_logit_is_the_same_whichever_cluster_is_the_reference():
    logit, order = Logit(ridge=5.0), [2, 0, 1]
    np.testing.assert_allclose(prior(logit, LABELS)[:, order], prior(logit, LABELS[:, order]))


@pytest.mark.parametrize("allocation", [Constant(), Logit()], ids=repr)
def test_without_covariates_the_weights_are_the_shares(allocation):
    cohort = Cohort(np.empty((200, 0)))
    np.testing.assert_allclose(prior(allocation, LABELS, cohort)[7], LABELS.mean(axis=0), atol=1e-6)
    assert allocation.n_parameters(cohort, 3) == 2


def test_weights_act_as_repeated_subjects_do_in_statsmodels():
    counts = np.arange(200) % 4
    rows = np.repeat(np.arange(200), counts)
    expected = MNLogit(LABELS[rows], DESIGN[rows])
    ours, flat = RidgeMNLogit(LABELS, DESIGN, np.eye(6), 1.0 * counts), np.linspace(-1, 1, 6)
    assert isinstance(ours, MNLogit)
    np.testing.assert_allclose(ours.score(flat), expected.score(flat))
    np.testing.assert_allclose(ours.hessian(flat), expected.hessian(flat))
    found = Logit(ridge=1e-9).update(Cohort(COHORT.covariates, None, 1.0 * counts), LABELS, None)
    np.testing.assert_allclose(found[:, 1:], expected.fit(disp=False).params, atol=1e-6)


def test_a_fit_does_not_depend_on_the_fits_before_it():
    cohort, logit = Cohort(COHORT.covariates.copy()), Logit(ridge=1e-9)
    for shares in (LABELS, PROBABILITIES, LABELS):
        design = np.column_stack([np.ones(200), cohort.covariates])
        expected = MNLogit(shares, design).fit(disp=False).params
        np.testing.assert_allclose(logit.update(cohort, shares, None)[:, 1:], expected, atol=1e-6)
        cohort.covariates[:] *= 1 + (shares is PROBABILITIES)


def test_a_warm_start_takes_one_newton_step(monkeypatch):
    previous, shares = Logit().update(COHORT, LABELS, None), 0.999 * LABELS + 0.001 / 3
    expected, steps = Logit().update(COHORT, shares, None), []
    original = MNLogit.hessian
    monkeypatch.setattr(MNLogit, "hessian", lambda *both: steps.append(1) or original(*both))
    found = Logit().update(COHORT, shares, previous)
    assert len(steps) == 1
    assert np.abs(found - expected).max() < 0.01 * np.abs(previous - expected).max()


@pytest.mark.parametrize("factor", [-1.0, 30.0, -2000.0])
def test_a_wild_start_reaches_the_same_fit(factor):
    expected = Logit().update(COHORT, LABELS, None)
    np.testing.assert_allclose(Logit().update(COHORT, LABELS, factor * TRUTH), expected, atol=1e-3)
