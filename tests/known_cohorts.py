"""Cohorts with a few visits for each subject, and a known effect of a covariate on their timing.

A case is a dict, with `values` and `times` for each subject, and the truth that its maker names.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from srcframe import Curves

SCALE = {"name": "robust", "limits": [0, 30]}


def puberty(seed, n=100, visits=12):
    """Heights from 9 to 19 years. `exposed` children are 0.6 years ahead, and 2 cm taller."""
    rng = np.random.default_rng([seed, 23])
    exposed = rng.permutation(n) % 2
    peak_age, pace = rng.normal(14 - 0.6 * exposed, 0.9), rng.lognormal(0, 0.12, n)
    times = np.sort(rng.uniform(9, 19, (n, visits)))
    stage = pace[:, None] * (times - peak_age[:, None])
    heights = 160 + 17 * np.arctan(stage / 5) + 16 * (expit(stage / 0.7) - 0.5)
    values = heights + rng.normal(2 * exposed, 6)[:, None] + rng.normal(0, 0.5, times.shape)
    return {"values": list(values), "times": list(times), "exposed": exposed, "peak_age": peak_age}


def decline(seed, n=300):
    """The sum of 30 items, at 4 to 7 visits. A `carrier` reaches its `onset` 4 years sooner."""
    rng = np.random.default_rng([seed, 23])
    carrier = rng.permutation(n) % 2
    onset, duration = rng.normal(87 - 4 * carrier, 7), rng.lognormal(1.1, 0.25, n)
    steps = [rng.uniform(1.5, 2.5, rng.integers(4, 8)) for _ in range(n)]
    times = [rng.uniform(64, 82) + each.cumsum() for each in steps]
    chances = [0.94 * expit((a - t) / d) for t, a, d in zip(times, onset, duration, strict=True)]
    values = [rng.binomial(30, each).astype(float) for each in chances]
    return {"values": values, "times": times, "carrier": carrier, "onset": onset}


def far_apart(seed, n=150):
    """Ten years since entry to a study, of subjects whose `onset` is up to 30 years apart."""
    rng = np.random.default_rng([seed, 23])
    onset, times = rng.uniform(-10, 20, n), np.linspace(0, 10, 6)
    values = expit((times - onset[:, None]) / 4) + rng.normal(0, 0.03, (n, 1))
    return {"values": list(rng.normal(values, 0.02)), "times": [times] * n, "onset": onset}


def curves_of(case, last=None):
    """The case's curves, up to the visit `last`."""
    return Curves.from_arrays(*([each[:last] for each in case[key]] for key in ("values", "times")))


def covariates_of(case):
    return pd.DataFrame({key: case[key] for key in ("exposed", "carrier") if key in case})
