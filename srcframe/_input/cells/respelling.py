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


def respelt(labels: Sequence[str]) -> list[str]:
    """The distinct labels of one table, in their order. Those of other forms stay as they are."""
    labels = [_simple(label) if len(label) < 50 else label for label in labels]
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
