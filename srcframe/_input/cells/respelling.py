"""Rewrites compound labels of times, such as `Visit 2 (Week 4)` or `1h30`, as simple ones."""

import re
from collections.abc import Sequence
from itertools import pairwise

from srcframe._input.cells.time_units import BASELINE, MONTHS, unit_of

_AMOUNT = r"(?:([a-z]+)\.? ?-?[0-9.]+|-?[0-9.]+ ?([a-z]+))"
_ASIDE = re.compile(rf"(?i)(?:{BASELINE}|screening|(?:visit|v) ?[0-9]+) ?[(/:,-] ?({_AMOUNT})\)?")
_HOURS = re.compile(r"(?i)([0-9]{1,4}) ?h(?:rs?|ours?)? ?([0-5][0-9]) ?(?:m|mins?|minutes)?")
_QUARTER = re.compile(
    r"(?i)(?P<a>[12][0-9]{3})[ _-]?q(?P<b>[1-4])|q(?P<d>[1-4])[ _-]?(?P<c>[12][0-9]{3})"
)
_MONTH_AND_NUMBER = re.compile(r"(?i)([a-z]{3,9})[ '_-]{1,2}([0-9]{2})")
_MONTH = "|".join(MONTHS)
_DAYS_OF_YEAR = [
    re.compile(rf"(?ai)(?P<stem>.*[ _.]|)(?P<month>{_MONTH})[ _.-]?(?P<day>[0-9]{{1,2}})"),
    re.compile(rf"(?ai)(?P<stem>.*[ _.]|)x?(?P<day>[0-9]{{1,2}})[ _.-]?(?P<month>{_MONTH})"),
]
_MONTH_LENGTHS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def respelt(labels: Sequence[str]) -> list[str]:
    """The distinct labels of one table, in their order. Those of other forms stay as they are."""
    labels = _with_days([_simple(label) if len(label) < 50 else label for label in labels])
    found = {
        label: parts
        for label in labels
        if (parts := _MONTH_AND_NUMBER.fullmatch(label)) and parts[1].lower() in MONTHS
    }
    # Jan-24, Feb-24 are months, as Excel shows them. Jan-24, Jan-25 may be days.
    steps = [first[1] != second[1] for first, second in pairwise(found.values())]
    if sum(steps) <= 0.8 * len(steps) or len({parts[2] for parts in found.values()}) == len(found):
        return labels
    return [_in_full(found[label]) if label in found else label for label in labels]


def _with_days(labels: list[str]) -> list[str]:
    """Rewrite dates without a year, such as `jan01` or `1-Feb`, as `day 1` and `day 32`."""
    found = {
        label: (parts["stem"], (MONTHS[parts["month"].lower()], int(parts["day"])))
        for label in labels
        for form in _DAYS_OF_YEAR
        if len(label) < 50 and (parts := form.fullmatch(label))
    }
    dates = list(dict.fromkeys(date for _, date in found.values()))
    months, days = [month for month, _ in dates], [day for _, day in dates]
    changes = sum(a != b for a, b in pairwise(months))
    if not 0 < changes <= 0.8 * (len(dates) - 1):
        return labels
    # In jan23, jan24, feb23, feb24 the numbers are years, as in any such run that each month has.
    span = max(days) - min(days) + 1
    are_years = span <= 7 or (span < 28 and len(dates) == span * len(set(months)))
    if are_years or not all(0 < day <= _MONTH_LENGTHS[month - 1] for month, day in dates):
        return labels
    lengths = [31, 28 + ((2, 29) in dates), *_MONTH_LENGTHS[2:]]
    # A season such as October to March counts on past December.
    is_season = sum(a > b for a, b in pairwise(dates)) == 1 and dates[-1] < dates[0]
    spelt = {}
    for label, (stem, (month, day)) in found.items():
        is_next_year = is_season and (month, day) < dates[0]
        spelt[label] = f"{stem}day {sum(lengths[: month - 1]) + day + sum(lengths) * is_next_year}"
    return [spelt.get(label, label) for label in labels]


def _simple(label: str) -> str:
    if (found := _ASIDE.fullmatch(label)) and unit_of(found[2] or found[3]):
        return found[1]
    if found := _HOURS.fullmatch(label):
        return f"{60 * int(found[1]) + int(found[2])} min"
    if found := _QUARTER.fullmatch(label):
        return f"{found['a'] or found['c']}-{3 * int(found['b'] or found['d']) - 2:02d}"
    return label


def _in_full(parts: re.Match[str]) -> str:
    year = int(parts[2])
    return f"{year + (2000 if year < 69 else 1900)}-{MONTHS[parts[1].lower()]:02d}"
