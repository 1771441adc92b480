"""Each kind of input gives the right values through `read`, and works in every command."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srcframe
from formats import WRITERS, ids, labels, mot_text, study, times
from srcframe._runs.init.draft import draft
from srcframe._runs.predict import predict
from srcframe._runs.run import check, run

NUMBERED = {"ts", "ucr", "matrix", "npy", "npy, time last", "npz"}
UNTIMED = NUMBERED - {"npz"} | {"deeplabcut", "npy folder", "headerless folder"}
LABELLED = {"ts", "ucr", "npz"}
QUICK = {"mot", "vicon", "deeplabcut", "ucr", "columns", "npy, time last", "parquet folder"}
ONE_COORDINATE = {"ucr", "matrix"}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_a_gap(values):
    values[1, 3] = np.nan
    return values


def assert_right(data, kind, values):
    seen = ~np.isnan(values[..., 0])
    grid = np.arange(values.shape[1]) if kind in UNTIMED else times(values)
    names = [str(k + 1) for k in range(len(values))] if kind in NUMBERED else ids(values)
    assert list(data.curves.ids) == names
    assert data.curves.times == pytest.approx(np.broadcast_to(grid, seen.shape)[seen], abs=1e-12)
    wanted = values[seen][:, : 1 if kind in ONE_COORDINATE else 2]
    assert data.curves.values == pytest.approx(wanted, rel=1e-6 if kind == "c3d" else 1e-14)
    truth = None if data.truth is None else data.truth.tolist()
    assert truth == (list(map(str, labels(values))) if kind in LABELLED else None)


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[] if k in QUICK else pytest.mark.slow) for k in WRITERS]
)
def test_read_gives_the_values_that_were_written(kind):
    values = with_a_gap(study(4))
    assert_right(srcframe.read(WRITERS[kind](Path(), values)), kind, values)


@pytest.mark.slow
@pytest.mark.parametrize("kind", WRITERS)
def test_init_run_and_predict(kind):
    values, new = with_a_gap(study(12)), study(4, seed=1)
    text, _ = draft(WRITERS[kind](Path(), values), None)
    Path("spec.yaml").write_text(text.replace("auto", "2\n  warp: shift\n  n_starts: 1"), "utf-8")
    assert_right(check(Path("spec.yaml"))[0], kind, values)
    run(Path("spec.yaml"), Path("out"))
    assert_right(check(Path("out/spec.yaml"))[0], kind, values)
    Path("new").mkdir()
    predict(Path("out/model.npz"), WRITERS[kind](Path("new"), new), None, Path("predicted"))
    fitted, found = (pd.read_csv(f"{f}/memberships.csv")["cluster"] for f in ("out", "predicted"))
    assert fitted.tolist() in ([0, 1] * 6, [1, 0] * 6)
    assert found.tolist() == fitted[:4].tolist()


@pytest.mark.slow
def test_a_folder_of_motions_becomes_a_report_with_two_commands():
    """Trials start and end anywhere, and one coordinate is locked."""
    rng = np.random.default_rng(0)
    Path("gait").mkdir()
    for k in range(12):
        for trial in (1, 2):
            curve = study(12, int(rng.integers(30, 50)), seed=trial)[k]
            clock = (rng.integers(50, 300) + np.arange(len(curve))) / 100
            text = mot_text(clock, np.c_[curve, 0 * clock], ["hip", "knee", "mtp"])
            Path(f"gait/S{k + 1}_walk{trial}_ik.mot").write_text(text)
    command = [sys.executable, "-m", "srcframe"]
    with open("spec.yaml", "wb") as spec:
        subprocess.run([*command, "init", "gait"], stdout=spec, check=True)
    subprocess.run([*command, "run", "spec.yaml", "--out", "results"], check=True)
    found = pd.read_csv("results/memberships.csv", index_col="subject")["cluster"]
    assert found.index.tolist() == [f"S{k + 1}" for k in range(12)]
    assert found.tolist() in ([0, 1] * 6, [1, 0] * 6)
    assert "knee" in Path("results/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_csv_file_loads_no_library_of_another_format():
    Path("c.csv").write_text("subject,time,x\na,0,1.5\na,1,2.5\n")
    heavy = {"ezc3d", "h5py", "pyreadstat", "rdata", "openpyxl", "scipy.io", "pyarrow.parquet"}
    code = f"import srcframe, sys; srcframe.read('c.csv'); print({heavy} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
