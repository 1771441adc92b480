"""The evidence that columns give of their roles. `keys` are columns that group the rows."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from srcframe._arrays import Bools, Floats, Ints
from srcframe._errors import InputError
from srcframe._input.cells.column_names import UNKNOWN, subject_rank, time_rank
from srcframe._input.cells.numbers import holds_numbers, number_like
from srcframe._input.cells.table import Column, Table, as_text, loose
from srcframe._input.cells.times import read_times
from srcframe._input.cells.visits import header_of

# Columns that are examined for one role.
MOST_CANDIDATES = 12
# Columns tell the rows apart if a smaller share of the rows repeats an earlier one.
FEW_REPEATS = 0.1

Keys = tuple[int, ...]
_Finding = TypeVar("_Finding", bound=Callable[..., Any])


@dataclass(frozen=True)
class Roles:
    """The columns that have each role, by their positions."""

    ids: Keys
    time: int | None
    """None in the wide layout."""
    trials: Keys = ()
    values: list[int] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    """The coordinates in the wide layout."""
    facts: list[int] = field(default_factory=list)
    """Those with one value for each subject."""
    rest: list[int] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)
    """The evidence for a role, by its key in a spec."""
    doubts: dict[str, str] = field(default_factory=dict)
    """The other reading, where that evidence is weak."""


def _once(find: _Finding) -> _Finding:
    """Keep what is found about a table's columns for as long as the table lives."""
    found: WeakKeyDictionary[Table, dict[Keys, Any]] = WeakKeyDictionary()

    @wraps(find)
    def remembered(table: Table, *positions: int) -> Any:
        if positions not in (known := found.setdefault(table, {})):
            known[positions] = find(table, *positions)
        return known[positions]

    return cast(_Finding, remembered)


@_once
def filled(table: Table, position: int) -> Bools:
    return table.column(position).filled


@_once
def is_numeric(table: Table, position: int) -> bool:
    """Whether most cells are numbers. A stray word is left for the reader to point at."""
    column = table.column(position)
    return holds_numbers(column.cells) or 2 * number_like(column).sum() > column.filled.sum()


def is_factor(table: Table, position: int) -> bool:
    """Whether the file declares the cells to be labels, as R does for a factor."""
    return isinstance(table.columns[position].dtype, pd.CategoricalDtype)


def is_whole(table: Table, position: int) -> bool:
    return bool(table.column(position).matches("[0-9]*([.,]0+)?").all())


def is_named(table: Table, position: int) -> bool:
    return subject_rank(table.names[position]) < UNKNOWN


def is_timed(table: Table, position: int) -> bool:
    """Whether a column's name holds a word for time."""
    return time_rank(table.names[position]) < UNKNOWN


def is_visit(table: Table, position: int) -> bool:
    return header_of(table.names[position]) is not None


def cells_of(table: Table, position: int) -> pd.Series:
    return as_text(table.columns[position])


@_once
def _codes(table: Table, position: int) -> Ints:
    cells = table.columns[position]
    return pd.factorize(cells if holds_numbers(cells) else as_text(cells), use_na_sentinel=False)[0]


def owners(table: Table, *keys: int) -> Ints:
    """Number the groups of rows that agree in the keys, in order of appearance."""
    codes = _codes(table, keys[0]) if keys else np.zeros(len(table.rows), dtype=np.int64)
    for j in keys[1:]:
        codes = pd.factorize(codes * len(codes) + _codes(table, j))[0]
    return codes


@_once
def levels(table: Table, *keys: int) -> int:
    return int(owners(table, *keys).max(initial=-1)) + 1


def repeated_share(table: Table, *keys: int) -> float:
    """The share of rows that equal an earlier one in these columns."""
    return 1 - levels(table, *keys) / max(len(table.rows), 1)


def repeats(table: Table, *keys: int) -> bool:
    return repeated_share(table, *keys) > 0.2


def in_blocks(table: Table, *keys: int) -> bool:
    """Whether there are several groups, and the rows of each stand together."""
    return levels(table, *keys) > 1 and bool((np.diff(owners(table, *keys)) >= 0).all())


def varies(table: Table, position: int, *keys: int) -> bool:
    """Whether a column has several values in any group. Gaps do not count."""
    seen = filled(table, position)
    groups, pairs = owners(table, *keys)[seen], owners(table, *keys, position)[seen]
    return len(pd.unique(pairs)) > len(pd.unique(groups))


def counts_rows(table: Table, position: int) -> bool:
    ids, count = cells_of(table, position), len(table.rows)
    start = ids.iloc[0]
    return start in ("0", "1") and ids.tolist() == list(map(str, np.arange(count) + int(start)))


def as_times(column: Column) -> Floats | None:
    """The cells as times, if they can be. Whether the day comes first does not matter yet."""
    forms = [replace(column.notation, day_first=first, date_format=None) for first in (True, False)]
    for notation in (column.notation, *forms):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            return read_times(replace(column, notation=notation))[0]
    return None


@_once
def holds_times(table: Table, position: int) -> bool:
    column = table.column(position)
    return as_times(replace(column, cells=column.cells.iloc[:200])) is not None


@_once
def times_of(table: Table, position: int) -> Floats:
    """A column's times, with gaps where there is a fault for the reader to point at."""
    column = table.column(position)
    times = as_times(column)
    if times is None and is_numeric(table, position):
        times = as_times(replace(column, cells=column.cells.where(number_like(column))))
    return np.full(len(table.rows), np.nan) if times is None else times


def steps_of(table: Table, position: int, *keys: int) -> Floats:
    """The changes of a column's times from row to row within the groups."""
    times = pd.Series(times_of(table, position))
    return times.groupby(owners(table, *keys)).diff().dropna().to_numpy()


def turns(steps: Floats) -> int:
    """The number of steps against the prevailing direction."""
    return int(min((steps > 0).sum(), (steps < 0).sum()))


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
