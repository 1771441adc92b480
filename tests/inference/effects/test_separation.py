import numpy as np
import pytest
from scipy.optimize import linprog

from srcframe._inference.effects.separation import separated_pairs


def all_at_once(design, labels, n_clusters):
    """One dense programme: make as many margins as possible reach 1, with none negative."""
    pairs = [(i, k) for i in range(len(labels)) for k in set(labels) if k != labels[i]]
    unit = np.eye(n_clusters)
    rows = np.array([np.kron(unit[labels[i]] - unit[k], design[i]) for i, k in pairs])
    count, size = rows.shape
    best = linprog(
        np.r_[np.zeros(size), -np.ones(count)],
        np.c_[-rows, np.eye(count)],
        np.zeros(count),
        bounds=[(None, None)] * size + [(0, 1)] * count,
    )
    separated = np.zeros((len(labels), n_clusters), dtype=bool)
    separated[tuple(np.transpose(pairs))] = best.x[size:] > 0.5
    return separated


@pytest.mark.parametrize("n", [20, 120])
def test_parted_pairs_are_those_of_one_dense_programme(n):
    rng, kinds = np.random.default_rng(0), set()
    for steepness in np.tile([0, 1, 5, 1000], 3):
        design = np.c_[np.ones(n), rng.normal(size=(n, 2)), rng.uniform(size=n) < 0.2]
        scores = steepness * design @ rng.normal(size=(4, 3)) + rng.gumbel(size=(n, 3))
        labels = scores.argmax(axis=1)
        if np.ptp(labels):
            found = separated_pairs(design, labels, 4)  # the last cluster is empty
            np.testing.assert_array_equal(found, all_at_once(design, labels, 4))
            kinds.add((found.any(), found.sum() == n * (len(set(labels)) - 1)))
    assert {(True, False), (True, True)} <= kinds


def test_one_subject_out_of_place_among_many_ends_the_separation():
    x = np.linspace(-1.7, 1.7, 10_000)
    design, labels = np.c_[np.ones(len(x)), x], (x > 0).astype(int)
    assert separated_pairs(design, labels, 2).sum() == len(x)
    labels[4997] = 1
    assert not separated_pairs(design, labels, 2).any()
