import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, FitError, InputError, load, simulate
from srcframe._estimators import fitted
from srcframe._files.output.folder import MANIFEST
from srcframe._results.results import Results
from srcframe._runs.run import FILES, REPORT, TABLES, check, run, versions
from srcframe._runs.spec import read_spec
from srcframe._settings.settings import Settings
from srcframe.seams._registry import installed

SPECS = sorted((Path(__file__).parents[2] / "specs").glob("*.yaml"))
IDS = ["=1+1", "007", "1e3", "NA", "Zoë", "[bold]", *"abcdefghij"]
SPEC = r"""
data:
  curves: data\curves.csv
  values: [2020, '@y']
  subjects: data/subjects.csv
  covariates: [no]
  truth: label
model:
  warp: shift
  n_starts: 2
  n_clusters: 2
"""


@pytest.fixture
def spec(tmp_path):
    data = simulate(b1=1.0, group_sizes=(9, 7), n_points=20)
    (tmp_path / "data").mkdir()
    curves = pd.DataFrame({"subject": np.repeat(IDS, 20), "time": data.curves.times})
    curves[["2020", "@y"]] = data.curves.values
    curves.to_csv(tmp_path / "data" / "curves.csv", index=False)
    subjects = pd.DataFrame({"subject": IDS, "no": 1, "label": data.truth.map({0: "a", 1: "b"})})
    subjects[::-1].to_csv(tmp_path / "data" / "subjects.csv", index=False)
    (tmp_path / "spec.yaml").write_text(SPEC)
    return tmp_path / "spec.yaml"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
@pytest.mark.slow
def test_every_shipped_spec_runs_from_a_copy(path, tmp_path):
    summary = run(Path(shutil.copy(path, tmp_path)), tmp_path / "out")
    assert summary["converged"]
    assert summary["adjusted_rand_index"] > 0.9
    assert set(os.listdir(tmp_path / "out")) == {*FILES, MANIFEST}
    assert read_spec(tmp_path / "out" / "spec.yaml").data.simulation.sigma == 0.01


def test_results_of_the_users_files(spec, tmp_path):
    steps = []
    summary = run(spec, tmp_path / "out", progress=lambda *step: steps.append(step))
    assert steps[-1][1] == steps[-1][2]
    assert json.loads((tmp_path / "out" / "summary.json").read_bytes()) == summary
    assert summary["adjusted_rand_index"] == 1
    assert summary["versions"]["numpy"] == np.__version__
    assert sum("'no'" in warning for warning in summary["warnings"]) == 1
    tables = {
        name: pd.read_csv(tmp_path / "out" / f"{name}.csv", dtype=str, keep_default_na=False)
        for name in TABLES
    }
    columns = ["subject", "cluster", "p_0", "p_1", "misfit", "outlier"]
    assert tables["memberships"].columns.tolist() == columns
    assert tables["memberships"]["subject"].tolist() == ["'=1+1", *IDS[1:]]
    assert set(tables["fitted"]["coordinate"]) == {"2020", "'@y"}
    assert not any(table.isin(["=1+1", "@y"]).any(axis=None) for table in tables.values())


def test_the_written_spec_reproduces_the_results(spec, tmp_path):
    (tmp_path / "deep" / "down").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "deep" / "down")
    first, second = tmp_path / "link" / "first", tmp_path / "link" / "second"
    run(spec, first)
    run(first / "spec.yaml", second, n_jobs=1)
    for name in TABLES:
        assert contents(first)[f"{name}.csv"] == contents(second)[f"{name}.csv"], name
    model = read_spec(second / "spec.yaml").model
    assert model.model_fields_set == set(SRC().get_params())
    assert model.n_jobs == 1
    assert "auto" not in (model.noise_floor, model.template.knots)


def test_versions_include_the_packages_of_preprocessors(monkeypatch):
    def package_of(plugin):
        return "pytest" if plugin.name == "derivative" else "srcframe"

    monkeypatch.setattr(installed(), "package_of", package_of)
    assert versions(Settings(preprocess="derivative"))["pytest"] == pytest.__version__
    assert "pytest" not in versions(Settings(preprocess=None))


def test_a_failed_fit_leaves_earlier_results_whole(spec, tmp_path, monkeypatch):
    def fail(*arguments, **options):
        raise FitError("It failed.")

    run(spec, tmp_path / "out")
    before = contents(tmp_path / "out")
    monkeypatch.setattr(fitted, "fit_pipeline", fail)
    with pytest.raises(FitError):
        run(spec, tmp_path / "out")
    assert contents(tmp_path / "out") == before


def test_a_folder_that_holds_an_input_in_the_way_is_refused_before_the_fit(spec, monkeypatch):
    monkeypatch.delattr(fitted, "fit_pipeline")
    with pytest.raises(InputError, match=r"spec\.yaml, which is an input"):
        run(spec, spec.parent)
    (spec.parent / "data" / "curves.csv").rename(spec.parent / "data" / "aligned.csv")
    spec.write_text(SPEC.replace("curves.csv", "aligned.csv"))
    with pytest.raises(InputError, match=r"aligned\.csv, which is an input"):
        run(spec, spec.parent / "data")


def test_check_refuses_a_model_that_does_not_suit_the_data(spec):
    spec.write_text(SPEC.replace("n_clusters: 2", "n_clusters: 17"))
    with pytest.raises(InputError, match="only 16 subjects"):
        check(spec)


def test_the_spec_chooses_the_reference_and_the_level_of_the_effects(spec, tmp_path):
    spec.write_text(
        SPEC.replace("  covariates: [no]\n", "") + "effects: {reference: 1, level: 0.5}"
    )
    run(spec, tmp_path / "out")
    (row,) = pd.read_csv(tmp_path / "out" / "effects.csv").itertuples()
    assert (row.cluster, row.reference) == (0, 1)
    assert row.upper - row.coefficient == pytest.approx(0.6745 * row.standard_error, rel=1e-3)
    assert read_spec(tmp_path / "out" / "spec.yaml").effects == read_spec(spec).effects
    assert pd.read_csv(tmp_path / "out" / "stability.csv")["size"].tolist() == [9, 7]


@pytest.mark.parametrize(
    ("block", "message"),
    [("{reference: 2}", "line 12: .*Give at most 1"), ("{level: 95}", "line 12: .*below 1")],
)
def test_impossible_effects_are_refused_before_the_fit(spec, block, message):
    spec.write_text(f"{SPEC}effects: {block}")
    with pytest.raises(InputError, match=message):
        check(spec)


def test_a_reference_beyond_the_chosen_clusters_gives_way(spec, tmp_path, monkeypatch):
    monkeypatch.setattr("srcframe_plugins._criteria.BIC.score", lambda _, fit: fit.n_parameters)
    model = "n_clusters: [1, 2]\n  variation: none\n  noise: gaussian"
    spec.write_text(SPEC.replace("n_clusters: 2", model) + "effects: {reference: 1}")
    assert any("against cluster 0" in text for text in run(spec, tmp_path / "out")["warnings"])
    assert read_spec(tmp_path / "out" / "spec.yaml").effects.reference == 0


@pytest.mark.slow
def test_neither_the_effects_nor_the_report_can_cost_the_fit(spec, tmp_path, monkeypatch):
    def fail(*arguments):
        raise MemoryError("too much")

    out = tmp_path / "out"
    assert "A plot." in run(spec, out, reporter=lambda _: ("<p>", ["A plot."]))["warnings"]
    assert (out / REPORT).read_text() == "<p>"
    monkeypatch.setattr(Results, "effects", fail)
    run(spec, out, reporter=fail)
    stored = json.loads((out / "summary.json").read_bytes())["warnings"]
    assert sum("(MemoryError: too much)" in text for text in stored) == 2
    assert set(os.listdir(out)) == {*FILES, MANIFEST} - {"effects.csv"}
    assert load(out / "model.npz").n_clusters_ == 2


def test_the_users_own_report_is_not_replaced(spec, tmp_path, monkeypatch):
    monkeypatch.delattr(fitted, "fit_pipeline")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / REPORT).write_text("mine")
    with pytest.raises(InputError, match=r"report\.html"):
        run(spec, tmp_path / "out", reporter=lambda _: ("", []))
