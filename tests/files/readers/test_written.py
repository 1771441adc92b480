"""Files that each format's own library wrote, with what is particular to the format."""

import pickle
import sys
from pathlib import Path

import hdf5storage
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy.io import savemat

from formats import WRITERS, deeplabcut_text, study, vicon_text
from srcframe import InputError, read
from srcframe.seams import DataFile, Reader
from srcframe.seams._registry import resolve

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
WRITTEN = Path(__file__).with_name("written")
POINTS = np.arange(24.0).reshape(4, 6) + 0.25
POINTS[3, 3:] = np.nan
MARKERS = tuple(f"{marker}_{axis}" for marker in ("LKNE", "R.Heel") for axis in "XYZ")
VALUES = study(4, 6)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "coordinates", "values"),
    [
        ("table.sto", ("hip_flexion_r", "/jointset/knee_r/knee angle/value"), POINTS[:, ::3]),
        ("storage.mot", ("hip_flexion_r", "/jointset/knee_r/knee angle/value"), POINTS[:, ::3]),
        ("markers.trc", MARKERS, POINTS),
        pytest.param("markers.c3d", MARKERS, POINTS, marks=pytest.mark.slow),
    ],
)
def test_a_recording(name, coordinates, values):
    curves = read(WRITTEN / name).curves
    assert (curves.ids, curves.coordinates) == ((Path(name).stem,), coordinates)
    assert curves.times == pytest.approx([0.5, 0.51, 0.52, 0.53])
    assert curves.time_format.label == "time (s)"
    np.testing.assert_array_equal(curves.values, values)


@pytest.mark.slow
def test_other_sections_of_a_recording_are_sheets():
    curves = read(WRITTEN / "markers.c3d", sheet="analog").curves
    assert curves.times == pytest.approx(0.5 + np.arange(8) / 200)
    assert curves.values.ravel().tolist() == (1.5 * np.arange(8)).tolist()
    Path("walk.csv").write_bytes(vicon_text(None, VALUES[0]).encode())
    frame = read("walk.csv", sheet="Devices").curves.to_frame()
    assert frame.to_dict("list") == {
        "subject": ["walk"] * 2,
        "time": [0, 0.005],
        "Plate - Force_Fz": [5, 6],
    }


def test_the_likelihood_that_makes_a_gap_is_an_option():
    Path("mouse.csv").write_text(deeplabcut_text(None, np.array([[1, 2], [np.nan] * 2, [3, 4]])))
    assert read("mouse.csv").curves.times.tolist() == [0, 2]
    lenient = {"name": "deeplabcut", "min_likelihood": 0}
    assert read("mouse.csv", reader=lenient).curves.values[1].tolist() == [512, 512]


def test_each_of_several_animals_is_a_subject():
    levels = [["DLC"], ["m1", "m2"], ["nose"], ["x", "y", "likelihood"]]
    names = ["scorer", "individuals", "bodyparts", "coords"]
    rows = [[1, 2, 1, 3, 4, 1], [5, 6, 1, 7, 8, 0], [9, 9, 1, 2, 2, 1]]
    pd.DataFrame(rows, columns=pd.MultiIndex.from_product(levels, names=names)).to_csv("cage.csv")
    curves = read("cage.csv").curves
    assert curves.ids == ("cage_m1", "cage_m2")
    assert curves.values.tolist() == [[1, 2], [5, 6], [9, 9], [3, 4], [2, 2]]


def test_series_of_unequal_length_keep_their_labels():
    data = read(WRITTEN / "unequal.ts")
    assert data.truth.to_dict() == {"1": "Walk", "2": "run"}
    np.testing.assert_array_equal(data.curves.values, np.r_[POINTS[:, ::3], POINTS[:3, 1::3]])


def test_timestamps_may_differ_between_channels():
    series = "(2024-01-01 10:00:00,1),(2024-01-01 11:00:00,2):(2024-01-01 11:00:00,3):a"
    Path("s.ts").write_text(f"@timeStamps true\n@classLabel true a\n@data\n{series}\n")
    frame = read("s.ts").curves.to_frame()
    assert frame["time"].dt.hour.tolist() == [10, 11]
    np.testing.assert_array_equal(frame[["x0", "x1"]], [[1, np.nan], [2, 3]])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tibble.rds", "both.RData"])
def test_a_data_frame_of_r(name):
    data = read(WRITTEN / name, covariates=["arm", "sex"])
    frame = data.curves.to_frame()
    assert data.curves.ids == ("a", "Zoë")
    assert frame["time"][:2].astype(str).tolist() == ["2024-01-31", "2024-02-07"]
    np.testing.assert_array_equal(
        frame[["score", "weight"]][:3], [[1, 1.5], [np.nan, 2.5], [3, np.nan]]
    )
    assert data.covariates.to_dict("list") == {
        "arm": ["placebo", "drug"],
        "sex": ["male", "female"],
    }


@pytest.mark.slow
def test_a_workspace_of_r_may_hold_both_tables():
    data = read(WRITTEN / "both.RData", WRITTEN / "both.RData")
    assert data.covariates["age"].to_dict() == {"a": 31, "Zoë": 45}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["matrix.rds", "list.rds"])
def test_a_matrix_of_r_with_a_column_for_each_subject(name):
    curves = read(WRITTEN / name).curves
    assert (curves.ids, curves.times.tolist()) == (("boy1", "boy2"), [1, 1.5, 2] * 2)
    assert curves.values.ravel().tolist() == [76, 80, 88, 75, 81, 86]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sav", "zsav", "dta"])
def test_value_labels_and_declared_missing_values(kind):
    table = pd.DataFrame(
        {"id": [1, 1, 1, 2, 2, 2], "visit": [1, 2, 3] * 2, "sex": [1] * 3 + [2] * 3}
    )
    labels = {
        "visit": {1: "Baseline", 2: "Week 2", 3: "Week 12"},
        "sex": {1: "male", 2: "female"},
        "pain": {k: f"grade {k}" for k in range(6)},
    }
    if kind == "dta":
        table["pain"] = pd.Series([5, "a", 1, 4, 3, 0], dtype=object)
        options = {"missing_user_values": {"pain": ["a"]}}
    else:
        table["pain"] = [5, 8, 1, 4, 3, 0]
        options = {"missing_ranges": {"pain": [{"lo": 7, "hi": 9}]}, "compress": kind == "zsav"}
    write = pyreadstat.write_dta if kind == "dta" else pyreadstat.write_sav
    write(table, f"trial.{kind}", variable_value_labels=labels, **options)
    data = read(f"trial.{kind}", covariates=["sex"])
    rows = [["1", 0, 5], ["1", 12, 1], ["2", 0, 4], ["2", 2, 3], ["2", 12, 0]]
    assert data.curves.to_frame().to_numpy().tolist() == rows
    assert data.covariates["sex"].tolist() == ["male", "female"]


def cell_array(items):
    return np.fromiter(items, dtype=object)


RAGGED = [curve[: 6 - k % 2] for k, curve in enumerate(VALUES)]
RECORDS = np.array(
    [(f"P{k}", curve, np.arange(len(curve)) * 1.0) for k, curve in enumerate(RAGGED)],
    dtype=[("id", object), ("angles", object), ("time", object)],
)


@pytest.mark.slow
@pytest.mark.parametrize("save", [savemat, hdf5storage.savemat], ids=["v7", "v7.3"])
@pytest.mark.parametrize(
    "variables",
    [
        {"trials": cell_array(RAGGED), "fs": 100.0},
        {"trials": cell_array(curve.T for curve in RAGGED)},
        {"study": {"data": {"trials": cell_array(RAGGED)}, "note": "May"}},
        {"people": RECORDS},
    ],
    ids=["cells", "time last", "struct", "struct array"],
)
def test_matlab_curves_of_unequal_length(save, variables):
    save("m.mat", variables)
    curves = read("m.mat").curves
    assert np.diff(curves.offsets).tolist() == [6, 5, 6, 5]
    assert curves.ids[0] == ("P0" if "people" in variables else "1")
    np.testing.assert_array_equal(curves.values, np.concatenate(RAGGED))


@pytest.mark.parametrize(
    "order", [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)]
)
def test_the_lengths_of_times_and_labels_show_the_order_of_the_axes(order):
    np.savez("a.npz", X=VALUES.transpose(order), time=np.arange(6) * 2, labels=[*"abab"])
    data = read("a.npz")
    np.testing.assert_array_equal(data.curves.values, VALUES.reshape(-1, 2))
    assert (data.curves.times[5], data.truth.tolist()) == (10, [*"abab"])


def test_stated_axes_and_arrays_replace_the_guesses():
    np.savez("a.npz", large=np.ones((9, 9)), small=VALUES[..., 0].T)
    curves = read("a.npz", sheet="small", axes=["time", "subject"]).curves
    np.testing.assert_array_equal(curves.values.ravel(), VALUES[..., 0].ravel())
    with pytest.raises(InputError, match=r"no array 'tiny'.*'large', 'small'"):
        read("a.npz", sheet="tiny")
    with pytest.raises(InputError, match=r"shape \(9, 9\), which does not suit the axes"):
        read("a.npz", axes=["subject", "coordinate", "time"])


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize(
    "write",
    [
        lambda file: np.save(file, cell_array([Trap()])),
        lambda file: np.savez(file, X=cell_array([Trap()])),
        lambda file: pickle.dump(Trap(), file),
    ],
)
def test_nothing_is_unpickled(write):
    with open("data.npy", "wb") as file:
        write(file)
    with pytest.raises(InputError, match="could run code"):
        read("data.npy")
    assert not Path("unpickled").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "reader", "library"),
    [
        ("spss", "spss", "pyreadstat"),
        ("rds", "r", "rdata"),
        ("matlab 7.3", "matlab", "h5py"),
        ("c3d", "c3d", "ezc3d"),
    ],
)
def test_a_missing_library_gets_its_install_command(monkeypatch, kind, reader, library):
    path = WRITERS[kind](Path(), VALUES)
    path = next(path.iterdir()) if path.is_dir() else path
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f"python -m pip install {library}"):
        resolve(Reader, reader).read(DataFile(path, path.name))
