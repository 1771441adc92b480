"""Folders and patterns, with a file for each subject or trial."""

from dataclasses import replace
from pathlib import Path

import pytest

from srcframe import InputError, SrcframeWarning, read
from srcframe._data import limits
from srcframe._files.output.folder import OutputFolder
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset
from srcframe._input.roles.file_names import guess_file_names

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(*names, text="time,x\n0,{k}\n1,0.5\n2,0.25\n"):
    for k, name in enumerate(names):
        path = Path("in", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.format(k=k), encoding="utf-8")


def by_spec(curves="in", **options):
    return read_dataset(DataFiles(curves=curves, **options), Path())


def firsts(curves):
    """The subject, the trial if there is one, and the number of each curve's file."""
    frame = curves.to_frame()
    return frame[frame["time"] == 0].drop(columns="time").to_numpy().tolist()


def test_files_are_named_after_their_subjects_and_clutter_is_passed_over():
    write("S10.csv", "S2.csv", "Zoë.CSV", "._S2.csv", "~$S2.csv", "README.txt", "plot.png")
    OutputFolder(Path("in/results"), "run").write({"a.csv": lambda path: path.write_text("a")})
    assert firsts(by_spec().curves) == [["S2", 1], ["S10", 0], ["Zoë", 2]]


def test_patterns_and_fields():
    write("old/A_1.csv", "old/A_2.csv", "young/B_b_1.csv", "young/B_b_1.txt")
    data = by_spec("in/**/*.csv", file_names="{age}/{subject}_{n}", trial="n", truth="age")
    assert firsts(data.curves) == [["A", "1", 0], ["A", "2", 1], ["B_b", "1", 2]]
    assert data.truth.to_dict() == {"A": "old", "B_b": "young"}
    assert by_spec("in/*/*_1.csv").curves.ids == ("A_1", "B_b_1")


def test_files_of_one_name_are_told_apart_by_their_folders():
    write("a/walk.csv", "b/walk.csv")
    assert by_spec().curves.ids == ("a/walk", "b/walk")
    assert read("in").curves.ids == ("a", "b")


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("S01 S02", "{subject}"),
        ("S01_ik S02_ik", "{subject}_ik"),
        ("S01_walk1 S01_walk2 S02_walk1", "{subject}_walk{trial}"),
        ("ann-Trial_01_ik ann-Trial_02_ik bob-Trial_01_ik", "{subject}-Trial_{trial}_ik"),
        ("sub-01_run-1 sub-01_run-2 sub-02_run-1", "{subject}_run-{trial}"),
        ("P1T1 P1T2 P2T1", "{subject}T{trial}"),
        ("S1_1 S1_2 S2_1", "{subject}_{trial}"),
        ("S1_fast S1_slow S2_fast", "{subject}_{trial}"),
        ("control_01 control_02 patient_01", "{subject}"),
        ("2024-01-30 2024-01-31 2024-02-01", "{subject}"),
        ("site1_1 site1_2 site1_3 site2_4 site2_5 site2_6", "{subject}"),
        ("m1DLC_resnet50_1000 m2DLC_resnet50_1000", "{subject}DLC_resnet50_1000"),
        ("S01_walk1 S01_walk2", "{subject}"),
        ("S1/walk1 S1/walk2 S2/walk1", "{subject}/{trial}"),
        ("S1/ik/S1_a S1/ik/S1_b S2/ik/S2_a", "{subject}/*/{trial}"),
        ("S1/a/ik S1/b/ik S2/a/ik", "{subject}/{trial}/*"),
        ("ill/S1 ill/S2 well/S3", "{group}/{subject}"),
    ],
)
def test_what_names_say_is_guessed(names, pattern):
    assert guess_file_names([f"{name}.mot" for name in names.split()]) == pattern


def test_guessed_trials_are_read():
    write("S1_walk1.csv", "S1_walk2.csv", "S2_walk1.csv")
    assert firsts(read("in").curves) == [["S1", "1", 0], ["S1", "2", 1], ["S2", "1", 2]]


def test_ids_in_the_files_are_kept_and_their_files_become_trials():
    text = "patient,time,x\n{0},0,{1}\n{0},1,0.5\n{0},2,0.25\n"
    write("one.csv", text=text.format("a", 1))
    write("two.csv", text=text.format("b", 2))
    assert firsts(read("in").curves) == [["a", 1], ["b", 2]]
    write("three.csv", text=text.format("a", 3))
    assert firsts(read("in").curves) == [["a", "one", 1], ["a", "three", 3], ["b", "two", 2]]


@pytest.mark.filterwarnings("ignore:.*leaves out the columns")
@pytest.mark.parametrize(
    "text", ["time,x,unit\n0,{k},mm\n1,7,mm\n2,3,mm\n", "sample,x\n0,{k}\n1,7\n2,3\n"]
)
def test_units_and_samples_are_no_ids(text):
    write("a.csv", "b.csv", text=text)
    assert firsts(read("in").curves) == [["a", 0], ["b", 1]]


def test_files_without_times_count_their_rows():
    write("a.csv", "b.csv", text="x,y\n{k},1.5\n7,0.5\n3,0.25\n")
    assert firsts(read("in").curves) == [["a", 0, 1.5], ["b", 1, 1.5]]


def test_columns_are_matched_by_name_whatever_the_separator():
    write("a.csv", text="time,x,y\n0,1,2\n")
    write("b.csv", text="Y;Time;X\n4;0;3\n")
    write("c.csv", text="time,x\n0,5\n")
    with pytest.warns(SrcframeWarning, match="'y' are not in every file.*'c.csv'"):
        values = by_spec().curves.values
    assert str(values.tolist()) == "[[1.0, 2.0], [3.0, 4.0], [5.0, nan]]"


def test_a_table_of_subjects_may_lie_in_the_folder():
    write("a.csv", "b.csv", "c.csv")
    write("people.csv", text="subject,age\na,3\nb,4\nc,6\n")
    assert read("in", "in/people.csv").covariates["age"].to_dict() == {"a": 3, "b": 4, "c": 6}
    with pytest.warns(SrcframeWarning, match="other columns.*'people.csv'"):
        assert read("in").curves.ids == ("a", "b", "c")


def test_files_that_are_not_read_are_named():
    write("a_1.csv", "b_1.csv", "c.csv", "d.tsv")
    with pytest.warns(SrcframeWarning) as caught:
        assert by_spec(file_names="{subject}_1").curves.ids == ("a", "b")
    assert ["'d.tsv'" in str(caught[0].message), "'c.csv'" in str(caught[1].message)] == [True] * 2


def test_a_bad_cell_is_located_in_its_file():
    write("a.csv")
    write("deep/b.csv", text="time,x\n0,1\n1,oops\n")
    with pytest.raises(InputError, match=r"deep/b\.csv, line 3, column 'x': 'oops'"):
        by_spec()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curves": "in/*.mot"}, "No file was found in"),
        ({"file_names": "{subject}_{trial}"}, "no file is named like"),
        ({}, "have other columns. Choose files of one kind"),
    ],
)
def test_refusals(options, message):
    write("a.csv")
    write("b.csv", text="time,force\n0,1\n")
    with pytest.raises(InputError, match=message):
        by_spec(**options)


@pytest.mark.parametrize(("name", "most"), [("FILES", 2), ("FILE_BYTES", 50), ("CELLS", 20)])
def test_limits_hold_for_all_the_files_together(monkeypatch, name, most):
    write("a.csv", "b.csv", "c.csv")
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=most))
    assert len(by_spec("in/[ab].csv").curves) == 2
    with pytest.raises(InputError, match=f"but the limit is {most}"):
        by_spec()
