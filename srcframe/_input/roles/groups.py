"""Guesses a column of conditions, whose curves a run compares."""

from srcframe._input.cells.column_names import is_condition_name
from srcframe._input.cells.table import Table
from srcframe._input.roles.columns import (
    MOST_CANDIDATES,
    Roles,
    filled,
    is_numeric,
    levels,
    name_of,
    varies,
)
from srcframe._input.roles.text import Line

_MOST_CONDITIONS = 10


def group_lines(table: Table, roles: Roles) -> list[Line]:
    """The line takes effect only if the column is also named like one of conditions."""
    named = [j for j in (*roles.rest, *roles.trials) if is_condition_name(table.names[j])]
    worded = [j for j in roles.rest[:MOST_CANDIDATES] if not is_numeric(table, j)]
    for j in (*named, *worded):
        if roles.trials and _is_condition(table, roles, j):
            comment = "This column differs between a subject's trials. "
            comment += "A run compares its values." if j in named else "To compare, delete the #."
            return [Line("groups", name_of(table, j), comment, active=j in named)]
    return []


def _is_condition(table: Table, roles: Roles, position: int) -> bool:
    """Whether a column has one value in each trial, and every subject has all its few values."""
    count = levels(table, position)
    is_crossed = levels(table, *roles.ids, position) == count * levels(table, *roles.ids)
    is_few = 1 < count <= _MOST_CONDITIONS and bool(filled(table, position).all())
    return is_crossed and is_few and not varies(table, position, *roles.ids, *roles.trials)
