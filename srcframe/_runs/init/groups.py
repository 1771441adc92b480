"""Proposes a column of conditions to compare."""

from srcframe._data.parsing.column_names import is_condition_name
from srcframe._data.parsing.table import Table
from srcframe._runs.init.columns import (
    MOST_CANDIDATES,
    Roles,
    cells_of,
    is_numeric,
    name_of,
    varies,
)
from srcframe._runs.init.text import Line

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


def _is_condition(table: Table, roles: Roles, position: int) -> bool:
    """Whether a column has one value in each trial, and every subject has all its few values."""
    if not table.column(position).filled.all():
        return False
    cells = cells_of(table, position)
    least = cells.groupby(cells_of(table, roles.subject)).nunique().min()
    is_crossed = 1 < least == cells.nunique() <= _MOST_CONDITIONS
    return bool(is_crossed) and not varies(table, roles.subject, position, roles.trial)
