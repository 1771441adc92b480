"""A run that tests the groups which its spec names."""

import json

import numpy as np
import pandas as pd
import pytest

from known_groups import GRID, repeated
from report_page import Page
from srcframe import InputError
from srcframe._estimators import fitted
from srcframe._report.page import render
from srcframe._runs.run import check, run

SPEC = """
data: {curves: curves.csv, trial: trial, groups: shoe}
model: {n_clusters: 1, warp: {name: hermite, anchors: 1, ends: fixed}}
"""
NAMES = np.array(["<b>bare", "=shod"])


def write(folder, spec=SPEC, rows=slice(None), each=(2,) * 8, **difference):
    """Write curves in newtons against milliseconds, and a spec for them."""
    case = repeated(0, each, **difference)
    table = pd.DataFrame(
        {"subject": case["subjects"], "trial": range(sum(each)), "shoe": NAMES[case["condition"]]}
    )
    table = table.loc[table.index.repeat(len(GRID))].assign(
        time=np.tile(1000 * GRID, sum(each)), force=700 * np.ravel(case["values"])
    )
    table[rows].to_csv(folder / "curves.csv", index=False)
    (folder / "spec.yaml").write_text(spec)
    return folder / "spec.yaml"


@pytest.fixture
def fits(monkeypatch):
    """The number of clusters of each fit that is made."""
    made, fit_curves = [], fitted.fit_curves

    def counted(arguments, *rest):
        made.append(arguments["n_clusters"])
        return fit_curves(arguments, *rest)

    monkeypatch.setattr(fitted, "fit_curves", counted)
    return made


def test_a_run_fits_once_and_reports_the_difference(tmp_path, fits):
    out = tmp_path / "out"
    summary = run(write(tmp_path, delay=0.05), out, reporter=render)
    assert fits == [1]
    assert summary["warnings"] == []
    tests = pd.read_csv(out / "group_tests.csv", index_col="aspect")
    assert tests["p_value"]["timing"] == 2 / 2**8
    assert json.loads((out / "summary.json").read_text())["group_tests"][0]["p_value"] == 2 / 2**8
    timing = pd.read_csv(out / "group_differences.csv").query("aspect == 'timing'")
    assert set(timing["group"]) == {"'=shod"}
    assert (delay := -timing["difference"].min()) == pytest.approx(50, abs=10)

    page = Page(out / "report.html")
    assert "Compared with “<b>bare”, “=shod” is later from time " in page.text
    assert f"(by up to {delay:.1f})" in page.text
    assert "compared within each of 8 subjects" in page.text
    assert "squared paired t statistic" in page.text
    assert "under all permutations within subjects" in page.text
    assert {f"Differences in {each}" for each in tests.index} <= set(page.headings)
    assert "b" not in dict(page.tags)


@pytest.mark.slow
def test_beside_clusters_the_groups_get_a_fit_that_the_saved_spec_repeats(tmp_path, fits):
    spec = SPEC.splitlines()[1] + "\nmodel: {n_clusters: 2}\nfigures: svg"
    run(write(tmp_path, spec, dent=0.2), tmp_path / "first", reporter=render)
    assert fits == [2, 1]
    assert "by a further fit of one cluster" in Page(tmp_path / "first" / "report.html").text
    figures = {path.stem for path in (tmp_path / "first").glob("plot_group_*.svg")}
    assert figures == {f"plot_group_{kind}" for kind in ("means", "timing", "size", "shape")}
    run(tmp_path / "first" / "spec.yaml", tmp_path / "second")
    tables = (
        pd.read_csv(tmp_path / name / "group_differences.csv") for name in ("first", "second")
    )
    pd.testing.assert_frame_equal(*tables)


def test_a_lacking_condition_is_refused_before_the_fit(tmp_path, fits):
    spec = write(tmp_path, rows=slice(len(GRID), None))
    for command in check, lambda spec: run(spec, tmp_path / "out"):
        with pytest.raises(InputError, match=r"no trial of '<b>bare' with values for 's00'"):
            command(spec)
    assert fits == []


@pytest.mark.slow
def test_too_few_subjects_get_a_warning_and_no_bands(tmp_path):
    spec = write(tmp_path, each=(2,) * 4, delay=0.05)
    assert "4 subjects are too few" in check(spec)[1][0]
    summary = run(spec, tmp_path / "out", reporter=render)
    assert summary["warnings"] == check(spec)[1]
    assert "too few subjects to show a difference" in Page(tmp_path / "out" / "report.html").text
