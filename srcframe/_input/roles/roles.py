"""Guesses a table's layout and its column of subjects, and from them the other roles."""

from collections.abc import Mapping, Sequence
from typing import Any

from srcframe._input.cells.column_names import UNKNOWN, subject_rank, time_rank
from srcframe._input.cells.table import Table, loose
from srcframe._input.cells.trial_labels import find_trial
from srcframe._input.roles.columns import (
    MOST_CANDIDATES,
    Roles,
    holds_times,
    is_named,
    is_numeric,
    is_visit,
    repeats,
)
from srcframe._input.roles.long import axes, long_roles, time_columns, trial_axes
from srcframe._input.roles.trials import trial_columns, wide_trial
from srcframe._input.roles.wide import looks_wide, wide_roles, with_trial
from srcframe._input.tables.file_table import FileTable


def guess(table: FileTable, stated: Mapping[str, Any]) -> Roles:
    """Guess the columns' roles, taking what the user has stated as it is."""
    named = table.others([])
    unnamed = [] if 0 in named else [0]
    columns = [j for j in named if table.column(j).filled.any()]
    trial = None if stated.get("trial") is None else find_trial(table, stated["trial"], {})
    columns = [j for j in columns if j != trial]
    if "subject" in stated:
        subjects = [table.find(stated["subject"], "subject")]
    else:
        subjects = _subjects(table, columns, unnamed)
    for key in ("ignore", "covariates", "truth"):
        names = stated.get(key) or []
        used = set(map(loose, [names] if isinstance(names, str) else names))
        columns = [j for j in columns if loose(table.names[j]) not in used]
    layout = stated.get("layout", "long" if "time" in stated else None)
    trials = [] if "trial" in stated else trial_columns(table, columns)
    if groups := stated.get("groups"):  # no coordinate, though it may tell the trials apart
        tested = [j for j in columns if loose(table.names[j]) == loose(groups)]
        trials += [j for j in tested if j not in trials and "trial" not in stated]
        columns = [j for j in columns if j not in tested]
    if subjects and layout != "long":
        # Row numbers are ids only where nothing else is.
        first = is_named(table, subjects[0]) or trial is not None
        subject = subjects[0] if first else _distinct(table, subjects)
        wide = wide_roles(table, subject, columns)
        row_trial = wide_trial(table, subject, trials) if trial is None else trial
        if row_trial is not None:
            wide = with_trial(table, wide, row_trial)
        if layout == "wide" or looks_wide(table, wide):
            return wide
    times = (
        [table.find(stated["time"], "time")] if "time" in stated else time_columns(table, columns)
    )
    found = axes(table, subjects, times, "subject" in stated)
    if trial is not None:
        return long_roles(
            table, *trial_axes(table, found, subjects, times, [trial])[:2], trial, columns
        )
    return long_roles(table, *trial_axes(table, found, subjects, times, trials), columns)


def _distinct(table: Table, positions: Sequence[int]) -> int:
    return next((j for j in positions if not repeats(table, j)), positions[0])


def _subjects(table: Table, columns: list[int], unnamed: list[int]) -> list[int]:
    """Return the likely id columns, best first: by name, words before numbers, then position."""
    named = [j for j in columns if is_named(table, j)]
    named.sort(key=lambda j: subject_rank(table.names[j]))
    if named and subject_rank(table.names[named[0]]) == 0:  # called `subject`, so it is meant
        return named[:1]
    others = [
        j
        for j in [
            *columns[:MOST_CANDIDATES],
            *columns[MOST_CANDIDATES:][-MOST_CANDIDATES:],
            *unnamed,
        ]
        if j not in named and time_rank(table.names[j]) == UNKNOWN and _may_be_ids(table, j)
    ]
    others.sort(key=lambda j: is_numeric(table, j))
    return named[:MOST_CANDIDATES] + others


def _may_be_ids(table: Table, position: int) -> bool:
    column = table.column(position)
    if is_numeric(table, position):
        return bool(column.matches("[0-9]*").all() and not is_visit(table, position))
    return not holds_times(table, position)
