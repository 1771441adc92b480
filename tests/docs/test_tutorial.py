"""The tutorial, followed to the letter; then what it tells the reader to expect."""

import json
from contextlib import chdir

import pandas as pd
import pytest

from pages import blocks, follow
from support import ROOT

pytestmark = pytest.mark.slow

PAGE = ROOT / "docs" / "tutorial.md"


@pytest.fixture(scope="module")
def names():
    return {}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, names):
    with chdir(folder := tmp_path_factory.mktemp("tutorial")):
        follow(PAGE, names)
    return folder


def members(results):
    table = pd.read_csv(results / "memberships.csv")
    return [set(years) for _, years in table.groupby("cluster")["subject"]]


def test_the_first_run(folder):
    (excerpt,) = blocks(PAGE, "text")
    assert (folder / "curves.csv").read_text(encoding="utf-8").startswith(excerpt.text)
    summary = json.loads((folder / "results" / "summary.json").read_bytes())
    assert (summary["n_subjects"], summary["n_observations"]) == (51, 612)
    assert summary["warnings"] == []
    assert summary["n_clusters"] == 1
    assert summary["verdict_text"].startswith("No distinct groups were found.")


def test_the_two_types(folder):
    assert members(folder / "two")[1] >= {1972, 1982, 1983, 1997, 1998}
    assert json.loads((folder / "two" / "summary.json").read_bytes())["verdict"] == "unsupported"
    variation = pd.read_csv(folder / "two" / "variation.csv").iloc[0]
    assert variation["timing"] < variation["amplitude"]


def test_stability(folder):
    assert 15 <= len(members(folder / "two")[1]) <= 19
    assert len(members(folder / "trend")[1]) < 15
    ordinary, warm = pd.read_csv(folder / "two" / "stability.csv")["stability"]
    assert ordinary > 0.85
    assert 0.7 < warm < 0.85


def test_the_covariate(folder):
    effect = pd.read_csv(folder / "trend" / "effects.csv", index_col="term").loc["decades"]
    interval = effect[["odds_ratio_lower", "odds_ratio", "odds_ratio_upper"]].tolist()
    assert interval == pytest.approx([0.7, 1.2, 2], rel=0.2)


def test_new_years(folder):
    assert 2009 in members(folder / "new")[1]


def test_python_gives_the_same(folder, names):
    from_spec = pd.read_csv(folder / "trend" / "memberships.csv")
    assert names["model"].responsibilities_[:, 1] == pytest.approx(from_spec["p_1"], abs=0.01)
    assert len(names["rest"].dropna()) == 6
