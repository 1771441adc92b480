"""Simulated studies of known groups, which tests and benchmarks share."""

import numpy as np

GRID = np.linspace(0, 1, 30)


def two_groups(seed, delay=0.0, gain=0.0, bump=0.0, size=15):
    """Warped peaks of varying height. The second group is later, larger, or has a bump at 0.75."""
    rng, groups = np.random.default_rng(seed), np.arange(2 * size)[:, None] % 2
    times = GRID - (rng.normal(0, 0.03, groups.shape) + delay * groups) * np.sin(np.pi * GRID)
    peaks = np.exp(-(((times - 0.3) / 0.1) ** 2)) + 0.6 * np.exp(-(((times - 0.55) / 0.1) ** 2))
    peaks += bump * groups * np.exp(-(((times - 0.75) / 0.05) ** 2))
    values = peaks * (rng.normal(1, 0.1, groups.shape) + gain * groups)
    return values + rng.normal(0, 0.04, values.shape), groups[:, 0]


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
