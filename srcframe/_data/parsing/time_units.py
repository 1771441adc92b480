"""The words for units of time, and the label of an axis in one of them."""

from typing import NamedTuple


class Unit(NamedTuple):
    symbol: str
    seconds: float


_DAY = 86_400
_SPELLINGS = {
    Unit("ms", 0.001): "ms msec millisecond",
    Unit("s", 1): "s sec second",
    Unit("min", 60): "min minute",
    Unit("h", 3600): "h hr hour",
    Unit("days", _DAY): "d day",
    Unit("weeks", 7 * _DAY): "w wk week",
    Unit("months", 365.25 / 12 * _DAY): "mo mon mth month",
    Unit("years", 365.25 * _DAY): "y yr year",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_AXES = ("age", "visit", "frame", "wave", "session", "cycle")


def unit_of(word: str) -> Unit | None:
    """The unit that a word such as `Weeks` or `min.` names."""
    word = word.casefold().rstrip(".")
    return _UNITS.get(word) or (_UNITS.get(word.removesuffix("s")) if len(word) > 2 else None)


def axis_label(word: str) -> str:
    """The label of a time axis whose times were all written with this word."""
    # A lone letter, as in y_0 and y_1, more often names the values.
    if len(word) > 1 and (unit := unit_of(word)):
        return f"time ({unit.symbol})"
    return word if word.casefold() in _AXES else "time"
