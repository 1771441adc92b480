"""Follows the page for movement labs, and checks what it says of its results."""

import pandas as pd
import pytest
import yaml

from pages import follow
from support import ROOT


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_the_page_goes_from_recordings_to_a_tested_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs" / "trials.md", names := {})
    draft, spec = (
        yaml.safe_load((tmp_path / f"{n}.yaml").read_bytes()) for n in ("draft", "walks")
    )
    assert spec["data"].items() <= draft["data"].items()
    assert draft["model"] == spec["model"] | {"n_clusters": "auto"}

    strides, durations, differences = names["strides"], names["durations"], names["differences"]
    assert len(strides) == pytest.approx(160, abs=5)
    assert strides["duration"].max() < 1.5  # the pause is left out
    assert (durations["boots"] / durations["barefoot"]).mean() == pytest.approx(1.08, abs=0.01)

    assert (names["tests"]["p_adjusted"] < 0.05).tolist() == [True, False, True]
    assert differences.query("aspect == 'timing'")["difference"].abs().max() < 0.015
    largest = differences.query("aspect == 'shape'").nlargest(1, "difference").iloc[0]
    assert largest["difference"] == pytest.approx(60, abs=10)
    assert largest["template_time"] == pytest.approx(0.31, abs=0.04)
    assert len(pd.read_csv("new/scores.csv")) == len(strides)
