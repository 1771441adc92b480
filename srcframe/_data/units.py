"""Converts values between the units in which motion files state them."""

import math
import re

_LENGTHS = {"mm": 1.0, "cm": 10.0, "dm": 100.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
_SIZES = (
    _LENGTHS,
    {"deg": 1.0, "rad": 180 / math.pi},
    {"N": 1.0, "kN": 1000.0},
    {f"N{length}": size for length, size in _LENGTHS.items()},
    {"uV": 1.0, "mV": 1e3, "V": 1e6},
)
_SPELLINGS = {
    "mm": "mm|millimet(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "m": "m|met(er|re)s?",
    "in": "inch(es)?",
    "deg": "°|deg(rees?|s)?",
    "rad": "rad(ians?|s)?",
    "N": "newtons?",
    "Nmm": "(n|newton)[-.* ]?(mm|millimet(er|re)s?)",
    "Nm": "(n[-.* ]|newton[-.* ]?)(m|met(er|re)s?)",
    "V": "v|volts?",
    "mV": "millivolts?",
    "uV": "µv|microvolts?",
}


def symbol(unit: str) -> str:
    """The usual symbol for a unit, such as mm/s for `Millimeters/s`. Unknown units stay."""
    head, slash, rest = unit.strip().partition("/")
    known = (usual for usual, form in _SPELLINGS.items() if re.fullmatch(form, head, re.IGNORECASE))
    return next(known, head) + slash + rest


def factor(old: str, new: str) -> float | None:
    """The factor that takes values from one unit to another, or None if none is known."""
    if old == new:
        return 1.0
    (top, _, per), (new_top, _, new_per) = old.partition("/"), new.partition("/")
    for sizes in _SIZES:
        if per == new_per and top in sizes and new_top in sizes:
            return sizes[top] / sizes[new_top]
    return None
