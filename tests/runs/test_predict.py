import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, Curves, InputError, load, nearest_neighbours, simulate
from srcframe._files.output.folder import MANIFEST
from srcframe._runs.predict import FILES, predict
from srcframe._runs.run import run
from srcframe._storage.saving import write_model

MODEL = {"n_clusters": 2, "warp": "shift", "kernel": "matern", "n_starts": 2}
BLOCK = {
    "curves": "c.csv",
    "subject": "Patient",
    "time": "Tag",
    "day_first": True,
    "missing_values": ["?"],
    "ignore": ["batch"],
    "subjects": "s.csv",
    "covariates": ["age", "site"],
    "categorical": ["site"],
    "missing_covariates": "impute",
    "truth": "label",
}
START = pd.Timestamp("2024-01-01")


def tables(seed):
    """Twelve subjects on the first of twelve months, which needs `day_first` to be read."""
    data = simulate(b1=1.0, group_sizes=(7, 5), n_points=12, seed=seed)
    ids = ["=1+1", *(f"{seed}{i:02d}" for i in range(11))]
    days = np.tile(pd.date_range(START, periods=12, freq="MS"), 12)
    curves = pd.DataFrame({"Patient": np.repeat(ids, 12), "Tag": days})
    curves[["x", "y"]] = data.curves.values
    curves.loc[3, "y"] = np.nan
    ages = np.random.default_rng(seed).uniform(20, 60, 12)
    about = {"Patient": ids, "age": ages, "site": [1, 2, 2] * 4, "label": data.truth}
    return curves, pd.DataFrame(about)


def write(table, path):
    table.to_csv(path, index=False, date_format="%d/%m/%Y", na_rep="?")
    return Path(path)


def fitted(folder, curves, about, **block):
    write(curves, folder / "c.csv")
    write(about, folder / "s.csv")
    (folder / "spec.yaml").write_text(str({"data": BLOCK | block, "model": MODEL}))
    run(folder / "spec.yaml", folder / "fit")
    return folder / "fit" / "model.npz"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    curves, about = tables(0)
    return fitted(tmp_path_factory.mktemp("training"), curves.assign(batch=7), about)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def predicted(model, curves, about=None, *options, table="allocation"):
    subjects = None if about is None else write(about, "about.csv")
    summary = predict(model, write(curves, "new.csv"), subjects, Path("out"), options)
    found = pd.read_csv(f"out/{table}.csv", dtype={"subject": str}, float_precision="round_trip")
    return found, summary


def priors(table):
    return table.filter(like="prior_").to_numpy()


def test_new_files_are_read_like_the_old_without_truth_or_ignored_columns(model):
    curves, about = tables(1)
    shuffled = curves[["y", "Tag", "x", "Patient"]].assign(pulse=60)
    found, summary = predicted(model, shuffled, about.drop(columns="label"), table="memberships")
    assert set(os.listdir("out")) == {*FILES, MANIFEST}
    assert found["subject"].tolist() == ["'=1+1", *about["Patient"][1:]]
    assert found["cluster"].tolist() == about["label"].tolist()
    assert (summary["cluster_sizes"], summary["warnings"]) == ([7, 5], [])

    covariates = about.set_index("Patient").astype({"site": "category"})
    expected = load(model).apply(Curves.from_frame(curves, "Patient", "Tag"), covariates)
    assert np.array_equal(found[["p_0", "p_1"]], expected.memberships()[["p_0", "p_1"]])
    fitted = pd.read_csv("out/fitted.csv", parse_dates=["time"])
    assert fitted["time"].tolist() == expected.fitted()["time"].tolist()
    assert np.allclose(fitted["fitted"], expected.fitted()["fitted"])


def test_the_model_keeps_no_path(model):
    assert not re.search(rb"[cs]\.csv", model.read_bytes())


def test_a_lone_subjects_gaps_are_filled_from_the_fit(model):
    curves, about = tables(1)
    typical = about[:1].assign(age=tables(0)[1]["age"].median(), site=2)
    expected, _ = predicted(model, curves[:12], typical)
    found, summary = predicted(
        model, curves[:12], about[:1].assign(age=None, site=None, label=None)
    )
    assert np.allclose(priors(found), priors(expected), rtol=1e-12)
    assert "Filled in: age" in summary["warnings"][0]


def test_covariates_may_stand_beside_the_curves_and_columns_have_other_names(model):
    curves, about = tables(1)
    expected, _ = predicted(model, curves, about, table="fitted")
    joined = curves.merge(about).rename(columns={"Patient": "id", "x": "east", "age": "years"})
    options = "subject=id", "values=east", "values=y", "covariates=years", "covariates=site"
    assert predicted(model, joined, None, *options, table="fitted")[0].equals(expected)


def test_a_wide_file_needs_no_truth_and_is_not_taken_for_other_coordinates(tmp_path):
    def wide(curves):
        table = curves.assign(Tag=curves["Tag"].dt.month).pivot(index="Patient", columns="Tag")
        return table["x"].add_prefix("x_").reset_index()

    (curves, about), (new, known) = tables(0), tables(1)
    model = fitted(tmp_path, wide(curves), about, layout="wide", ignore=[])
    for table in (wide(new), wide(new).assign(label="unknown")):
        assert predicted(model, table, known)[1]["cluster_sizes"] == [7, 5]
    with pytest.raises(InputError, match="fitted to the coordinates 'x', but"):
        predicted(model, wide(new).rename(columns=lambda name: name.replace("x", "z")), known)


@pytest.mark.slow
def test_a_model_saved_from_python():
    old, new = (simulate(b1=1.0, group_sizes=(7, 5), n_points=12, seed=seed) for seed in (0, 1))
    model = SRC(**MODEL).fit(old.curves)
    model.save("model.npz")
    table = new.curves.to_frame().assign(label=0)
    found, summary = predicted(Path("model.npz"), table, new.covariates, table="memberships")
    assert np.array_equal(found[["p_0", "p_1"]], model.predict_proba(new.curves))
    assert summary["warnings"] == ["The model has no covariates, so about.csv was not read."]


@pytest.mark.slow
def test_neighbours_are_those_of_the_new_subjects(tmp_path):
    (curves, about), (new, known) = tables(0), tables(1)
    rule = {"neighbours": {"nearest": 3, "by": ["place"]}, "ignore": []}
    model = fitted(tmp_path, curves, about.assign(place=range(12)), **rule)
    known = known.assign(place=range(12))

    near, summary = predicted(model, new, known)
    assert "among the new subjects only" in summary["warnings"][0]
    alone, summary = predicted(model, new, known.drop(columns="place"), "neighbours=")
    assert "classified by itself" in summary["warnings"][0]
    write(pd.DataFrame({"a": ["100"], "b": ["101"]}), "pairs.csv")
    paired, summary = predicted(model, new, known, "neighbours=pairs.csv")
    assert not summary["warnings"]
    facts = known.set_index("Patient").astype({"site": "category"})
    pairs = nearest_neighbours(facts[["place"]], 3)
    expected = load(model).apply(Curves.from_frame(new, "Patient", "Tag"), facts, pairs)
    assert np.array_equal(priors(near), priors(expected.allocation()))
    assert not np.allclose(priors(near), priors(alone))
    assert np.flatnonzero(~np.isclose(priors(paired), priors(alone))[:, 0]).tolist() == [1, 2]
    for count in (1, 2):  # fewer than the rule asks for
        assert len(predicted(model, new[: 12 * count], known[:count])[0]) == count


@pytest.mark.slow
def test_the_fits_file_of_pairs_is_not_used_again(tmp_path):
    curves, about = tables(0)
    write(pd.DataFrame({"a": ["000", "001"], "b": ["001", "002"]}), "pairs.csv")
    model = fitted(tmp_path, curves, about, neighbours="pairs.csv", ignore=[])
    assert "--set neighbours=FILE" in predicted(model, *tables(1))[1]["warnings"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c, s: (c, None), "give --subjects FILE"),
        (lambda c, s: (c.drop(columns="y"), s), "new.csv has no column 'y'"),
        (lambda c, s: (c, s.assign(site=3)), "a level that the model has not seen"),
        (lambda c, s: (c, s.assign(age="old")), "about.csv, line 2, column 'age'"),
        (lambda c, s: (c, s[1:]), "--set unmatched_subjects="),
        (lambda c, s: (c.assign(Tag=range(144)), s), "the model was fitted to dates"),
        (lambda c, s: (c, s, "values=x"), "once for each, in that order"),
        (lambda c, s: (c, s, "values=y", "values=east"), "once for each, in that order"),
    ],
)
def test_bad_input_gets_a_remedy_and_leaves_earlier_results_whole(model, change, message):
    predicted(model, *tables(1))
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    with pytest.raises(InputError, match=re.escape(message)):
        predicted(model, *change(*tables(2)))
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_neither_the_run_nor_an_input_is_overwritten(model):
    curves, about = (write(*pair) for pair in zip(tables(1), ("fitted.csv", "s.csv"), strict=True))
    with pytest.raises(InputError, match=r"model\.npz, which is an input"):
        predict(model, curves, about, model.parent)
    with pytest.raises(InputError, match=r"fitted\.csv, which is an input"):
        predict(model, curves, about, Path())


@pytest.mark.parametrize("block", [{"from_the_future": 1}, "text"])
def test_an_unknown_way_of_reading_is_not_passed_over(model, block):
    write_model(replace(load(model)._fit, source={"data": block}), "newer.npz")
    with pytest.raises(InputError, match="Upgrade srcframe"):
        predicted(Path("newer.npz"), *tables(1))
