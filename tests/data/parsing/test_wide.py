import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from srcframe import Curves, InputError, SrcframeWarning

pytestmark = pytest.mark.filterwarnings("error")


def read(headers, **options):
    cells = [["a", *range(1, len(headers) + 1)]]
    return Curves.from_wide(pd.DataFrame(cells, columns=["subject", *headers]), **options)


@pytest.mark.parametrize(
    ("headers", "times", "name"),
    [
        ([0, 1.5], [0, 1.5], "value"),
        (["-1", "1e-3"], [-1, 0.001], "value"),
        (["0,5", "1"], [0.5, 1], "value"),
        (["Week 2", "week_10"], [2, 10], "Week"),
        (["1 week", "2 weeks"], [1, 2], "week"),
        (["co2_1", "co2_2.5"], [1, 2.5], "co2"),
        (["day-1", "day-2"], [1, 2], "day"),
        (["day-1", "day0"], [-1, 0], "day"),
        (["mar_1", "mar_2"], [1, 2], "mar"),
        (["1970-01-02", "1970-01-03"], [86400, 172800], "value"),
        (["Jan 1970", "Feb 1970"], [0, 31 * 86400], "value"),
        (["bp_1970-01-01", "bp_1970-01-02"], [0, 86400], "bp"),
        (["8:00", "8:30"], [28800, 30600], "value"),
    ],
)
def test_times_come_from_the_headers(headers, times, name):
    curves = read(headers)
    assert curves.times.tolist() == times
    assert curves.values.tolist() == [[1], [2]]
    assert curves.coordinates == (name,)


def test_labels_are_coordinates():
    assert read(["x_1", "y_1", "y_2", "x_2"]).values.tolist() == [[1, 2], [4, 3]]
    chosen = read(["x_1", "y_1", "z_1", "x_2", "age"], values=["y", "x"], ignore="age")
    assert_array_equal(chosen.values, [[2, 1], [np.nan, 4]])
    assert read([0, 1], values="height").coordinates == ("height",)


def test_a_pivoted_frame_gives_the_curves_back():
    curves = Curves.from_arrays(np.arange(12).reshape(2, 3, 2), [0, 0.5, 4], ["a", "b"])
    pivoted = curves.to_frame().pivot(index="subject", columns="time")
    pd.testing.assert_frame_equal(Curves.from_wide(pivoted).to_frame(), curves.to_frame())


def test_a_repeated_visit_is_a_replicate():
    with pytest.warns(SrcframeWarning, match="twice"):
        assert read(["1", "1.0"]).values.tolist() == [[1], [2]]


@pytest.mark.parametrize(
    ("headers", "options", "message"),
    [
        (["final", "week1"], {}, "'final' holds no time.*ignore"),
        (["hip1", "hip7", "knee2"], {}, "'hip', 'knee', at different times"),
        (["t-2", "t-1"], {}, "minus sign"),
        (["01/02/2024", "01/03/2024"], {}, "day_first"),
        (["x_1", "y_1"], {"values": ["z"]}, "labels 'x', 'y'"),
        ([], {}, "no column of values"),
    ],
)
def test_doubtful_headers_get_a_message(headers, options, message):
    with pytest.raises(InputError, match=message):
        read(headers, **options)


def test_bad_cells_and_repeated_subjects_are_named():
    table = pd.DataFrame({"subject": ["a", "b"], "t1": [1, 2], "t2": [3, "lost"]})
    with pytest.raises(InputError, match="row 1, column 't2': 'lost'"):
        Curves.from_wide(table)
    with pytest.raises(InputError, match="more than once: 'a'"):
        Curves.from_wide(table.assign(subject="a", t2=0))
