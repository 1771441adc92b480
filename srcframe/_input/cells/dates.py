"""Converts dates and clock times from text to seconds."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from srcframe._arrays import Bools, Floats
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError
from srcframe._input.cells.table import Column, matching, text_series

CLOCK = (
    r"(?P<sign>-?)(?P<hour>[0-9]{1,6}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9]))?"
    r"(?:[.,](?P<fraction>[0-9]+))?[\s\x{202f}]*(?:(?P<half>[ap])\.?m\.?)?"
)
_STAMP = (
    rf"(?P<day>.*?)(?:(?:t|,?\s+){CLOCK}\s*"
    r"(?P<zone>z|utc|gmt|(?P<east>[-+])(?P<hours>[01][0-9])(?::?(?P<minutes>[0-5][0-9]))?)?)?"
)
_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_YEAR_FIRST = ("%y %m %d",)
_UNMISTAKABLE = ("%Y %m %d", "%Y %m", "%m %Y", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %Y")
_UNREADABLE = (
    "is not a time in the form of the others. Write all as numbers, as dates such as 2024-01-31 "
    "or as clock times such as 14:30, or state their form in `date_format`."
)


def epoch_seconds(stamps: pd.Series | pd.DatetimeIndex) -> Floats:
    """Seconds since 1970, in UTC where there is a zone; NaN for missing stamps."""
    index = pd.DatetimeIndex(stamps)
    naive = index if index.tz is None else index.tz_convert(None)
    return (naive.as_unit("us").to_numpy() - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def read_clock_times(column: Column) -> Floats:
    column.refuse(column.filled & ~matching(column.text.str.lower(), CLOCK), _UNREADABLE)
    parts = _parts(column, CLOCK)
    short = column.filled & ~_given(parts["second"])
    if _given(parts["second"]).any():
        column.refuse(
            short, "may be hours and minutes, or minutes and seconds. Write all times as H:MM:SS."
        )
    elif _given(parts["fraction"]).any():
        # Only a stopwatch writes 1:30.5, and it means minutes and seconds.
        parts |= {"hour": parts["second"], "minute": parts["hour"], "second": parts["minute"]}
    sign = np.where(_given(parts["sign"]), -1, 1)
    return np.where(column.filled, sign * _clock_micros(column, parts) / 1e6, np.nan)


def read_dates(column: Column) -> tuple[Floats, TimeFormat]:
    parts = _parts(column, _STAMP)
    micros, zoned = _clock_micros(column, parts), _given(parts["zone"])
    column.refuse(_given(parts["sign"]) | (micros > 86_400e6), _UNREADABLE)
    micros += _days(column, parts["day"]) * 1e6
    if not zoned.any():
        return micros / 1e6, TimeFormat("date")
    column.refuse(column.filled & ~zoned, "has no time zone, but others do. Give all a zone.")
    east = np.where((parts["east"] == "-").to_numpy(dtype=bool), -1, 1)
    minutes = east * (60 * _number(parts["hours"]) + _number(parts["minutes"]))
    first, zone = int(minutes[zoned][0]), "UTC"
    if first and (minutes[zoned] == first).all():
        zone = f"{'-' if first < 0 else '+'}{abs(first) // 60:02d}:{abs(first) % 60:02d}"
    return (micros - minutes * 60e6) / 1e6, TimeFormat("date", zone)


def read_formatted_dates(column: Column, form: str) -> tuple[Floats, TimeFormat]:
    try:
        stamps = pd.to_datetime(column.text, format=form, errors="coerce", utc=True)
    except Exception as error:  # pandas lets the errors of `re` through
        raise InputError(f"`date_format` {form!r} cannot be used: {error}. Correct it.") from None
    seconds = epoch_seconds(stamps)
    column.refuse(
        column.filled & np.isnan(seconds),
        f"does not match `date_format` {form!r}. Correct one of them.",
    )
    return seconds, TimeFormat("date", "UTC" if "%z" in form.lower() else None)


def _days(column: Column, days: pd.Series) -> Floats:
    """The midnights, in the one order of day, month and year that suits every cell."""
    codes, distinct = pd.factorize(days)
    words = (
        pd.Series(distinct)
        .str.replace(r"([0-9])([a-z]{3})", r"\1 \2", regex=True)
        .str.replace(r"([a-z]{3})[a-z]*", r"\1 ", regex=True)
        .str.replace(r"([0-9])(?:st|nd|rd|th)", r"\1", regex=True)
        .str.replace(r"[-/.,\s]+", " ", regex=True)
        .str.strip()
    )
    # pandas reads these two words as the present moment, whatever the format.
    words = words.mask(words.isin(["now", "today"]), "")
    orders = {None: _DAY_FIRST + _MONTH_FIRST + _YEAR_FIRST, True: _DAY_FIRST, False: _MONTH_FIRST}
    complete: list[Floats] = []
    fewest_failures = column.filled
    for form in _UNMISTAKABLE + orders[column.notation.day_first]:
        reading = epoch_seconds(pd.to_datetime(words, format=form, errors="coerce"))[codes]
        failures = column.filled & np.isnan(reading)
        fewest_failures = min(fewest_failures, failures, key=np.count_nonzero)
        if not failures.any():
            complete.append(reading)
    column.refuse(fewest_failures, _UNREADABLE)
    for rival in complete[1:]:
        column.refuse(
            column.filled & (rival != complete[0]),
            "is ambiguous: day, month and year could be in more than one order. Set `day_first` to "
            "true for day/month/year or false for month/day/year, or give `date_format`.",
        )
    return complete[0]


def _clock_micros(column: Column, parts: dict[str, pd.Series]) -> Floats:
    hour, twelve = _number(parts["hour"]), _given(parts["half"])
    column.refuse(twelve & (hour > 12), "is past 12, but has AM or PM. Correct it.")
    hour = np.where(twelve, hour % 12 + 12 * (parts["half"] == "p").to_numpy(dtype=bool), hour)
    whole = 3600 * hour + 60 * _number(parts["minute"]) + _number(parts["second"])
    return whole * 1e6 + np.round(_number("0." + parts["fraction"] + "0") * 1e6)


def _parts(column: Column, pattern: str) -> dict[str, pd.Series]:
    """The pattern's named groups. pandas' own `extract` would loop over the cells in Python."""
    found = pc.extract_regex(pa.array(column.text.str.lower()), f"(?s)^(?:{pattern})$")
    groups = zip(found.type, found.flatten(), strict=True)
    return {group.name: text_series(cells).fillna("") for group, cells in groups}


def _given(part: pd.Series) -> Bools:
    return (part != "").to_numpy(dtype=bool)


def _number(part: pd.Series) -> Floats:
    return ("0" + part).astype("float64[pyarrow]").to_numpy(dtype=np.float64)
