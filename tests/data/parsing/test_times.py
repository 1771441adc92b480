import json
from datetime import date, time, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srcframe import Curves, InputError, SrcframeWarning
from srcframe._data.time_format import TimeFormat

pytestmark = pytest.mark.filterwarnings("error")
JANUARY_31 = 1_706_659_200
DAY = 86_400


def read(times, **options):
    table = pd.DataFrame({"subject": range(len(times)), "time": times, "x": 1.0})
    return Curves.from_frame(table, **options)


@pytest.mark.parametrize(
    "times",
    [
        ["2024-01-31", "2024-02-01"],
        ["2024/1/31", "2024/2/1"],
        ["31.01.2024", "01.02.2024"],
        ["1/31/2024", "2/1/2024"],
        ["1/31/24", "2/1/24"],
        ["31-Jan-24", "1-Feb-24"],
        ["31JAN2024", "01FEB2024"],
        ["January 31st, 2024", "Feb 1, 2024"],
        ["2024-01-31T00:00:00", "2024-01-31 24:00"],
        ["1/31/2024 12:00 AM", "2/1/2024 12:00:00 am"],
        [date(2024, 1, 31), date(2024, 2, 1)],
        pd.period_range("2024-01-31", periods=2),
        pd.date_range("2024-01-31", periods=2),
    ],
)
def test_dates_in_any_form_are_on_one_clock(times):
    curves = read(times)
    assert curves.times.tolist() == [JANUARY_31, JANUARY_31 + DAY]
    assert curves.to_frame()["time"].astype(str).tolist() == ["2024-01-31", "2024-02-01"]


def test_day_and_month_in_doubt_need_the_option():
    times = ["01/02/2024", "03/02/2024"]
    with pytest.raises(InputError, match=r"row 0.*'01/02/2024' is ambiguous.*day_first"):
        read(times)
    assert np.diff(read(times, day_first=True).times) == 2 * DAY
    assert np.diff(read(times, day_first=False).times) == 60 * DAY


def test_dates_without_separators_are_numbers_unless_stated():
    with pytest.warns(SrcframeWarning, match="date_format"):
        assert read([20240131]).times == 20240131
    assert read([20240131], date_format="%Y%m%d").times == JANUARY_31


@pytest.mark.parametrize("times", [[2460340.5, 2460340.500001], [1706659200, 1706659200.001]])
def test_julian_days_and_epoch_seconds_are_exact(times):
    assert read([repr(t) for t in times]).to_frame()["time"].tolist() == times


@pytest.mark.parametrize(
    ("times", "seconds", "restored"),
    [
        (["9:05", "14:30"], [32700, 52200], ["09:05:00", "14:30:00"]),
        (["12:30 AM", "12:30 PM"], [1800, 45000], ["00:30:00", "12:30:00"]),
        (["-0:00:01", "36:00:00"], [-1, 129600], ["-00:00:01", "36:00:00"]),
        (["1:30.5", "1:31"], [90.5, 91], ["00:01:30.500", "00:01:31.000"]),
        ([time(1), time(2, 0, 3)], [3600, 7203], ["01:00:00", "02:00:03"]),
        ([timedelta(hours=30)], [108000], [timedelta(hours=30)]),
    ],
)
def test_clock_times_and_durations(times, seconds, restored):
    curves = read(times)
    assert curves.times.tolist() == seconds
    assert curves.to_frame()["time"].tolist() == restored


def test_clock_times_that_may_pass_midnight_get_a_warning():
    with pytest.warns(SrcframeWarning, match="midnight"):
        Curves.from_arrays([[1, 2, 3]], ["23:00", "00:00", "01:00"])


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC", "-03:30"])
def test_zones_survive_saving_and_a_change_of_clocks(zone):
    stamps = pd.date_range("2024-03-31", periods=4, freq="h", tz=zone)
    curves = read(stamps)
    assert np.diff(curves.times).tolist() == [3600] * 3
    saved = TimeFormat.from_json(json.loads(json.dumps(curves.time_format.to_json())))
    assert list(map(str, saved.restore(curves.times))) == list(map(str, stamps))


def test_offsets_in_text_are_applied():
    same = read(["2024-01-31T05:30+05:30", "2024-01-31 06:30:00.25+0530"])
    assert same.times.tolist() == [JANUARY_31, JANUARY_31 + 3600.25]
    assert same.time_format.zone == "+05:30"
    mixed = read(["2024-01-31T00:00Z", "2024-01-30T19:00-05:00"])
    assert mixed.times.tolist() == [JANUARY_31] * 2
    assert mixed.time_format.zone == "UTC"


def test_times_in_between_and_gaps_are_restored():
    between = TimeFormat("date").restore([JANUARY_31 + DAY / 3, np.nan])
    assert between[0] == pd.Timestamp("2024-01-31 08:00")
    assert pd.isna(between[1])
    assert TimeFormat("clock").restore([1 / 3, np.nan]).tolist() == ["00:00:00.333333", None]


def test_times_on_another_clock_are_refused():
    TimeFormat("date", "UTC").require_same_clock(TimeFormat("date", "Asia/Tokyo"))
    with pytest.raises(InputError, match="are numbers, but the model was fitted to dates"):
        TimeFormat("date").require_same_clock(TimeFormat())


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2024-01-31", "2024-02-30", "2024-03-01"], "row 1.*'2024-02-30'"),
        (["31/01/2024", "30/01/2024", "01/31/2024"], "row 2"),
        (["2024-01-31", "2024-02-01", "5"], "row 2"),
        (["2024-01-31", "today"], "row 1"),
        (["1", "2", "week 3"], "row 2"),
        (["24-01-15", "24-01-16"], "ambiguous"),
        (["59:59", "1:00:00"], "H:MM:SS"),
        (["13:00 PM"], "past 12"),
        (["2024-01-31 10:00Z", "2024-01-31 11:00"], "row 1.*no time zone"),
    ],
)
def test_doubtful_times_get_a_message(times, message):
    with pytest.raises(InputError, match=message):
        read(times)


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(
    st.lists(st.datetimes(pd.Timestamp(1900, 1, 1), pd.Timestamp(2100, 1, 1)), min_size=1),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d.%m.%Y %H:%M:%S,%f", "%d %B %Y %I:%M:%S.%f %p"]),
)
def test_timestamps_come_back_to_the_microsecond(stamps, form):
    curves = read([stamp.strftime(form) for stamp in stamps], day_first=True)
    assert curves.to_frame()["time"].tolist() == stamps
