"""Simulated studies of known groups, which tests and benchmarks share."""

import numpy as np
from scipy.special import softmax

from srcframe._data.covariates import Encoding
from srcframe._inference.effects.three_step import assignments, outcome_table

GRID = np.linspace(0, 1, 30)


def two_groups(seed, delay=0.0, gain=0.0, bump=0.0, size=15):
    """Warped peaks of varying height. The second group is later, larger, or has a bump at 0.75."""
    rng, groups = np.random.default_rng(seed), np.arange(2 * size)[:, None] % 2
    times = GRID - (rng.normal(0, 0.03, groups.shape) + delay * groups) * np.sin(np.pi * GRID)
    peaks = np.exp(-(((times - 0.3) / 0.1) ** 2)) + 0.6 * np.exp(-(((times - 0.55) / 0.1) ** 2))
    peaks += bump * groups * np.exp(-(((times - 0.75) / 0.05) ** 2))
    values = peaks * (rng.normal(1, 0.1, groups.shape) + gain * groups)
    return values + rng.normal(0, 0.04, values.shape), groups[:, 0]


def repeated(seed, each=(6,) * 20, delay=0.0, dent=0.0, gain=0.0):
    """Waves of which a subject has `each` trials, about a timing, height and drift of its own.

    Every second trial is of `condition` 1, which is later, has a dent at 0.6, or is higher.
    """
    rng, owner = np.random.default_rng(seed), np.repeat(np.arange(len(each)), each)
    condition = np.concatenate([np.arange(count) % 2 for count in each])

    def draw(between, within, size=1):
        own = rng.normal(0, between, (len(each), size))
        return own[owner] + rng.normal(0, within, (len(owner), size))

    changed = condition[:, None]
    times = GRID - (draw(0.03, 0.01) + delay * changed) * 4 * GRID * (1 - GRID)
    waves = np.sin(np.pi * times) ** 2 * (0.5 + 0.6 * np.sin(4.2 * np.pi * times))
    waves -= dent * changed * np.exp(-(((times - 0.6) / 0.07) ** 2))
    drifts = draw(0.05, 0.012, 4) @ np.polynomial.legendre.legvander(2 * GRID - 1, 3).T
    values = (1 + draw(0.1, 0.02) + gain * changed) * waves + drifts
    return {
        "values": rng.normal(values, 0.02),
        "times": GRID,
        "subjects": [f"s{i:02}" for i in owner],
        "condition": condition,
    }


def overlapping(seed, slope=1.0, difference=1.0, n_subjects=300, height=0.6):
    """Curves of two overlapping clusters; the clusters; a covariate; and an outcome."""
    rng, times = np.random.default_rng(seed), GRID[::3]
    covariate = rng.normal(size=n_subjects)
    clusters = rng.uniform(size=n_subjects) < 1 / (1 + np.exp(0.5 - slope * covariate))
    values = np.sin(4 * times) + height * clusters[:, None] * np.exp(-(((times - 0.5) / 0.3) ** 2))
    values = values + rng.normal(0, 0.45, values.shape)
    return values, clusters, covariate, difference * clusters + rng.normal(size=n_subjects)


# The model that is true of `overlapping`.
FLAT = {
    "n_clusters": 2,
    "warp": "none",
    "kernel": "white",
    "variation": "none",
    "noise": "gaussian",
}
FLAT |= {"noise_floor": 0.0, "template": {"knots": 3}, "n_starts": 2, "tol": 1e-5}


def blurred_memberships(rng, sizes, distance):
    """True clusters of these sizes, and their exact posterior probabilities.

    Each subject shows a normal vector about its cluster's centre, and any two centres are
    `distance` standard deviations apart.
    """
    clusters, corner = np.repeat(np.arange(len(sizes)), sizes), distance / np.sqrt(2)
    seen = corner * np.eye(len(sizes))[clusters] + rng.normal(size=(len(clusters), len(sizes)))
    return clusters, softmax(corner * seen + np.log(sizes), axis=1)


def outcome_table_of(memberships, outcomes, seed=0, level=0.95):
    """What `outcome_test` gives for a fit with these probabilities, and a numeric matrix."""
    count = outcomes.shape[1]
    names = tuple(map(str, range(count)))
    encoding = Encoding(names, (None,) * count, (0.0,) * count, (1.0,) * count)
    return outcome_table(encoding, outcomes, *assignments(memberships), level, seed)


def with_a_small_cluster(seed, sizes=(40, 5), height=1.5):
    """Curves for which `FLAT` is true, and their clusters, of which the last has a bump."""
    rng, times = np.random.default_rng(seed), GRID[::3]
    clusters = np.repeat([0, 1], sizes)
    values = np.sin(4 * times) + height * clusters[:, None] * np.exp(-(((times - 0.5) / 0.3) ** 2))
    return values + rng.normal(0, 0.45, values.shape), clusters
