"""Guesses the visits in a table with a row per subject."""

from dataclasses import replace

import pandas as pd

from srcframe._data.parsing.table import Table, loose
from srcframe._runs.init.columns import (
    Roles,
    cells_of,
    counts_rows,
    is_numeric,
    repeated_share,
    repeats,
    varies,
    visit_in,
    without,
)
from srcframe._runs.init.names import UNKNOWN, may_count_visits, time_rank


def wide_roles(table: Table, subject: int, columns: list[int]) -> Roles:
    groups: dict[str, dict[int, tuple[str, object]]] = {}
    # A visit that nobody attended is still a visit.
    empty = {j for j in without(table.others([]), columns) if not table.column(j).filled.any()}
    for j in sorted({*columns, *empty} - {subject}):
        if (visit := visit_in(table, j)) and (j in empty or is_numeric(table, j)):
            groups.setdefault(loose(visit[0]).removesuffix("s"), {})[j] = visit
    largest = max(groups.values(), key=len, default={})
    times = {time for _, time in largest.values()}
    # Labels at other times may be other units, as `week_2` and `month_3`, and not coordinates.
    kept = [
        group
        for key, group in groups.items()
        if group is largest
        or (
            len(group) > 1
            and key
            and groups.get("") is not largest
            and time_rank(key) == UNKNOWN
            and 2 * len(times & {time for _, time in group.values()}) > len(group)
        )
    ]
    labels = [next(iter(group.values()))[0] or "value" for group in kept]
    values = [j for group in kept for j in group]
    others = without(table.others([subject]), values)
    facts = [j for j in others if j in columns and not visit_in(table, j)]
    return Roles(subject, None, values, labels, facts, without(others, facts))


def with_trial(table: Table, roles: Roles, trial: int) -> Roles:
    """Give a column the role of the trials. What differs between them is no fact of a subject."""
    facts = [j for j in roles.facts if j != trial and not varies(table, roles.subject, j)]
    rest = without([*roles.facts, *roles.rest], [*facts, trial])
    return replace(roles, facts=facts, rest=rest, trial=trial)


def looks_wide(table: Table, roles: Roles) -> bool:
    visits = len(roles.values) / max(len(roles.labels), 1)
    if visits < 2:
        return False
    if roles.trial is not None:
        # `patient, cycle, x1, x2` is likelier a long table with two coordinates.
        timed = all(label == "value" or time_rank(label) < UNKNOWN for label in roles.labels)
        plain = timed or visits >= (10 if may_count_visits(table.names[roles.trial]) else 4)
        return plain and repeated_share(table, roles.subject, roles.trial) < 0.1
    if repeats(table, roles.subject):
        return False
    return not (counts_rows(table, roles.subject) and _has_time_column(table, roles))


def _has_time_column(table: Table, roles: Roles) -> bool:
    """Whether a time and another column tell the rows apart, as in a long table."""
    times = [j for j in roles.facts if time_rank(table.names[j]) < UNKNOWN]
    owners = [j for j in roles.facts if j not in times and repeats(table, j)]
    for time in times:
        for subject in owners:
            keys = pd.DataFrame({0: cells_of(table, subject), 1: cells_of(table, time)})
            if repeats(table, time) and not keys.duplicated().any():
                return True
    return False
