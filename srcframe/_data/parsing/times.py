"""Converts a column of times in any form to floats on an absolute time axis."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._data.parsing import dates
from srcframe._data.parsing.numbers import holds_numbers, number_like, read_numbers
from srcframe._data.parsing.table import Column, matching, warn
from srcframe._data.time_format import TimeFormat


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
    if column.notation.date_format is not None:
        return dates.read_formatted_dates(column, column.notation.date_format)
    # The majority decides the kind, so that a message points at the odd cell.
    if holds_numbers(cells) or 2 * number_like(column).sum() >= column.filled.sum():
        numbers = read_numbers(column)
        _warn_of_compact_dates(column, numbers)
        return numbers, TimeFormat()
    if 2 * matching(column.text.str.lower(), dates.CLOCK).sum() >= column.filled.sum():
        return dates.read_clock_times(column), TimeFormat("clock")
    return dates.read_dates(column)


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
