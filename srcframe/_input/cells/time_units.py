"""The words for units of time, visits and months."""

from collections.abc import Iterable
from typing import NamedTuple


class Unit(NamedTuple):
    symbol: str
    seconds: float


_DAY = 86_400
_MINUTES, _MONTHS = Unit("min", 60), Unit("months", 365.25 / 12 * _DAY)
_SPELLINGS = {
    Unit("ms", 0.001): "ms msec millisecond",
    Unit("s", 1): "s sec second",
    _MINUTES: "min minute",
    Unit("h", 3600): "h hr hour",
    Unit("days", _DAY): "d day",
    Unit("weeks", 7 * _DAY): "w wk week",
    _MONTHS: "mo mon mth month",
    Unit("years", 365.25 * _DAY): "y yr year",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_COUNTS = {"v": "visit", "t": "time", "tp": "time", "timepoint": "time", "time point": "time"} | {
    word: word
    for word in ("time", "age", "visit", "frame", "wave", "session", "cycle", "occasion", "round")
}
_COUNTS |= dict.fromkeys(("fu", "followup", "post"), "follow-up")
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}
BASELINE = (
    r"base[ _-]?line(?:[ _-]?(?:visit|assessment))?|bl|bsl|base|before"
    r"|pre(?:[ _-]?(?:op(?:erative)?|test|dose|treatment|intervention|surgery|training|exercise))?"
)


def unit_of(word: str) -> Unit | None:
    """The unit that a word such as `Weeks` or `min.` names."""
    word = word.casefold().rstrip(".")
    return _UNITS.get(word) or (_UNITS.get(word.removesuffix("s")) if len(word) > 2 else None)


def is_time_word(word: str) -> bool:
    """Whether a word beside a number makes it a time, as in `Week 2`, `V3` and `6m`."""
    return unit_of(word) is not None or word.casefold() in (*_COUNTS, "m")


def common_unit(words: Iterable[str]) -> tuple[Unit, dict[str, float]] | None:
    """The shortest unit among the words, and each word's size in it. None if one is no unit."""
    units = {word: unit_of(word) for word in words}
    known = [unit.seconds for unit in units.values() if unit]
    if not known:
        return None
    # `m` is minutes beside hours, and months beside weeks.
    letter = _MINUTES if max(known) < _DAY else _MONTHS if min(known) >= _DAY else None
    found = [letter if word.casefold() == "m" else unit for word, unit in units.items()]
    if len(sure := [unit for unit in found if unit]) < len(found):
        return None
    least = min(sure, key=lambda unit: unit.seconds)
    return least, {word: u.seconds / least.seconds for word, u in zip(units, sure, strict=True)}


def axis_label(word: str) -> str:
    """The label of a time axis whose times were all written with this word."""
    # A lone letter, as in y_0 and y_1, more often names the values.
    if len(word) > 1 and (unit := unit_of(word)):
        return f"time ({unit.symbol})"
    return _COUNTS.get(word.casefold(), "time")
