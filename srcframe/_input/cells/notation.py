"""How a table spells its numbers, dates and gaps. Quick to import."""

from dataclasses import dataclass

MISSING_VALUES = ("NA", "N/A", "#N/A", "NaN", "null", ".")


@dataclass(frozen=True)
class Notation:
    """What the user has stated. None leaves it to the cells, where they allow one reading only."""

    decimal: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    missing_values: tuple[str, ...] = MISSING_VALUES
    # Semicolons suggest a country in which 1.234 is more than a thousand.
    semicolons: bool = False
