import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from clusterers import Spy, Threshold
from srcframe import Curves, InputError, compare, simulate
from srcframe._runs.study import checkpoint, fingerprint
from srcframe._runs.study.compare import compare_spec
from srcframe._runs.study.comparison import Comparison
from support import ROOT

SMALL = {"group_sizes": [5, 5], "n_points": 5}
DATASETS = {"small": {"simulation": SMALL}}
STORED = Path(__file__).with_name("checkpoint_version_1.jsonl")


@pytest.fixture(autouse=True)
def _blank_plot(monkeypatch):
    """Drawing would take most of these tests' time."""
    from matplotlib.figure import Figure

    monkeypatch.setattr(Comparison, "plot", lambda _: Figure((0.1, 0.1)))


@pytest.mark.slow
def test_a_killed_study_resumes(tmp_path, calls):
    spec, out = tmp_path / "study.yaml", tmp_path / "out"
    spec.write_text(
        f"replications: 5\ndatasets: {DATASETS}\nmethods: {{guess: {{clusterer: clusterers.Spy}}}}"
    )
    with subprocess.Popen(
        [sys.executable, "-m", "srcframe", "compare", spec, "--out", out],
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests"), "SPY_STALLS_AT": "3"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as process:
        assert process.stdout.readline().strip() == b"stalled"
        process.kill()
    assert os.listdir(out) == [checkpoint.NAME]

    resumed = compare_spec(spec, out)[0].fits
    assert [call["random_state"] for call in calls] == [3, 4]
    whole = compare_spec(spec, tmp_path / "fresh")[0].fits
    pd.testing.assert_frame_equal(resumed.drop(columns="seconds"), whole.drop(columns="seconds"))


def test_a_checkpoint_cut_anywhere_loses_only_the_torn_record(tmp_path):
    path = tmp_path / checkpoint.NAME
    checkpoint.append(path, "a", {"seconds": 1})
    first = path.stat().st_size
    checkpoint.append(path, "b", {"seconds": 2})
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        # A record that lacks only its line end is complete.
        intact = ["a"] * (size >= first - 1) + ["b"] * (size >= len(whole) - 1)
        assert list(checkpoint.read(path)) == intact
        checkpoint.append(path, "c", {"seconds": 3})
        assert list(checkpoint.read(path)) == [*intact, "c"]


def test_only_what_changed_or_failed_is_fitted_again(tmp_path, calls):
    def n_fitted(methods, datasets=DATASETS, replications=2):
        calls.clear()
        compare(methods, datasets, replications=replications, out=tmp_path)
        return len(calls)

    assert n_fitted({"a": Spy(2)}) == 2
    assert n_fitted({"renamed": Spy(2)}) == 0
    assert n_fitted({"a": Spy(2)}, replications=3) == 1
    assert n_fitted({"a": Spy(3)}) == 2
    assert n_fitted({"a": {"clusterer": Spy(2), "form": "series"}}) == 2
    assert n_fitted({"a": Spy(2)}, {"small": {"simulation": SMALL | {"b1": 0.5}}}) == 2
    assert [n_fitted({"a": Spy(2, fails_at=1)}) for _ in range(2)] == [2, 1]
    assert [n_fitted({"a": Spy(2, fails_at=lambda: 0)}) for _ in range(2)] == [2, 2]


def test_a_change_of_model_truth_covariates_or_release_is_a_new_fit(tmp_path, monkeypatch):
    data = simulate(**SMALL)
    parts = {"curves": data.curves, "covariates": data.covariates, "truth": data.truth}

    def n_stored(changes=None, model=None):
        compare(["kmeans-s"], {"a": parts | (changes or {})}, model=model, out=tmp_path)
        return len(checkpoint.read(tmp_path / checkpoint.NAME))

    assert [n_stored(), n_stored()] == [1, 1]
    assert n_stored({"truth": [0, 1] * 5}) == 2
    assert n_stored({"covariates": data.covariates**2}) == 3
    assert n_stored({"neighbours": [(0, 1)]}) == 4
    assert n_stored(model={"kernel": {"name": "matern", "smoothness": 4.5}}) == 5
    monkeypatch.setattr(fingerprint, "version", lambda _: "99")
    assert n_stored() == 6


def test_a_checkpoint_of_the_first_release_still_resumes(tmp_path):
    shutil.copy(STORED, tmp_path / checkpoint.NAME)
    data = {"curves": Curves.from_arrays([[0, 1], [1, 2], [2, 0], [3, 1]]), "truth": [0, 0, 1, 1]}
    methods = {"low": Threshold(0.5), "middle": Threshold(1.5)}
    fits = compare(methods, {"four": data}, out=tmp_path).fits
    assert fits["rand_index"].tolist() == [0.5, 1]
    assert (tmp_path / checkpoint.NAME).read_bytes() == STORED.read_bytes()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (checkpoint.NAME, '{"mine": 1}\n', "is not a checkpoint"),
        (checkpoint.NAME, '{"format": "srcframe study checkpoint", "version": 2}\n', "Upgrade"),
        ("fits.csv", "mine", "did not write"),
    ],
)
def test_other_files_are_left_alone(tmp_path, calls, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        compare({"guess": Spy()}, DATASETS, out=tmp_path)
    assert (calls, (tmp_path / name).read_text()) == ([], content)
