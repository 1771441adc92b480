"""A run that finds the landmarks which its spec asks for."""

import re

import numpy as np
import pandas as pd
import pytest

from known_cohorts import curves_of, puberty
from report_page import Page
from srcframe import InputError, load
from srcframe._report.page import render
from srcframe._runs.predict import predict
from srcframe._runs.run import run
from srcframe._runs.spec import read_spec

HEAD = "data: {curves: curves.csv, time: age}\nmodel: {n_clusters: 1}\n"


def write(folder, text):
    (folder / "spec.yaml").write_text(HEAD + text)
    return folder / "spec.yaml"


def children(path, seed, n):
    case = puberty(seed, n)
    table = curves_of(case).to_frame().rename(columns={"time": "age", "x0": "height"})
    table.to_csv(path, index=False)
    return case["peak_age"]


@pytest.mark.parametrize(
    ("text", "count"),
    [("", 0), ("landmarks:", 0), ("landmarks: {kind: peak}", 1), ("landmarks: [{kind: peak}]", 1)],
)
def test_a_spec_has_no_entry_or_one_or_a_list(tmp_path, text, count):
    assert len(read_spec(write(tmp_path, text)).landmarks) == count


@pytest.mark.parametrize(
    ("entry", "named"),
    [
        ("{kind: top}", "trough"),
        ("{kind: peak, derivative: 3}", "derivative"),
        ("{kind: peak, within: [3]}", "within"),
        ("{kind: peak, within: [12, 9]}", "the earlier one first"),
    ],
)
def test_a_bad_entry_is_refused(tmp_path, entry, named):
    with pytest.raises(InputError, match=named):
        read_spec(write(tmp_path, f"landmarks: {entry}"))


@pytest.mark.slow
def test_a_run_writes_reports_and_remembers_its_landmarks(tmp_path):
    truth, out = children(tmp_path / "curves.csv", 0, 60), tmp_path / "out"
    entries = "[{kind: peak, derivative: 1}, {kind: peak, within: [2020-01-01, 2020-02-01]}]"
    spec = write(tmp_path, f"landmarks: {entries}\nfigures: png")
    (warning,) = run(spec, out, reporter=render)["warnings"]
    assert warning.startswith("Entry 1 of `landmarks` was left out")
    table, results = pd.read_csv(out / "landmarks.csv"), load(out / "model.npz").results_
    assert table.iloc[0, :3].tolist() == [0, "peak", 1]
    assert np.abs(table["time"] - truth).mean() < 0.25
    np.testing.assert_allclose(
        pd.read_csv(out / "template_derivatives.csv")["value"],
        results.templates(derivative=1)["value"],
    )
    assert read_spec(out / "spec.yaml").landmarks == read_spec(spec).landmarks
    assert (out / "plot_landmarks_1.png").stat().st_size > 10_000
    sentence = (
        r"velocity of height comes at age (\S+) on average, with a standard deviation of (\S+)"
    )
    said = map(float, re.search(sentence, Page(out / "report.html").text).groups())
    assert list(said) == pytest.approx([table["time"].mean(), table["time"].std()], abs=0.05)

    truth = children(tmp_path / "new.csv", 1, 10)
    predict(out / "model.npz", tmp_path / "new.csv", None, tmp_path / "new")
    assert np.abs(pd.read_csv(tmp_path / "new" / "landmarks.csv")["time"] - truth).mean() < 0.25
