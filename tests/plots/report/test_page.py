import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import yaml

from report_page import Page
from srcframe import InputError, SrcframeWarning, write_report
from srcframe._charts import catalogue
from srcframe._report import figures, members, tables
from srcframe._report.markup import number, percent


@pytest.fixture(scope="module")
def page(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(model, path, reference=1, level=0.9)
    assert os.listdir(path.parent) == ["report.html"]
    return Page(path)


@pytest.fixture
def text_of(tmp_path):
    return lambda model: Page.of(model, tmp_path).text


def test_the_page_has_one_script_and_fetches_nothing(page):
    names = [tag for tag, _ in page.tags]
    assert names.count("script") == 1
    assert not {"link", "iframe", "object", "img", "i"} & set(names)
    ids = {f"#{attributes['id']}" for _, attributes in page.tags if "id" in attributes}
    for _, attributes in page.tags:
        assert "src" not in attributes
        assert "href" not in attributes or attributes["href"] in ids
    (policy,) = (found["content"] for _, found in page.tags if "http-equiv" in found)
    assert policy.startswith("default-src 'none';")


def test_every_plot_is_there_and_names_stay_text(page):
    plotted = [
        "Is there a gap?",
        *(f"Before and after alignment: {name}" for name in ("$a^$", "<script>", "=1+1")),
        "Trajectories: $a^$, <script>, =1+1",
        "Templates",
        "Where along the curve",
        "Timing, level and size",
        "Membership and <i>$dose^$",
        "Membership and site",
        "Timing",
        "Convergence",
    ]
    assert [heading for heading in page.headings if heading in plotted] == plotted
    assert sum(tag == "figure" for tag, _ in page.tags) == len(plotted)
    assert any(row[:1] == ["<script>"] for row in page.rows)
    assert "no values for '<script>'" in page.text


def test_every_member_is_listed_and_each_with_a_curve_is_drawn(page, model):
    found = model.results_.memberships()
    listed = {row[0]: row for row in page.rows if row and row[0] in set(found["subject"])}
    assert len(listed) == 36
    assert listed["<script>"][-1] == "no curve"
    rows = [row[:3] for row in page.rows]
    for each in found.itertuples():
        assert [each.subject, str(each.cluster), f"{max(each.p_0, each.p_1):.3f}"] in rows
    drawn = {int(a["data-subject"]) for _, a in page.tags if "data-from" in a}
    assert drawn == set(range(1, 36))


def test_covariates_are_described_by_cluster(page, model, covariates):
    sides = [covariates[model.labels_ == k] for k in (0, 1)] + [covariates]
    doses = [side["<i>$dose^$"] for side in sides]
    cells = [f"{number(own.mean())} ({number(own.std())})" for own in doses]
    assert ["<i>$dose^$, mean (SD)", *cells] in page.rows
    is_at = [side["site"] == "$x^$" for side in sides]
    assert ["site: $x^$, n (%)", *(f"{own.sum()} ({own.mean():.0%})" for own in is_at)] in page.rows


def test_a_sample_of_curves_holds_the_named_subjects(varied, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "_MOST_CURVES", 8)
    monkeypatch.setattr(members, "_MOST_LISTED", 0)
    page = Page.of(varied, tmp_path)
    named = {found["data-subject"] for tag, found in page.tags if found.get("class") == "name"}
    drawn = {found["data-subject"] for _, found in page.tags if "data-from" in found}
    assert "4" in named
    assert named <= drawn
    assert len(drawn) == np.minimum(np.bincount(varied.labels_), 8).sum() < len(varied.labels_)
    assert "at most 8 curves from each cluster" in page.text


def test_findings_come_first_and_the_spec_last(page, model):
    assert page.texts.index("36 subjects in 2 clusters") < page.texts.index("What was found")
    order = ["Certainty", "Templates", "Covariate effects", "Software"]
    assert sorted(order, key=page.texts.index) == order
    spec = yaml.safe_load(next(text for text in page.texts if text.startswith("model:")))
    assert spec == {"model": model.settings_, "effects": {"reference": 1, "level": 0.9}}
    assert ["numpy", np.__version__] in page.rows
    assert f"agreement of {model.results_.summary()['start_agreement']:.2f}" in page.text
    for k, size, stability in model.results_.stability().itertuples(index=False):
        card = page.text.partition(f"Cluster {k}: {size} subjects")[2]
        assert card.partition("Stability")[2].startswith(f"{stability:.2f}")


def test_odds_ratios_are_for_a_stated_step_reference_and_level(page, model):
    row = model.results_.effects(1, 0.9).set_index("term").loc["<i>$dose^$"]
    odds, low, high = (number(np.exp(1000 * row[key])) for key in ("coefficient", "lower", "upper"))
    assert ["0", "<i>$dose^$", "a value 1000 lower", odds, f"{low} to {high}"] in [
        r[:5] for r in page.rows
    ]
    sentence = (
        f"{odds} times the odds of cluster 0 against cluster 1 (90% interval {low} to {high})"
    )
    assert sentence in page.text


def test_a_failed_plot_is_shown_and_costs_nothing_else(fit, text_of, monkeypatch):
    def fail(*arguments, **options):
        raise ValueError("<no ink>")

    monkeypatch.setattr(catalogue, "templates_chart", fail)
    model = fit(2)
    model._adopt(replace(model._fit, warnings=("<b>Mind</b> \ud800",)))
    with pytest.warns(SrcframeWarning, match="'Templates' could not be made"):
        text = text_of(model)
    assert text.count("(ValueError: <no ink>)") == 2
    assert text.index("<b>Mind</b> \\ud800") < text.index("<no ink>") < text.index("Certainty")
    assert "A check on the computation" in text


def test_long_tables_are_cut_with_a_pointer(fit, text_of, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 2)
    text = text_of(fit([1, 2, 3]))
    assert "The first 2 of 3 rows. The whole table is in model.results_.selection()." in text
    assert "The runner-up is" in text


@pytest.mark.filterwarnings("error")
def test_one_cluster_no_warp_and_an_empty_cluster(fit, emptied, text_of):
    text = text_of(fit(1, warp="none"))
    assert "9 subjects in 1 cluster" in text
    assert "were not aligned" in text
    assert "stretched" not in text
    assert "Certainty" not in text
    assert "The clusters hold 9 and 0 subjects" in text_of(emptied)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("model.npz", {}, "ends in .html"),
        ("absent/r.html", {}, "a folder that exists"),
        ("r.html", {"reference": 2}, "from 0 to 1"),
    ],
)
def test_bad_arguments_leave_no_file(model, tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        write_report(model, tmp_path / name, **options)
    assert not os.listdir(tmp_path)


@pytest.mark.slow
def test_the_report_needs_no_matplotlib(fit, tmp_path):
    fit(1).save(tmp_path / "m.npz")
    code = (
        "import sys, srcframe as s; s.write_report(s.load('m.npz'), 'r.html');"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert "could not be made" not in Page(tmp_path / "r.html").text


def test_numbers_do_not_mislead():
    values = [0, 0.5, -1234.5678, 99.99, 2e-9, np.inf]
    assert list(map(number, values)) == ["0", "0.500", "−1,235", "100", "2.00e−09", "∞"]
    assert list(map(percent, [0, 0.001, 0.5, 0.999, 1])) == ["0%", "<1%", "50%", ">99%", "100%"]


@pytest.mark.filterwarnings("error")
def test_outliers_wild_values_and_further_variation_are_told(varied, text_of, tmp_path):
    text, rows = text_of(varied), Page(tmp_path / "r.html").rows
    misfit = number(varied.results_.memberships()["misfit"][4])
    assert f"far from every cluster: 4 (misfit {misfit})" in text
    assert ["4", str(varied.labels_[4]), misfit] in rows
    assert ["7", str(12 / 29), "x1", "-999.0"] in rows
    assert [row[2] for row in rows if row[:1] == ["spread"]] == ["0", "1"]
    for words in ("Size and shape", "Amplitude: size (%)", "change of shape together explain"):
        assert words in text


@pytest.mark.filterwarnings("error")
def test_trials_are_counted_apart_from_subjects(trials, text_of):
    text = text_of(trials)
    for words in ("12 subjects in 2 clusters", "in 36 trials", "Each thin line is one trial"):
        assert words in text
    for words in ("Size and shape", "Amplitude: size", "Wild values", "subsample", "No curve"):
        assert words not in text


@pytest.mark.filterwarnings("error")
def test_a_phase_counts_as_alignment(cycles, fit, text_of):
    assert "at which a curve starts and being early or late explain " in text_of(cycles)
    text = text_of(fit(1, warp="none", periodic=True))
    assert "at which a curve starts explains " in text
    assert "leaves at the top" in text
