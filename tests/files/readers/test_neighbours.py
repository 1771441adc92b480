import numpy as np
import pandas as pd
import pytest
import yaml

from srcframe import InputError, SrcframeWarning
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset
from srcframe._runs.data import input_files
from srcframe._runs.run import run

IDS = ["007", "NA", "c", "d"]


@pytest.fixture
def folder(tmp_path):
    subjects = pd.DataFrame({"subject": IDS, "km": [0, 1, 10, 12], "age": [1, 2, None, 4]})
    subjects[::-1].to_csv(tmp_path / "subjects.csv", index=False)
    curves = pd.DataFrame({"subject": np.repeat(IDS, 8), "time": np.tile(range(8), 4)})
    curves["x"] = np.random.default_rng(0).normal(size=32)
    curves.to_csv(tmp_path / "curves.csv", index=False)
    curves.merge(subjects[["subject", "km"]]).to_csv(tmp_path / "both.csv", index=False)
    return tmp_path


def pairs_in(folder, text, **options):
    (folder / "pairs.csv").write_text(text)
    source = DataFiles(curves="curves.csv", neighbours="pairs.csv", **options)
    assert folder / "pairs.csv" in input_files(source, folder)
    return read_dataset(source, folder).neighbours


@pytest.mark.parametrize("text", ["a,b\n007,NA\nc,d\n", ";subject;neighbour\n0;007;NA\n1; c;d\n"])
def test_pairs_are_read_as_text(folder, text):
    assert pairs_in(folder, text) == [("007", "NA"), ("c", "d")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("007,NA\nc,d\n", "where its header should be"),
        ("a,b,weight\nc,d,1\n", "as two columns"),
        ("a,b\nc,d\nc,7\n", "line 3, column 'b': '7' is not a subject"),
        ("a,b\nc,\n", "line 2, column 'b': the empty cell"),
    ],
)
def test_a_bad_file_is_refused(folder, text, message):
    with pytest.raises(InputError, match=message):
        pairs_in(folder, text)


def test_dropped_subjects_take_their_pairs_along(folder):
    options = {"subjects": "subjects.csv", "covariates": "age", "missing_covariates": "drop"}
    with pytest.warns(SrcframeWarning, match="missing for 'c'"):
        assert pairs_in(folder, "a,b\nc,d\nd,NA\n", **options) == [("d", "NA")]
    with pytest.warns(SrcframeWarning, match="left out: 'z'"):
        assert pairs_in(folder, "a,b\nc,d\nd,z\n", unmatched_subjects="drop") == [("c", "d")]


@pytest.mark.parametrize(
    "files", [{"curves": "curves.csv", "subjects": "subjects.csv"}, {"curves": "both.csv"}]
)
def test_the_nearest_by_position(folder, files):
    data = read_dataset(DataFiles(**files, neighbours={"nearest": 1, "by": "km"}), folder)
    assert data.neighbours == [("007", "NA"), ("c", "d")]
    assert data.curves.coordinates == ("x",)


@pytest.mark.parametrize(
    "data",
    [
        {"neighbours": "pairs.csv"},
        {"subjects": "subjects.csv", "neighbours": {"nearest": 1, "by": ["km"]}},
    ],
)
@pytest.mark.slow
def test_the_written_spec_repeats_the_run(folder, data):
    (folder / "pairs.csv").write_text("a,b\nc,d\n")
    model = {"warp": "none", "n_starts": 1, "preprocess": "derivative"}
    spec = {"data": {"curves": "curves.csv", **data}, "model": model}
    (folder / "spec.yaml").write_text(yaml.safe_dump(spec))
    first = run(folder / "spec.yaml", folder / "out")
    written = folder / "out" / "spec.yaml"
    assert yaml.safe_load(written.read_bytes())["model"]["allocation"]["name"] == "potts"
    assert run(written, folder / "again")["log_likelihood"] == first["log_likelihood"]
