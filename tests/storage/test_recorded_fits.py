"""The model of the first release still gives the fits that it gave then."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from srcframe import SRC

SAVED = Path(__file__).parent / "saved"
MAKE = runpy.run_path(str(SAVED / "make_recorded.py"))

FIRST_RELEASE = {"variation": "none", "noise": "gaussian"}


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize("name", MAKE["CASES"])
def test_a_recorded_fit_is_reproduced(name):
    settings, make = MAKE["CASES"][name]
    arguments = make()
    found = MAKE["record"](SRC(**settings | FIRST_RELEASE).fit(*arguments), arguments)
    with np.load(SAVED / "recorded_fits.npz") as recorded:
        for key, value in found.items():
            wanted = recorded[f"{name}/{key}"]
            # Standard errors take finite differences, which magnify the rounding of another BLAS.
            rtol = 1e-5 if key == "effects" else 1e-8
            np.testing.assert_allclose(value, wanted, rtol=rtol, atol=1e-8, err_msg=key)
