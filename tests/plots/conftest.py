"""Small fits, with nothing left to the defaults' choice."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, Curves, SrcframeWarning

GRID = np.linspace(0, 1, 30)
SETTINGS = {
    "warp": "shift",
    "kernel": {"name": "matern", "smoothness": 1.5},
    "template": {"knots": 5},
    "noise_floor": 0.0,
    "n_starts": 2,
    "variation": "none",
    "noise": "gaussian",
}


def waves(n, coordinates):
    """Shifted waves, of which every third is three times as high."""
    rng = np.random.default_rng(0)
    phases = 6 * (GRID + rng.normal(0, 0.04, (n, 1)))[..., None] + np.arange(coordinates)
    heights = np.where(np.arange(n) % 3, 1, 3)[:, None, None]
    return heights * np.sin(phases) + rng.normal(0, 0.05, phases.shape)


def fitted(n_clusters, curves, covariates=None, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SrcframeWarning)
        return SRC(n_clusters, **SETTINGS | settings).fit(curves, covariates)


@pytest.fixture(scope="session")
def covariates():
    rng, ids = np.random.default_rng(1), ["<script>", "=1+1", *map(str, range(34))]
    dose = 1000 * rng.normal(size=36) + 2500 * (np.arange(36) % 3 == 0)
    dose[0] = 1250  # between the groups, so that the subject without a curve is in doubt
    site = np.repeat(["<script>", "$x^$", "=1+1"], 12)
    return pd.DataFrame({"<i>$dose^$": dose, "site": site}, index=ids)


@pytest.fixture(scope="session")
def model(covariates):
    """The first subject has no values, the second one point, and the third a long gap."""
    values = waves(36, 3)
    values[0] = values[1, 1:] = values[2, 10:20] = np.nan
    with pytest.warns(SrcframeWarning):
        curves = Curves.from_arrays(
            values, 10 + 50 * GRID, covariates.index, ["$a^$", "<script>", "=1+1"]
        )
    return fitted(2, curves, covariates, n_resamples=3)


@pytest.fixture(scope="session")
def fit():
    def fit(n_clusters, times=GRID, n=9, coordinates=1, **settings):
        return fitted(n_clusters, Curves.from_arrays(waves(n, coordinates), times), **settings)

    return fit


@pytest.fixture
def emptied(fit):
    """All subjects are in the first of two clusters."""
    model = fit(2, coordinates=2)
    state = replace(model._fit.state, responsibilities=np.tile([1 - 1e-9, 1e-9], (9, 1)))
    model._adopt(replace(model._fit, state=state))
    return model


@pytest.fixture(scope="session")
def trials():
    """Twelve subjects, with three trials each."""
    ids, labels = np.tile(np.arange(12), 3), np.repeat([*"abc"], 12)
    curves = Curves.from_arrays(waves(36, 2), GRID, ids, trial=labels)
    return fitted(2, curves, pd.DataFrame({"age": np.arange(12.0)}))


@pytest.fixture(scope="session")
def cycles():
    """Days that start at any hour, and lack the last few."""
    rng, hours = np.random.default_rng(0), np.arange(21.0)
    angles = 2 * np.pi * (hours / 24 + rng.uniform(size=(12, 1)))
    values = np.exp(np.sin(angles)) + rng.normal(0, 0.05, angles.shape)
    return fitted(1, Curves.from_arrays(values, hours), periodic=24, warp="hermite")


@pytest.fixture(scope="session")
def varied():
    """Waves that differ in size and shape. Subject 4 is noise, and 7 has a wild value."""
    rng = np.random.default_rng(2)
    gains, scores = rng.normal(size=(2, 30, 1, 1))
    values = waves(30, 2) * (1 + 0.08 * gains) + 0.2 * scores * np.sin(14 * GRID)[:, None]
    values[4], values[7, 12, 1] = rng.normal(0, 1, (30, 2)), -999
    variation = {"gain": True, "offset": True, "modes": 1, "spread": True, "outliers": True}
    return fitted(2, Curves.from_arrays(values, GRID), variation=variation, noise="robust")
