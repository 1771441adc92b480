from datetime import datetime, time, timedelta
from decimal import Decimal
from zipfile import ZipFile

import pandas as pd
import pytest
from openpyxl import Workbook

from srcframe import InputError
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset

pytestmark = pytest.mark.filterwarnings("error")
HEADER = ["subject", "time", "x"]


def workbook(path, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def read(path, **options):
    return read_dataset(DataFiles(curves=path.name, **options), path.parent)


def rows_of(path, **options):
    return read(path, **options).curves.to_frame().to_numpy().tolist()


def test_a_workbook_is_read_as_it_looks(tmp_path):
    path = tmp_path / "c.xlsx"
    rows = [["Study"], [], ["Subject ", "TIME", "x"], [7, 0, 1.234], [], ["NA", 1, "2.5"]]
    book = workbook(path, notes=[["About this study"]], data=rows)
    book["data"]["A4"].number_format = "000"
    book.save(path)
    assert rows_of(path) == [["007", 0, 1.234], ["NA", 1, 2.5]]


def test_the_decimal_option_spares_true_numbers(tmp_path):
    workbook(path := tmp_path / "c.xlsx", data=[HEADER, ["a", 0, 1.234], ["a", 1, "2,5"]])
    assert rows_of(path, decimal=",") == [["a", 0, 1.234], ["a", 1, 2.5]]


@pytest.mark.parametrize(
    ("cell", "restored"),
    [
        (datetime(2024, 2, 1, 9, 30), datetime(2024, 2, 1, 9, 30)),
        (time(9, 30), "09:30:00"),
        (timedelta(hours=30), "30:00:00"),
    ],
)
def test_typed_times_in_cells_and_headers(tmp_path, cell, restored):
    path = tmp_path / "c.xlsx"
    workbook(path, long=[HEADER, ["a", cell, 1]], wide=[["subject", cell], ["a", 1]])
    assert rows_of(path) == rows_of(path, layout="wide", sheet="wide") == [["a", restored, 1]]


def test_sheets_are_found_by_their_columns_or_named(tmp_path):
    path = tmp_path / "c.xlsx"
    people = [["subject", "age"], [1, 40]]
    workbook(path, people=people, one=[HEADER, [1, 0, 1]], two=[HEADER, [1, 0, 2]])
    with pytest.raises(InputError, match=r"'one', 'two'.*`sheet`"):
        read(path)
    with pytest.raises(InputError, match="no sheet 'three'"):
        read(path, sheet="three")
    dataset = read(path, sheet="Two", subjects="c.xlsx", covariates="age")
    assert dataset.curves.values == 2
    assert dataset.covariates["age"].to_dict() == {"1": 40}


def test_a_formula_needs_its_result(tmp_path):
    path = tmp_path / "c.xlsx"
    workbook(path, data=[HEADER, ["a", 0, 1], ["a", 1, "=1+1"], ["a", 2, 3]])
    with pytest.raises(InputError, match="cell C3 has a formula but no result"):
        read(path)
    with ZipFile(path) as old, ZipFile(saved := tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</f>", b"</f><v>2</v>"))
    assert rows_of(saved) == [["a", 0, 1], ["a", 1, 2], ["a", 2, 3]]


def test_an_error_cell_is_located(tmp_path):
    workbook(path := tmp_path / "c.xlsx", data=[HEADER, ["a", 0, 1], [], ["a", 1, "#DIV/0!"]])
    with pytest.raises(InputError, match="sheet 'data', row 4, column 'x': '#DIV/0!'"):
        read(path)


def test_parquet_keeps_types_and_its_index(tmp_path):
    stamp = pd.Timestamp("2024-06-01 12:00", tz="Asia/Tokyo")
    table = pd.DataFrame({"subject": [2**60 + 1, 5], "time": stamp, "x": [Decimal("1.234"), 2]})
    table = table.assign(x=table["x"].map(Decimal), dose=pd.Categorical(["1", "2"]), age=["3", "4"])
    table.set_index("subject").to_parquet(path := tmp_path / "c.parquet")
    dataset = read(path, covariates=["dose", "age"])
    assert dataset.curves.ids == (str(2**60 + 1), "5")
    assert dataset.curves.values.tolist() == [[1.234], [2]]
    assert str(dataset.curves.to_frame()["time"][0]) == str(stamp)
    assert dataset.covariates.to_dict("list") == {"dose": ["1", "2"], "age": [3, 4]}


def test_parquet_with_a_leftover_index_and_a_bad_value(tmp_path):
    table = pd.DataFrame({"subject": "a", "time": [0, 1, 2], "x": 1.0}, index=[7, 3, 4])
    table.to_parquet(path := tmp_path / "c.parquet")
    assert read(path).curves.coordinates == ("x",)
    table.assign(x=[1, float("inf"), 2]).to_parquet(path)
    with pytest.raises(InputError, match=r"c\.parquet, row 2, column 'x'"):
        read(path)


@pytest.mark.parametrize("writer", ["to_excel", "to_parquet"])
def test_a_truncated_file_gets_a_message(tmp_path, writer):
    getattr(pd.DataFrame([["a", 0, 1]], columns=HEADER), writer)(path := tmp_path / "c.xlsx")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="is damaged"):
        read(path)
