"""The label of the time axis."""

import pickle

import pandas as pd
import pytest

from srcframe import Curves
from srcframe._data.time_format import TimeFormat


def test_a_long_table_gives_the_name_of_its_time_column():
    table = pd.DataFrame({"subject": "a", "Age (years)": [1, 2], "kg": [9.0, 12.0]})
    curves = Curves.from_frame(table, time="age (years)")
    assert curves.time_format.label == "Age (years)"
    assert pickle.loads(pickle.dumps(curves.take([0]))).time_format.label == "Age (years)"
    assert curves.time_format == TimeFormat()
    assert list(curves.to_frame()) == ["subject", "time", "kg"]


@pytest.mark.parametrize(
    ("headers", "label"),
    [
        (["0 min", "30 min"], "time (min)"),
        (["Week 1", "Week 2"], "time (weeks)"),
        (["age_1", "age_2"], "age"),
        (["2024-01-01", "2024-02-01"], "date"),
        (["y_1", "y_2"], "time"),
        ([1, 2], "time"),
    ],
)
def test_a_wide_table_gives_the_unit_of_its_headers(headers, label):
    table = pd.DataFrame([["a", 1.0, 2.0]], columns=["subject", *headers])
    assert Curves.from_wide(table).time_format.label == label
