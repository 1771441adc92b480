"""The gallery runs, and finds the groups that it planted."""

import warnings
from contextlib import chdir

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from pages import drawn, follow
from srcframe import SrcframeWarning
from support import ROOT

PAGE = ROOT / "docs" / "gallery.md"


@pytest.mark.slow
def test_each_example_finds_its_groups_and_draws_them(tmp_path):
    names = {}
    with chdir(tmp_path), warnings.catch_warnings(action="error", category=SrcframeWarning):
        follow(PAGE, names)
    for example, n_groups in {"growth": 2, "gait": 2, "outlines": 3, "visits": 2}.items():
        labels = names[example].labels_
        truth = np.repeat(range(n_groups), len(labels) // n_groups)
        assert adjusted_rand_score(truth, labels) > 0.9, example
    assert {path.stem for path in tmp_path.iterdir()} == set(drawn(PAGE))
