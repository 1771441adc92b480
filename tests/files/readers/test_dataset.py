import subprocess
import sys

import pytest
from pydantic import ValidationError

from srcframe import InputError, SrcframeWarning
from srcframe._data.covariates import Encoding
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset

pytestmark = pytest.mark.filterwarnings("error")
CURVES = "subject,time,x\n01,0,1\n02,0,2\n03,0,3\n"
SUBJECTS = "Subject,Age,site,label\n03,50,1,b\n01,30,2,a\n02,41,2,a\n"


@pytest.fixture
def read(tmp_path):
    def read(subjects=SUBJECTS, curves=CURVES, **options):
        (tmp_path / "c.csv").write_text(curves)
        if subjects is not None:
            (tmp_path / "s.csv").write_text(subjects)
            options["subjects"] = "s.csv"
        return read_dataset(DataFiles(curves="c.csv", **options), tmp_path)

    return read


def test_subjects_come_in_the_order_of_the_curves(read):
    dataset = read(covariates=["age", "site"], categorical="site", truth="label")
    assert tuple(dataset.covariates.index) == tuple(dataset.truth.index) == dataset.curves.ids
    assert dataset.covariates["age"].tolist() == [30, 41, 50]
    assert dataset.truth.tolist() == ["a", "a", "b"]
    assert Encoding.learn(dataset.covariates, dataset.curves.ids).terms == ("age", "site[2]")


def test_covariates_may_be_in_the_curves_file(read):
    curves = "subject,time,x,age,label\na,0,1,30,0\na,1,2,,0\nb,0,3,40,1\nb,1,4,40.0,1\n"
    dataset = read(None, curves, covariates="age", truth="label")
    assert dataset.curves.coordinates == ("x",)
    assert dataset.covariates["age"].to_dict() == {"a": 30, "b": 40}
    with pytest.raises(InputError, match="line 5, column 'age': '41' differs"):
        read(None, curves.replace("40.0", "41"), covariates="age")


def test_a_copy_of_the_truth_is_no_coordinate(read):
    curves = "subject,time,x,label\n01,0,1,0\n02,0,2,0\n03,0,3,1\n"
    assert read(curves=curves, truth="label").curves.coordinates == ("x",)


def test_missing_covariates_are_the_users_choice(read):
    subjects = SUBJECTS.replace("30,2", "NA,")
    options = {"covariates": ["age", "site"], "categorical": "site", "truth": "label"}
    with pytest.raises(InputError, match=r"s\.csv.*'age' is missing for '01'.*missing_covariates"):
        read(subjects, **options)
    with pytest.warns(SrcframeWarning, match="'01'.*Filled in"):
        imputed = read(subjects, missing_covariates="impute", **options)
    assert imputed.covariates.loc["01"].tolist() == [45.5, "1"]
    with pytest.warns(SrcframeWarning, match="'01'.*left out"):
        dropped = read(subjects, missing_covariates="drop", **options)
    assert dropped.curves.ids == tuple(dropped.truth.index) == ("02", "03")


def test_unmatched_subjects_are_the_users_choice(read):
    subjects = SUBJECTS.replace("01", "1")
    message = r"in c\.csv but not in s\.csv: '01'.*in s\.csv but not in c\.csv: '1'"
    with pytest.raises(InputError, match=message):
        read(subjects)
    with pytest.warns(SrcframeWarning, match=message):
        dataset = read(subjects, covariates="age", unmatched_subjects="drop")
    assert dataset.curves.ids == tuple(dataset.covariates.index) == ("02", "03")


@pytest.mark.parametrize(
    ("subjects", "options", "message"),
    [
        (SUBJECTS + "01,30,2,a\n", {}, "more than once: '01'"),
        (SUBJECTS.replace("41", "4l"), {"covariates": "age"}, "line 4, column 'Age'.*categorical"),
        (SUBJECTS, {"covariates": "sight"}, "no column 'sight'"),
        (SUBJECTS.replace(",b", ","), {"truth": "label"}, "missing for '03'"),
        (
            "subject,age\n01,\n02,\n03,\n",
            {"covariates": "age", "missing_covariates": "impute"},
            "nothing to go on",
        ),
    ],
)
def test_bad_subjects_get_a_message(read, subjects, options, message):
    with pytest.raises(InputError, match=message):
        read(subjects, **options)


def test_an_absent_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "curves.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'curves\.csv'"):
        read_dataset(DataFiles(curves="curve.csv"), tmp_path)


def test_numbers_are_names_and_windows_paths_work(tmp_path):
    source = DataFiles(curves="in\\c.csv", subjects="s.csv", values=[2020, 1.5], truth=7)
    assert (source.values, source.truth) == (["2020", "1.5"], "7")
    assert source.paths(tmp_path) == [tmp_path / "in" / "c.csv", tmp_path / "s.csv"]
    assert DataFiles(**source.model_dump()) == source


def test_a_categorical_column_that_is_no_covariate_is_refused(tmp_path):
    with pytest.raises(InputError, match="'x' is under `categorical`; list it under `covariates`"):
        read_dataset(DataFiles(curves="c.csv", categorical="x"), tmp_path)


@pytest.mark.parametrize("options", [{"encoding": "hex"}, {"separator": "ab"}, {"values": []}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValidationError, match=next(iter(options))):
        DataFiles(curves="c.csv", **options)


def test_the_options_load_without_pandas():
    code = "import sys, srcframe._files.spec.source; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
