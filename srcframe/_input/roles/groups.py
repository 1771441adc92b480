"""Guesses a column of conditions: to compare them, and to tell trials apart by them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from srcframe._errors import InputError
from srcframe._input.cells.column_names import is_condition_name
from srcframe._input.cells.table import Table
from srcframe._input.curves.joined_trials import with_joined_trials
from srcframe._input.roles.columns import (
    MOST_CANDIDATES,
    Roles,
    cells_of,
    is_numeric,
    name_of,
    names_of,
    repeated_share,
    varies,
)
from srcframe._input.roles.roles import guess
from srcframe._input.roles.text import Line
from srcframe._input.roles.trials import trial_columns
from srcframe._input.tables.file_table import FileTable

_MOST_CONDITIONS = 10


def group_lines(table: Table, roles: Roles) -> list[Line]:
    """The line takes effect only if the column is also named like one of conditions."""
    if roles.trial is None:
        return []
    named = [j for j in (*roles.rest, roles.trial) if is_condition_name(table.names[j])]
    worded = [j for j in roles.rest[:MOST_CANDIDATES] if not is_numeric(table, j)]
    for j in (*named, *worded):
        if _is_condition(table, roles, j):
            comment = "This column differs between a subject's trials. "
            comment += "A run compares its values." if j in named else "To compare, delete the #."
            return [Line("groups", name_of(table, j), comment, active=j in named)]
    return []


def trials_within_conditions(table: FileTable, known: Mapping[str, Any]) -> list[str] | None:
    """Return a column of conditions and one of trials, if only both tell the curves apart."""
    columns = trial_columns(table, table.others([]))
    conditions = [j for j in columns if is_condition_name(table.names[j])]
    if not conditions or columns[0] in conditions:
        return None
    parts = conditions[0], columns[0]
    joined, name = with_joined_trials(table, names_of(table, parts))
    with suppress(InputError):
        roles = guess(joined, {**known, "trial": name})
        keys = [j for j in (roles.subject, roles.time) if j is not None]
        both, *alone = (repeated_share(table, *keys, *own) for own in (parts, *zip(parts)))
        if both < 0.1 <= min(alone) and not set(keys) & set(parts):
            return names_of(table, parts)
    return None


def _is_condition(table: Table, roles: Roles, position: int) -> bool:
    """Whether a column has one value in each trial, and every subject has all its few values."""
    if not table.column(position).filled.all():
        return False
    cells = cells_of(table, position)
    least = cells.groupby(cells_of(table, roles.subject)).nunique().min()
    is_crossed = 1 < least == cells.nunique() <= _MOST_CONDITIONS
    return bool(is_crossed) and not varies(table, roles.subject, position, roles.trial)
