import csv
import json

import numpy as np
import pandas as pd
import pytest

from srcframe._files.output.writers import write_csv, write_json


def written(table, tmp_path):
    write_csv(table, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+2", "@SUM(A1)", "\t=1", "\r=1", " =1", "'=1"])
def test_formulas_become_text_in_cells_and_headers(tmp_path, text, dtype):
    table = pd.DataFrame({"subject": pd.Series([text, "b"], dtype=dtype), text: [-1.5, 2.0]})
    before = table.copy()
    rows = [["subject", "'" + text], ["'" + text, "-1.5"], ["b", "2.0"]]
    assert written(table, tmp_path) == rows
    assert table.equals(before)


def test_other_text_and_numbers_stay_as_they_are(tmp_path):
    ids = ["007", "1e3", "NA", "Zoë", "-1", "a=b", "<script>", "'t Hooft", 'a,"b"\nc', -2]
    table = pd.DataFrame({"subject": ids, "x": -1 / 3})
    assert written(table, tmp_path)[1:] == [[str(each), repr(-1 / 3)] for each in ids]


def test_text_is_quoted_where_a_spreadsheet_might_split_it(tmp_path):
    write_csv(pd.DataFrame({"subject": ["a;=1+1"], "x": [1.0]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().splitlines()[1] == '"a;=1+1",1.0'


def test_json_is_strict(tmp_path):
    content = {"a": np.array([1.0, np.nan]), "b": (np.int64(2), np.True_, -np.inf), 3: "Zoë"}
    write_json(content, tmp_path / "summary.json")
    found = json.loads((tmp_path / "summary.json").read_bytes())
    assert found == {"a": [1.0, None], "b": [2, True, None], "3": "Zoë"}


def test_numbers_are_written_as_pandas_writes_them_in_any_number_of_parts(tmp_path, monkeypatch):
    monkeypatch.setattr("srcframe._files.output.writers._ROWS_AT_A_TIME", 4)
    values = [0.0, -0.0, np.nan, np.inf, 1e-5, 1e16, 5e-324, 0.1 + 0.2, 1e-5, 3.0]
    table = pd.DataFrame({"x": values, "n": range(10), "y": values[::-1]}, index=[7] * 10)
    for rows in (table, table[["x"]], table[:0]):
        write_csv(rows, tmp_path / "table.csv")
        assert (tmp_path / "table.csv").read_text() == rows.to_csv(index=False, lineterminator="\n")
