"""Files with several trials of each subject, through `init`, a spec, `predict` and a study."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from srcframe import SRC, Curves, InputError
from srcframe._data.dataset import Dataset
from srcframe._data.trials import by_trial
from srcframe._estimators.src import fit_of
from srcframe._runs.init.draft import draft
from srcframe._runs.predict import predict
from srcframe._runs.run import check
from srcframe._runs.spec import read_spec
from srcframe._runs.study.arrays import as_array
from srcframe._runs.study.fingerprint import of_data
from srcframe._storage.saving import write_model

RANDOM = np.random.default_rng(0)
LONG = pd.MultiIndex.from_product(
    [[*"abcdef"], [1, 2, 10], [0, 1, 2, 5]], names=["patient", "trial", "time"]
).to_frame(index=False)
LONG["x"] = RANDOM.normal(size=72).round(2)
WIDE = LONG.pivot(index=["patient", "trial"], columns="time", values="x").reset_index()


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drafted(table, *options):
    table.to_csv("c.csv", index=False)
    text, notes = draft(Path("c.csv"), None, options)
    Path("spec.yaml").write_text(text, encoding="utf-8")
    return read_spec(Path("spec.yaml")).data, check(Path("spec.yaml"))[0], text, notes


@pytest.mark.parametrize(
    ("table", "trial"),
    [
        (LONG, "trial"),
        (LONG.rename(columns={"trial": "Rep No."}), "Rep No."),
        (LONG.rename(columns={"trial": "cycle", "time": "percent"}), "cycle"),
        (LONG.rename(columns={"patient": "who"}), "trial"),
        (LONG.assign(trial="T" + LONG["trial"].astype(str)), "trial"),
        (LONG.assign(time=LONG["time"] + RANDOM.uniform(0, 0.5, 72)), "trial"),
        (LONG.assign(load=LONG["trial"] * 2.5, day=LONG["trial"] + 3), "trial"),
        (WIDE, "trial"),
        (WIDE.rename(columns={"trial": "run"}).assign(load=np.arange(18) / 7), "run"),
    ],
)
def test_init_finds_the_trials(table, trial):
    block, data, text, _ = drafted(table)
    assert block.trial == trial
    assert "tells a subject's trials apart" in text
    assert (data.curves.ids, len(by_trial(data.curves)[0])) == (tuple("abcdef"), 18)
    assert_allclose(data.curves.values, LONG[["x"]])
    assert "covariates" not in text


@pytest.mark.parametrize("table", [LONG, WIDE])
def test_a_stated_column_of_any_name_serves_and_facts_stay_with_the_subject(table):
    table = table.rename(columns={"trial": "go"}).assign(label=table["patient"] < "c")
    _, data, _, _ = drafted(table, "trial=go")
    assert by_trial(data.curves)[0].ids[:3] == (("a", "1"), ("a", "2"), ("a", "10"))
    assert data.truth.index.tolist() == [*"abcdef"]


@pytest.mark.slow
def test_init_finds_conditions_and_proposes_to_compare_them():
    paired = LONG.assign(trial=LONG["trial"].map({1: "A", 2: "B", 10: "C"}))
    block, data, _, notes = drafted(paired.rename(columns={"trial": "condition"}))
    assert (block.trial, block.groups, block.values, notes) == ("condition", "condition", ["x"], [])
    assert len(data.groups) == 18
    assert drafted(paired.rename(columns={"trial": "shoe"}), "groups=shoe")[0].trial == "shoe"

    table = LONG.rename(columns={"time": "stance"})
    table.insert(2, "speed", LONG["trial"] / 7)
    table["condition"] = np.where(LONG["trial"] > 1, "fast", "slow")
    block = drafted(table)[0]
    assert (block.trial, block.time, block.groups) == ("trial", "stance", "condition")
    assert block.values == ["x"]
    block, _, text, _ = drafted(table.rename(columns={"condition": "shoe"}))
    assert block.groups is None
    assert "# groups: shoe" in text
    assert drafted(table, "groups=")[0].groups is None


def test_init_leaves_other_columns_of_such_names_alone():
    one = LONG[LONG["trial"] == 1]
    block, _, _, _ = drafted(one.assign(trial=1 + (one["patient"] < "c")))
    assert (block.trial, block.values) == (None, ["x"])
    visits = one.drop(columns="trial").rename(columns={"time": "cycle", "x": "x1"})
    block, _, _, _ = drafted(visits.assign(x2=-one["x"]))
    assert (block.trial, block.layout, block.time) == (None, "long", "cycle")
    block, _, text, _ = drafted(LONG.assign(trial=np.arange(72) // 4))
    assert (block.subject, block.trial) == ("trial", None)
    assert "`subject: patient`" in text


def test_a_table_that_may_be_wide_gets_a_warning_whose_remedy_works():
    table = WIDE.drop(columns=[0, 5]).rename(columns={1: "x1", 2: "x2"})
    block, _, _, notes = drafted(table)
    assert block.time == "trial"
    assert any("--set layout=wide" in note for note in notes)
    assert drafted(table, "layout=wide")[0].trial == "trial"


def test_the_guess_can_be_turned_off():
    block, _, _, notes = drafted(LONG, "trial=")
    assert block.trial is None
    assert any("'trial' is read as a coordinate" in note for note in notes)


def test_a_covariate_may_not_vary_between_trials():
    with pytest.raises(InputError, match=r"'load' differs between the trials.*`adjust_for`"):
        drafted(LONG.assign(load=LONG["trial"]), "covariates=load")


def test_predict_reads_the_trials_as_the_fit_did_or_does_without(monkeypatch):
    one = LONG[LONG["trial"] == 1].drop(columns="trial")
    model = SRC(1, warp="none", kernel="white").fit(Curves.from_frame(one, "patient"))
    source = {"data": {"subject": "patient", "trial": "stride"}}
    write_model(replace(fit_of(model), source=source), Path("model.npz"))
    given = []

    def record(fit, curves, *rest):
        given.append(curves)
        return fit.sample

    monkeypatch.setattr("srcframe._runs.predict.new_sample", record)
    LONG.rename(columns={"trial": "stride"}).to_csv("several.csv", index=False)
    one.to_csv("one.csv", index=False)
    for name in ("several", "one"):
        predict(Path("model.npz"), Path(f"{name}.csv"), None, Path(name))
    assert (len(by_trial(given[0])[0]), given[1].trials) == (18, None)
    with pytest.raises(InputError, match="no column 'rep'"):
        predict(Path("model.npz"), Path("one.csv"), None, Path("out"), ["trial=rep"])


def test_an_array_holds_the_mean_of_the_trials():
    values = [[[0, 1], [4, 1]], [[7, 7], [9, 9]], [[2, np.nan], [2, np.nan], [8, np.nan]]]
    curves = Curves.from_arrays(values, [[0, 2], [0, 2], [0, 1, 2]], [*"aba"], trial=[1, 1, 2])
    mean = [[1, 1], [2, 1], [6, 1]]
    assert_allclose(as_array(curves, "series", False), [mean, [[7, 7], [8, 8], [9, 9]]])
    assert_allclose(as_array(curves, "padded", True), [mean, [[7, 7], [9, 9], [np.nan] * 2]])


def test_the_digest_of_the_data_covers_the_trials():
    curves = Curves.from_arrays([[1.0, 2.0, 3.0]])
    splits = [None, [1, 1, 1], [1, 1, 2], [1, 2, 2], [1, 3, 3]]
    assert len({of_data(Dataset(replace(curves, trials=split))) for split in splits}) == 5
