"""Converts a column of times in any form to floats on an absolute time axis."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._data.time_format import TimeFormat
from srcframe._input.cells import dates
from srcframe._input.cells.notation import number_in
from srcframe._input.cells.numbers import holds_numbers, number_like, read_numbers
from srcframe._input.cells.respelling import respelt
from srcframe._input.cells.table import TEXT, Column, matching, warn
from srcframe._input.cells.time_units import MONTHS
from srcframe._input.cells.worded_times import read_worded_times, worded

EXCEL = "excel"
_MOST_LABELS = 10_000
_EXCEL_1970 = 25_569


def read_times(column: Column) -> tuple[Floats, TimeFormat]:
    """The floats, with NaN for empty cells, and the form that they had."""
    cells = _typed(column.cells)
    if cells.dtype.kind == "M":
        zone = _zone_name(pd.DatetimeIndex(cells).tz)
        return dates.epoch_seconds(cells), TimeFormat("date", zone)
    if cells.dtype.kind == "m":
        seconds = pd.TimedeltaIndex(cells).to_numpy() / np.timedelta64(1, "s")
        return seconds, TimeFormat("duration")
    column = replace(column, cells=cells)
    if column.notation.date_format == EXCEL:
        return _serial_dates(column)
    if column.notation.date_format is not None:
        return dates.read_formatted_dates(column, column.notation.date_format)
    if holds_numbers(cells):
        return _numbers(column), TimeFormat()
    numeric, count = number_like(column), column.filled.sum()
    if 2 * numeric.sum() < count:
        column = _respelt(column)
    in_words = np.zeros_like(numeric) if numeric.sum() == count else worded(column)
    # The majority decides the kind, so that a message points at the odd cell.
    if in_words.any() and 2 * (in_words | numeric).sum() >= count:
        return read_worded_times(column)
    if 2 * numeric.sum() >= count:
        return _numbers(column), TimeFormat()
    if 2 * matching(column.text.str.lower(), dates.CLOCK).sum() >= count:
        return dates.read_clock_times(column), TimeFormat("clock")
    return dates.read_dates(column)


def joined_times(parts: Sequence[Column]) -> Column:
    """One column from a year, a month and perhaps a day; or from a date and a clock time."""
    first, texts = parts[0], [part.text for part in parts]
    if first.matches("[0-9]{4}|").all():
        months = texts[1].str.lower().str.rstrip(".").map(MONTHS).astype("Int64")
        texts[1] = texts[1].mask(months.notna(), months.astype(TEXT))
        text = texts[0].str.cat(texts[1:3], sep="-")
        text = text.str.cat(texts[3:], sep=" ") if texts[3:] else text
    else:
        text = texts[0].str.removesuffix(" 00:00:00").str.cat(texts[1:], sep=" ")
    is_whole = np.all([part.filled for part in parts], axis=0)
    return replace(first, cells=text.where(is_whole, ""), siblings=())


def _respelt(column: Column) -> Column:
    codes, distinct = pd.factorize(column.text)
    if len(distinct) > _MOST_LABELS or (simple := respelt(distinct.tolist())) == distinct.tolist():
        return column
    return replace(column, cells=pd.Series(pd.array(simple, dtype=TEXT).take(codes)))


def _numbers(column: Column) -> Floats:
    """Read numbers. A code for a gap, such as 99, is a time where it lies among the others."""
    marks = column.notation.missing_values
    codes = {mark: number for mark in marks if (number := number_in(mark)) is not None}
    words = tuple(mark for mark in marks if mark not in codes)
    if codes:
        column = replace(column, notation=replace(column.notation, missing_values=words))
    numbers = read_numbers(column)
    coded = np.isin(numbers, list(codes.values()))
    if coded.any():
        rest = np.unique(numbers[~coded & ~np.isnan(numbers)])
        step = 2 * np.diff(rest).max(initial=0)
        low, high = rest.min(initial=np.inf) - step, rest.max(initial=-np.inf) + step
        numbers[coded & ((numbers < low) | (numbers > high))] = np.nan
    _warn_of_compact_dates(column, numbers)
    return numbers


def _serial_dates(column: Column) -> tuple[Floats, TimeFormat]:
    days = read_numbers(column, " Under `date_format: excel` a date is a number, such as 45292.")
    # Excel counts a 29 February 1900, so its earlier serial numbers are a day off.
    column.refuse(
        (days < 61) | (days > 2_958_465),
        "is no date in Excel's numbering. Correct it, or leave out `date_format`.",
    )
    return np.round((days - _EXCEL_1970) * 86_400, 3), TimeFormat("date")


def _typed(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object)
    cells = cells.infer_objects()
    return cells.dt.start_time if isinstance(cells.dtype, pd.PeriodDtype) else cells


def _zone_name(zone: tzinfo | None) -> str | None:
    """A name that can be saved. A zone without one is given back as UTC."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    offset = zone.utcoffset(None) or timedelta(0)
    return datetime.now(timezone(offset)).isoformat()[-6:] if offset else str(UTC)


def _warn_of_compact_dates(column: Column, numbers: Floats) -> None:
    known = numbers[~np.isnan(numbers)]
    if len(known) and known.min() >= 19000101 and known.max() <= 21001231:
        month, day = known // 100 % 100, known % 100
        if np.all((known % 1 == 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)):
            warn(
                f"{column.place(int(np.isfinite(numbers).argmax()))}: times such as "
                f"{known[0]:.0f} were read as numbers. If they are dates, set "
                '`date_format: "%Y%m%d"` or write them as 2024-01-31.'
            )
