"""How a table spells its numbers, dates and gaps. Quick to import."""

import re
from dataclasses import dataclass

MISSING_VALUES = ("NA", "N/A", "#N/A", "NaN", "null", ".")

SIGN = "[-+\u2212]?"
SPACERS = " '\u2019\u00a0\u2009\u202f"
OTHER = {".": ",", ",": "."}
# What a number is, for each decimal mark: without marks between its thousands, and with them.
PLAIN = {m: f"{SIGN}(?:[0-9]+[{m}]?[0-9]*|[{m}][0-9]+)(?:[eE]{SIGN}[0-9]+)?" for m in ".,"}
GROUPED = {
    m: f"{SIGN}[1-9][0-9]{{0,2}}(?:[{OTHER[m]}{SPACERS}][0-9]{{3}})+(?:[{m}][0-9]*)?" for m in ".,"
}
_EITHER = re.compile("|".join(PLAIN.values()))


def number_in(cell: str) -> float | None:
    """The number in a single cell, with either decimal mark; None if there is none."""
    if len(cell) > 60 or not _EITHER.fullmatch(cell):
        return None
    number = float(cell.replace(",", ".").replace("\u2212", "-"))
    return number if abs(number) < 1e100 else None  # 12e345 is likelier an id


@dataclass(frozen=True)
class Notation:
    """What the user has stated. None leaves it to the cells, where they allow one reading only."""

    decimal: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    missing_values: tuple[str, ...] = MISSING_VALUES
    # Semicolons suggest a country in which 1.234 is more than a thousand.
    semicolons: bool = False
