"""Plug-ins that were written for the first release work with the later parts of the model."""

import importlib
import sys

import numpy as np
import pandas as pd
import pytest

from reference import (
    PARTS,
    PLAIN,
    UNITS,
    VariedPair,
    drawn,
    registered,
    variation_of,
    varied_problem,
)
from srcframe import SRC, Curves
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "plugins" / "srcframe-example" / "src")
    before = set(sys.modules)
    yield importlib.import_module("srcframe_example")
    for name in sys.modules.keys() - before:
        if name.startswith("srcframe_example"):
            del sys.modules[name]


@pytest.mark.parametrize("period", [None, 1.07])
def test_its_warp_and_kernel_give_the_dense_likelihood(example, period):
    warp, kernel = example.Sine(harmonics=2), example.DampedCosine()
    likelihood, parameters, start = varied_problem(warp, kernel, period=period, shared=True)
    found = registered(likelihood, parameters, start).alignment
    expected = [VariedPair(likelihood, parameters, found, i, 1).density() for i in range(7)]
    np.testing.assert_allclose(found.log_density[:, 1], expected, atol=1e-5)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.slow
def test_all_four_fit_trials_with_every_part(example, periodic):
    groups, owners = np.repeat([0, 1], [7, 6]), np.repeat(np.arange(13), 2)
    truth = drawn(groups[owners], gain=0.1, offset=0.1, shift=5.0 * periodic, points=24)
    curves = Curves.from_arrays(truth.values, truth.times, owners.tolist(), trial=[1, 2] * 13)
    covariates = pd.DataFrame({"age": np.arange(13.0)})
    plugins = {
        "warp": example.Sine(harmonics=1),
        "kernel": example.DampedCosine(),
        "allocation": example.Threshold(),
        "criterion": example.HannanQuinn(),
    }
    options = {"variation": variation_of(PARTS), "periodic": periodic, "max_iter": 10}
    model = SRC(**PLAIN | plugins | options).fit(curves, covariates)
    np.testing.assert_array_equal(model.labels_, groups)
    np.testing.assert_array_equal(model.predict(curves, covariates), groups)
    found = model.results_.reconstruct(truth.times, 12).value.to_numpy().reshape(2, -1, 2)
    assert np.std((found - truth.smooth[-2:]) / UNITS) < 0.03
