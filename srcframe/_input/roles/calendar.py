"""Guesses dates that do not stand in one column, or that are written as Excel's numbers."""

import re
from collections.abc import Iterable

from srcframe._input.cells.dates import CLOCK
from srcframe._input.cells.table import Table, loose, matching
from srcframe._input.roles.columns import holds_times, is_numeric
from srcframe._input.roles.text import Line

# Serial numbers from 1954 to 2064.
_SERIAL = r"[2-5][0-9]{4}([.,][0-9]*)?"


def date_parts(table: Table) -> list[int]:
    """The columns of a year, a month and perhaps a day; or of a date and a clock time."""

    def column(names: str, cells: str) -> list[int]:
        named = [j for j, name in enumerate(table.names) if re.fullmatch(names, loose(name))]
        return [j for j in named[:1] if table.column(j).matches(f"(?i:{cells})?").all()]

    year = column("year|yr|yyyy", "[12][0-9]{3}")
    month = column("month|mon|mo|mm", r"0?[1-9]|1[0-2]|[a-z]{3,9}\.?")
    if year and month:
        return [*year, *month, *column("day|dd", "0?[1-9]|[12][0-9]|3[01]")]
    date, clock = column("date|day", ".*"), column("time|clock|timeofday|hour", CLOCK)
    if date and clock and not is_numeric(table, date[0]) and holds_times(table, date[0]):
        return [*date, *clock]
    return []


def serial_dates(table: Table, time: int | None, headers: Iterable[object]) -> list[Line]:
    """Propose `date_format: excel`. It takes effect where the column is called a date."""
    if time is None:
        is_serial, is_sure = all(re.fullmatch(_SERIAL, str(name)) for name in headers), False
    else:
        is_serial = bool(matching(table.column(time).text, f"({_SERIAL})?").all())
        is_sure = bool(re.search("dat[eu]", loose(table.names[time])))
    if not is_serial:
        return []
    comment = "The times look like Excel's numbers for dates, in which 45292 is 1 January 2024."
    return [
        Line("date_format", "excel", comment + " If so, delete the #." * (not is_sure), is_sure)
    ]
