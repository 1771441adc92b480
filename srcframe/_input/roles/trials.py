"""Guesses the column that tells a subject's trials apart."""

import warnings
from collections.abc import Iterable
from contextlib import suppress

import pandas as pd

from srcframe._errors import InputError
from srcframe._input.cells.column_names import UNKNOWN, is_condition_name, trial_rank
from srcframe._input.cells.table import Table
from srcframe._input.cells.times import read_times
from srcframe._input.roles.columns import MOST_CANDIDATES, cells_of, is_numeric, repeated_share


def trial_columns(table: Table, columns: Iterable[int]) -> list[int]:
    """Return the columns of words or whole numbers that are named like trials, best first.

    Conditions come last, for a subject that has one curve under each.
    """
    named = [
        j
        for j in columns
        if trial_rank(table.names[j]) < UNKNOWN or is_condition_name(table.names[j])
    ]
    named.sort(key=lambda j: trial_rank(table.names[j]))
    return [
        j
        for j in named[:MOST_CANDIDATES]
        if not is_numeric(table, j) or table.column(j).matches("[0-9]*([.,]0+)?").all()
    ]


def long_trial(table: Table, subject: int, time: int, candidates: Iterable[int]) -> int | None:
    """Return the first candidate whose labels each cover a subject's times once more."""
    for trial in candidates:
        if trial in (subject, time) or repeated_share(table, subject, trial) < 0.5:
            continue
        before, after = (repeated_share(table, subject, time, *more) for more in ([], [trial]))
        if after < min(0.1, before / 2) or (after < 0.1 and _restarts(table, subject, time, trial)):
            return trial
    return None


def _restarts(table: Table, subject: int, time: int, trial: int) -> bool:
    """Whether time goes back where a new trial begins, and hardly anywhere else.

    This finds trials on uneven grids, which share no time exactly.
    """
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        owners = cells_of(table, subject)
        steps = pd.Series(read_times(table.column(time))[0]).groupby(owners).diff()
        labels = pd.Series(pd.factorize(cells_of(table, trial))[0])
        begins = labels.groupby(owners).diff().fillna(0) != 0
        back = steps < 0
        return bool(begins.any() and back[begins].mean() > 0.9 and back[~begins].mean() < 0.01)
    return False


def wide_trial(table: Table, subject: int, candidates: Iterable[int]) -> int | None:
    """Return the first candidate that tells apart the rows that share an id."""
    if not repeated_share(table, subject):
        return None
    return next((j for j in candidates if not repeated_share(table, subject, j)), None)
