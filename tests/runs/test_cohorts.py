"""The draft, the warnings and the report for a cohort."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from report_page import Page
from srcframe._report.page import render
from srcframe._runs.init.draft import draft
from srcframe._runs.run import check, run
from srcframe._runs.spec import read_spec


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(time="age", n=40, visits=(4, 8), step=2.0, entry=(68, 84)):
    """Scores out of 30 that fall with age, and do so 6 years earlier in carriers."""
    rng, rows = np.random.default_rng(0), []
    for subject in range(n):
        ages = rng.uniform(*entry) + step * np.arange(rng.integers(*visits))
        onset = rng.normal(90 - 6 * (subject % 2), 4)
        score = rng.binomial(30, 0.98 / (1 + np.exp((ages - onset) / 2.5)))
        rows.append(
            pd.DataFrame({"id": subject, time: ages, "score": score, "carrier": subject % 2})
        )
    pd.concat(rows).to_csv("visits.csv", index=False)
    return Path("visits.csv")


@pytest.mark.parametrize(
    "design",
    [
        {"visits": (3, 4), "step": 1.0},
        {"visits": (3, 4), "step": 1.0, "time": "time"},
        {"visits": (4, 60), "step": 0.25},
        {"visits": (10, 26), "step": 1.0, "entry": (0, 0), "time": "month"},
    ],
    ids=["short follow-up", "unnamed ages", "many visits by age", "monthly with dropout"],
)
def test_no_advice_destroys_the_clock_of_a_cohort(design):
    text, notes = draft(write(**design), None)
    assert "looks like a cohort" in text
    assert "\n  time_scale: common" in text
    assert not re.search("time_(scale|origin): subject", " ".join([text, *notes]))


def test_movements_of_unequal_duration_still_get_that_advice():
    text, _ = draft(write("time", visits=(10, 26), step=1.0, entry=(0, 0)), None)
    assert "cohort" not in text
    assert "# time_scale: subject" in text


def test_the_offers_work_once_their_marks_are_deleted():
    text, _ = draft(write(), None)
    assert "a ceiling of 30 in score" in " ".join(text.replace("#", "").split())
    Path("spec.yaml").write_text(re.sub("# (adjust_for|noise|time_margin):", r"\1:", text))
    model = read_spec(Path("spec.yaml")).model
    assert (model.adjust_for, model.noise.limits) == (["carrier"], [0, 30])
    assert model.time_margin[1] > 0
    assert check(Path("spec.yaml"))[1] == []


@pytest.mark.slow
def test_the_report_states_the_link_the_quadrature_and_the_dropout():
    write("age_years", n=120)
    Path("spec.yaml").write_text(
        "data: {curves: visits.csv, subject: id, time: age_years}\n"
        "model: {n_clusters: 1, adjust_for: carrier, noise: {name: robust, limits: [0, 30]}}"
    )
    run(Path("spec.yaml"), Path("out"), reporter=render)
    text = Page(Path("out/report.html")).text
    said = re.search(r"carrier is 1 and not 0, the curve comes ([\d.]+) years earlier", text)
    assert float(said[1]) == pytest.approx(6, abs=2.5)
    for words in (
        "score (floor 0, ceiling 30) were modelled through an angular link",
        "by adaptive quadrature",
        "ignorable (missing at random)",
        "% in score, on the link's scale",
        "the template is a median",
    ):
        assert words in text
    assert not re.search("Laplace|in each coordinate's unit|[Pp]eaks|could not be made", text)
