"""What a column looks like, and the roles that columns can have."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from srcframe._errors import InputError
from srcframe._input.cells.column_names import UNKNOWN, subject_rank
from srcframe._input.cells.numbers import holds_numbers, number_like
from srcframe._input.cells.table import Table, as_text, loose
from srcframe._input.cells.times import read_times
from srcframe._input.cells.visits import header_of

# Columns that are examined for one role.
MOST_CANDIDATES = 12


@dataclass(frozen=True)
class Roles:
    """The columns that have each role, by their positions."""

    subject: int
    time: int | None
    """None in the wide layout."""
    values: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    """The coordinates in the wide layout."""
    facts: list[int] = field(default_factory=list)
    """Those with one value for each subject."""
    rest: list[int] = field(default_factory=list)
    trial: int | None = None


def is_numeric(table: Table, position: int) -> bool:
    """Whether most cells are numbers. A stray word is left for the reader to point at."""
    column = table.column(position)
    return holds_numbers(column.cells) or 2 * number_like(column).sum() > column.filled.sum()


def is_named(table: Table, position: int) -> bool:
    return subject_rank(table.names[position]) < UNKNOWN


def cells_of(table: Table, position: int) -> pd.Series:
    return as_text(table.columns[position])


def repeats(table: Table, position: int) -> bool:
    return bool(cells_of(table, position).nunique() < 0.8 * len(table.rows))


def repeated_share(table: Table, *positions: int) -> float:
    """The share of rows that equal an earlier one in these columns."""
    return float(pd.DataFrame({j: cells_of(table, j) for j in positions}).duplicated().mean())


def curve_keys(table: Table, subject: int, trial: int | None) -> list[pd.Series]:
    """The cells that say to which curve a row belongs."""
    return [cells_of(table, j) for j in (subject, trial) if j is not None]


def varies(table: Table, subject: int, position: int, trial: int | None = None) -> bool:
    """Whether a column varies within a subject, or within a trial if one is given."""
    column = table.column(position)
    cells = column.cells if holds_numbers(column.cells) else column.text
    owners = [key[column.filled] for key in curve_keys(table, subject, trial)]
    return bool(cells[column.filled].groupby(owners).nunique().max() > 1)


def counts_rows(table: Table, position: int) -> bool:
    ids, count = cells_of(table, position), len(table.rows)
    start = ids.iloc[0]
    return start in ("0", "1") and ids.tolist() == list(map(str, np.arange(count) + int(start)))


def holds_times(table: Table, position: int) -> bool:
    sample = table.column(position)
    sample = replace(sample, cells=sample.cells.iloc[:200])
    # Whether the day comes first does not matter yet.
    for day_first in (True, False):
        notation = replace(sample.notation, day_first=day_first, date_format=None)
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            read_times(replace(sample, notation=notation))
            return True
    return False


def is_visit(table: Table, position: int) -> bool:
    return header_of(table.names[position]) is not None


def without(positions: Iterable[int], used: Iterable[int]) -> list[int]:
    return sorted(set(positions) - set(used))


def name_of(table: Table, position: int) -> str:
    """A column's name; without line breaks and odd spaces, if the readers find it all the same."""
    name = str(table.names[position])
    tidy = " ".join(name.split())
    if tidy != name and sum(loose(other) == loose(name) for other in table.names) == 1:
        return tidy
    return name


def names_of(table: Table, positions: Iterable[int]) -> list[str]:
    return [name_of(table, j) for j in positions]
