"""Children's heights with a growth spurt whose age and velocity are known."""

import numpy as np


def children(seed, n=100, visits=12):
    """Steady growth that ends in a logistic spurt. `exposed` children are half a year early."""
    rng = np.random.default_rng(seed)
    exposed = rng.integers(2, size=n)
    centres, paces = rng.normal(13 - 0.5 * exposed, 0.9)[:, None], rng.lognormal(0, 0.1, (n, 1))

    def heights(ages):
        stage = (ages - centres) * paces
        return 165 - 4.5 * np.logaddexp(0, 2 - stage) + 13 / (1 + np.exp(-1.5 * stage))

    def velocity(ages):
        return (heights(ages + 1e-4) - heights(ages - 1e-4)) / 2e-4

    ages, fine = np.sort(rng.uniform(8, 18, (n, visits))), np.linspace(8, 18, 2001)
    values = heights(ages) + rng.normal(0, 6, (n, 1)) + rng.normal(0, 0.4, ages.shape)
    return {
        "values": list(values),
        "times": list(ages),
        "exposed": exposed,
        "peak_age": fine[velocity(fine).argmax(axis=1)],
        "velocity": velocity,
    }
