"""A classifier from a spec, and `predict` on its saved model."""

from pathlib import Path

import pandas as pd
import pytest

from known_groups import two_groups
from srcframe import Curves
from srcframe._cli.commands import main

SPEC = """
data: {curves: old.csv, labels: diagnosis}
model: {n_clusters: auto, warp: shift, kernel: white, noise_floor: 0.3, template: {knots: 12}}
"""


def command(line):
    with pytest.raises(SystemExit) as caught:
        main(line.split())
    assert caught.value.code == 0


@pytest.mark.slow
def test_a_run_reports_the_confusion_and_its_model_names_new_subjects(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["old.csv", "new.csv"]):
        table = Curves.from_arrays(two_groups(seed, bump=0.6)[0]).to_frame()
        table.assign(diagnosis=(table.subject % 2).map({0: "well", 1: "ill"})).to_csv(
            name, index=False
        )
    Path("spec.yaml").write_text(SPEC)
    command("run spec.yaml --out fit")
    assert "0 = ill, 1 = well" in capsys.readouterr().out
    assert pd.read_csv("fit/confusion.csv")["count"].tolist() == [15, 0, 0, 15]
    page = Path("fit/report.html").read_text(encoding="utf-8")
    assert "Cross-validated confusion" in page
    assert "could not be made" not in page
    command("predict fit/model.npz new.csv --out new")
    assert pd.read_csv("new/memberships.csv").label.tolist() == ["well", "ill"] * 15
