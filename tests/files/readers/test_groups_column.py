"""The column of groups or conditions to test."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srcframe
from srcframe import SRC, InputError
from srcframe._estimators.src import fit_of
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset
from srcframe._runs.predict import predict
from srcframe._storage.saving import write_model

LONG = pd.MultiIndex.from_product(
    [[*"abc"], [1, 2, 10], [0, 1, 2, 5]], names=["subject", "trial", "time"]
).to_frame(index=False)
LONG["x"] = np.random.default_rng(0).normal(size=36).round(2)
LONG["load"] = np.where(LONG["trial"] == 2, 20, 0)
WIDE = LONG.pivot(index=["subject", "trial", "load"], columns="time", values="x").reset_index()
COLUMNS = LONG.pivot(index=["trial", "load", "time"], columns="subject", values="x").reset_index()
LOADS = {(s, k): "20" if k == "2" else "0" for s in "abc" for k in ("1", "2", "10")}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(table, **keys):
    table.to_csv("c.csv", index=False)
    return read_dataset(DataFiles(**{"curves": "c.csv", "trial": "trial"} | keys), Path())


@pytest.mark.parametrize(
    ("table", "layout"), [(LONG, "long"), (WIDE, "wide"), (COLUMNS, "columns")]
)
def test_a_condition_belongs_to_a_trial_and_is_no_coordinate(table, layout):
    data = read(table, layout=layout, groups="load")
    assert data.groups.to_dict() == LOADS
    assert (data.groups.index.names, data.groups.name) == (["subject", "trial"], "load")
    assert data.curves.values.shape == (36, 1)


def test_the_trials_may_be_the_conditions():
    data = read(LONG, groups="trial", values="x")
    assert data.groups.to_dict() == {pair: pair[1] for pair in LOADS}


@pytest.mark.parametrize(("table", "layout"), [(LONG, "long"), (WIDE, "wide")])
def test_trials_may_be_numbered_anew_under_each_condition(table, layout):
    table = table.assign(trial=table["trial"].replace(2, 1)).rename(columns={"load": "Condition"})
    data = read(table, layout=layout, trial=["Condition", "trial"], groups="Condition")
    assert data.groups["a"].to_dict() == {"0 1": "0", "0 10": "0", "20 1": "20"}
    assert data.curves.values.shape == (36, 1)
    assert srcframe.read("c.csv").groups.equals(data.groups)


def test_a_group_that_is_constant_within_subjects_belongs_to_them():
    arms = {"a": "drug", "b": "none", "c": "drug"}
    data = read(LONG.assign(arm=LONG["subject"].map(arms)), groups="arm", values="x")
    assert (data.groups.to_dict(), data.groups.index.name) == (arms, "subject")
    pd.DataFrame({"subject": list(arms), "arm": arms.values()}).to_csv("s.csv", index=False)
    assert read(LONG, subjects="s.csv", groups="arm").groups.to_dict() == arms
    assert read(LONG, subjects="s.csv", groups="load").groups.to_dict() == LOADS


def test_the_files_names_may_give_the_condition():
    Path("walks").mkdir()
    for (subject, trial, load), rows in LONG.groupby(["subject", "trial", "load"]):
        rows[["time", "x"]].to_csv(f"walks/{subject}_{load}_{trial}.csv", index=False)
    data = read(LONG, curves="walks", file_names="{subject}_{load}_{trial}", groups="load")
    assert data.groups.to_dict() == LOADS


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (LONG, {"trial": None, "values": "x"}, "write `trial: load` too"),
        (LONG.assign(load=LONG["time"]), {}, "Give each trial one value"),
        (
            LONG.assign(load=LONG["load"].where(LONG["trial"] < 10)),
            {},
            r"missing for \('a', '10'\)",
        ),
        (LONG, {"values": ["x", "load"]}, "both `groups` and `values`"),
        (LONG.drop(columns="load"), {}, "name the right one in `groups`"),
        (COLUMNS.drop(columns="trial"), {"layout": "columns", "trial": None}, "in `trial` too"),
    ],
)
def test_bad_groups_are_refused_with_a_remedy(table, keys, message):
    with pytest.raises(InputError, match=message):
        read(table, groups="load", **keys)


def test_predict_does_not_need_the_groups():
    block = {"layout": "wide", "trial": "trial", "groups": "load"}
    model = SRC(1, warp="none", kernel="white").fit(read(WIDE, **block).curves)
    write_model(replace(fit_of(model), source={"data": block}), Path("model.npz"))
    for table in (WIDE, WIDE.drop(columns="load")):
        table.to_csv("new.csv", index=False)
        assert predict(Path("model.npz"), Path("new.csv"), None, Path("out"))["n_subjects"] == 3
