"""Populations whose groups are known: none, a rare one, or several that cross each other."""

import numpy as np

from complications import hump, warped

TIMES = np.linspace(0, 1, 40)


def recoveries(seed, n=70):
    """A return to baseline at a rate that varies by a factor of ten."""
    rng = np.random.default_rng([seed, 1])
    rates = rng.gamma(3, 1.5, (n, 1))
    return 1 - np.exp(-rates * TIMES) + rng.normal(0, 0.015, (n, len(TIMES)))


def drifts(seed, n=90):
    """Random walks with heavy-tailed steps."""
    return np.random.default_rng([seed, 2]).laplace(size=(n, len(TIMES))).cumsum(axis=1)


def bursts(seed, n=60):
    """Counts about one hump, whose height is skewed."""
    rng = np.random.default_rng([seed, 3])
    rates = 0.5 + rng.gamma(8, 2, (n, 1)) * hump(warped(rng, n, TIMES), 0.5, 0.3)
    return rng.poisson(rates).astype(float)


def blends(seed, n=120):
    """Every mixture of two shapes is equally common, so no density is flatter."""
    rng = np.random.default_rng([seed, 4])
    share, times = rng.uniform(size=(n, 1)), warped(rng, n, TIMES, 0.5)
    curves = share * hump(times, 0.3, 0.2) + (1 - share) * hump(times, 0.7, 0.25)
    return curves + rng.normal(0, 0.03, curves.shape)


WITHOUT_GROUPS = {make.__name__: make for make in (recoveries, drifts, bursts, blends)}


def gaussian_twin(curves, seed):
    """As many Gaussian curves with the same mean and covariance."""
    mean, weights = curves.mean(axis=0), np.random.default_rng(seed).normal(size=[len(curves)] * 2)
    return mean + np.tensordot(weights, curves - mean, 1) / np.sqrt(len(curves))


def with_rare_group(curves, seed, size=4):
    """The curves (N, n), followed by a few of one shape that is unlike theirs."""
    rng, times = np.random.default_rng(seed), np.linspace(0, 1, curves.shape[1])
    shape = 3 * hump(times, 0.2, 0.15) - 3 * hump(times, 0.7, 0.25)
    rare = curves.mean() + curves.std() * (shape + rng.normal(0, 0.1, (size, len(times))))
    return np.vstack([curves, rare])


def crossed(seed, n=80):
    """Curves, and their two groups by each of shape, size and timing, which are independent."""
    rng, times = np.random.default_rng([seed, 5]), np.linspace(0, 1, 60)
    groups = dict(zip(("shape", "size", "timing"), rng.integers(2, size=(3, n)), strict=True))
    own = warped(rng, n, times, 0.25) + (0.5 * groups["timing"][:, None] - 0.25) * times * (
        1 - times
    )
    curves = hump(own, 0.28, 0.2) + 0.7 * hump(own, 0.72, 0.2)
    curves -= 0.4 * groups["shape"][:, None] * hump(own, 0.5, 0.08)
    gains = rng.lognormal(0.5 * groups["size"], 0.05)[:, None]
    return gains * curves + rng.normal(0, 0.02, curves.shape), groups
