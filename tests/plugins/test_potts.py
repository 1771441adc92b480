from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from benchmarks.potts import LATTICE
from srcframe._data.neighbours import adjacency
from srcframe.seams import Cohort
from srcframe_plugins import Logit, Potts

GRID = adjacency(LATTICE, range(100))
HALVES = np.eye(2)[np.arange(100) // 50]
BARE = np.empty((100, 0))


def parameters(field, strength):
    return np.vstack([field, np.full(field.shape[1], strength)])


def posterior(field, strength, cohort, log_density):
    log_prior = Potts().log_prior(parameters(field, strength), cohort, log_density)
    return softmax(log_prior + log_density, axis=1)


def test_marginals_agree_with_enumeration_to_first_order_in_the_strength():
    """A triangle with a tail, a pair apart, and an isolated subject."""
    pairs, rng = [(0, 1), (1, 2), (0, 2), (2, 3), (4, 5)], np.random.default_rng(0)
    cohort = Cohort(rng.normal(size=(7, 1)), adjacency(pairs, range(7)))
    field, log_density = rng.normal(size=(2, 3)) / 2, rng.normal(size=(7, 3))
    alone = log_density + field[0] + cohort.covariates * field[1]
    states = np.array(list(product(range(3), repeat=7)))
    agreements = sum(states[:, i] == states[:, j] for i, j in pairs)
    errors = []
    for strength in (0.4, 0.2, 0.1):
        weights = softmax(alone[range(7), states].sum(axis=1) + strength * agreements)
        exact = np.einsum("s,sik->ik", weights, np.eye(3)[states])
        found = posterior(field, strength, cohort, log_density)
        np.testing.assert_allclose(found[6], exact[6])
        errors.append(np.abs(found - exact).max())
        assert errors[-1] < 0.25 * np.abs(softmax(alone, axis=1) - exact).max()
    assert errors[0] > 3 * errors[1] > 9 * errors[2]


@pytest.mark.parametrize("strength", [0.5, 2.0, 10.0])
def test_a_chessboard_of_evidence_settles_at_a_fixed_point(strength):
    colour = np.add(*np.divmod(np.arange(100), 10)) % 2
    log_density = np.eye(2)[colour] + np.random.default_rng(0).normal(size=(100, 2)) / 10
    shares = posterior(np.zeros((1, 2)), strength, Cohort(BARE, GRID), log_density)
    again = softmax(log_density + strength * (GRID @ shares), axis=1)
    np.testing.assert_allclose(again, shares, atol=1e-5)


def test_the_order_of_subjects_and_clusters_does_not_matter():
    rng = np.random.default_rng(0)
    covariates, log_density = rng.normal(size=(100, 2)), rng.normal(size=(100, 3))
    log_density[:50, 0] += 2

    def prior(rows, columns):
        cohort, density = Cohort(covariates[rows], GRID[rows][:, rows]), log_density[rows]
        found = Potts().update(cohort, softmax(3 * density[:, columns], axis=1), None)
        assert found[-1, 0] > 0.3
        return Potts().log_prior(found, cohort, density[:, columns])

    rows, columns = rng.permutation(100), [2, 0, 1]
    plain = prior(np.arange(100), [0, 1, 2])
    np.testing.assert_allclose(prior(rows, columns), plain[rows][:, columns], atol=1e-6)


@pytest.mark.parametrize("strength", [None, 0.3])
def test_the_update_maximises_the_pseudo_likelihood(strength):
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(100, 1))
    shares = softmax(3 * np.eye(3)[np.arange(100) // 34] + 2 * rng.normal(size=(100, 3)), axis=1)

    def loss(x):
        scores = np.r_[0, x[:2]] + covariates * np.r_[0, x[2:4]] + x[4] * (GRID @ shares)
        return -np.sum(shares * log_softmax(scores, axis=1))

    bounds = [(None, None)] * 4 + [(strength, strength)]
    best = minimize(loss, np.zeros(5), bounds=bounds, tol=1e-12).x
    potts, cohort = Potts(strength=strength, ridge=1e-9), Cohort(covariates, GRID)
    for previous in (None, parameters(np.array([[0, 5, -5], [0, 3, 3]]), 2.0)):
        found = potts.update(cohort, shares, previous)
        np.testing.assert_allclose(np.append(found[:2, 1:], found[2, 0]), best, atol=1e-4)
    assert potts.n_parameters(cohort, 3) == (5 if strength is None else 4)
    assert potts.n_parameters(cohort, 1) == 0


def test_the_strength_of_a_sampled_field_is_recovered():
    rng, side = np.random.default_rng(0), 60
    cells = np.arange(side**2).reshape(side, side)
    pairs = np.vstack([np.c_[cells.ravel(), np.roll(cells, 1, axis).ravel()] for axis in (0, 1)])
    graph, black = adjacency(pairs, range(side**2)), np.add(*np.divmod(cells.ravel(), side)) % 2
    labels = np.eye(3)[rng.integers(3, size=side**2)]
    for sweep in range(100):
        drawn = np.argmax(0.7 * (graph @ labels) + rng.gumbel(size=labels.shape), axis=1)
        labels[black == sweep % 2] = np.eye(3)[drawn[black == sweep % 2]]
    found = Potts().update(Cohort(np.empty((side**2, 0)), graph), labels, None)
    assert found[-1, 0] == pytest.approx(0.7, abs=0.08)


def test_an_estimated_strength_stays_within_its_bounds():
    cohort, stripes = Cohort(BARE, GRID), np.eye(2)[np.add(*np.divmod(np.arange(100), 10)) % 2]
    assert Potts().update(cohort, HALVES, None)[-1, 0] == pytest.approx(2)
    assert Potts().update(cohort, stripes, None)[-1, 0] == 0
    assert np.isfinite(Potts().update(cohort, np.c_[HALVES, np.zeros(100)], None)).all()


def test_without_neighbours_it_is_the_logit():
    cohort = Cohort(np.random.default_rng(0).normal(size=(100, 2)) + HALVES)
    field = Logit().update(cohort, HALVES, None)
    np.testing.assert_allclose(Potts().update(cohort, HALVES, None)[:-1], field, atol=1e-6)
    np.testing.assert_array_equal(
        Potts().log_prior(parameters(field, 1.5), cohort, HALVES),
        Logit().log_prior(field, cohort, HALVES),
    )
