"""The model of the first release still finds the partitions that it found then."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from srcframe import SRC
from srcframe._settings.settings import Settings

SAVED = Path(__file__).parent / "saved"
MAKE = runpy.run_path(str(SAVED / "make_recorded.py"))

FIRST_RELEASE = {"variation": "none", "noise": "gaussian"}


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize("name", MAKE["CASES"])
@pytest.mark.slow
def test_a_recorded_fit_keeps_its_partition_and_its_likelihood(name):
    settings, make = MAKE["CASES"][name]
    template = Settings.model_validate(settings).template.model_dump() | {"penalty": 1.0}
    model = SRC(**settings | FIRST_RELEASE | {"template": template}).fit(*make())
    with np.load(SAVED / "recorded_fits.npz") as recorded:
        labels, likelihoods = recorded[f"{name}/labels"], recorded[f"{name}/log_likelihoods"]
    gains = (model.selection_["log_likelihood"].to_numpy() - likelihoods) / len(labels)
    assert gains.min() > -0.01
    # A far likelier fit may rightly move a few subjects.
    assert np.mean(model.labels_ != labels) <= (0.15 if gains.max() > 2 else 0)
