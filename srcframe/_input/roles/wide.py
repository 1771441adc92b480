"""Guesses the visits in a table with a row per subject."""

import re

from srcframe._input.cells.column_names import UNKNOWN, may_count_visits, time_rank
from srcframe._input.cells.respelling import respelt
from srcframe._input.cells.table import Table, loose
from srcframe._input.cells.visits import group_visits, header_of
from srcframe._input.roles.columns import (
    FEW_REPEATS,
    Keys,
    Roles,
    counts_rows,
    filled,
    is_numeric,
    is_timed,
    is_visit,
    repeated_share,
    repeats,
    varies,
    without,
)

_UNTIMED = re.compile(r"post|final|follow|last|end|after|screen|discharge|exit|eo[st]$|fu$")


def wide_roles(table: Table, ids: Keys, trials: Keys, columns: list[int]) -> Roles:
    # A visit that nobody attended is still a visit.
    empty = {j for j in without(table.others([]), columns) if not filled(table, j).any()}
    named = [j for j in without([*columns, *empty], [*ids, *trials]) if is_visit(table, j)]
    groups, _ = group_visits(table, [j for j in named if j in empty or is_numeric(table, j)])
    largest = max(groups.values(), key=len, default={})
    times = set(map(str, largest.values()))
    # Labels at other times, or with few of them, belong to something else, as `covid19` does.
    kept = {
        label: group
        for label, group in groups.items()
        if group is largest
        or (
            len(group) > 1
            and label
            and groups.get("") is not largest
            and time_rank(label) == UNKNOWN
            and 2 * len(times & set(map(str, group.values()))) > len(group)
        )
    }
    labels = [label or "value" for label in kept]
    names = respelt([str(table.names[j]) for j in sorted(largest)])
    last = header_of(names[-1]) if len(kept) == 1 else None
    if last and last.word and (last.stem or len(last.word) > 1):  # `week` names no coordinate
        labels = [last.stem if last.stem and last.stem in labels[0] else "value"]
    values = [j for group in kept.values() for j in group]
    others = without(table.others([*ids, *trials]), values)
    # Beside visits of another name, `baseline_age` and `may` are facts.
    timed = {j for j in named if re.search("[0-9]", str(table.names[j]))}
    facts = [j for j in others if j in columns and j not in timed]
    if trials:  # what differs between them is no fact of a subject
        facts = [j for j in facts if not varies(table, j, *ids)]
    return Roles(ids, None, trials, values, labels, facts, without(others, facts))


def untimed_visits(table: Table, roles: Roles) -> list[int]:
    """The columns of numbers that lie among the visits, or are named like one: `Final`."""
    first, last = min(roles.values, default=0), max(roles.values, default=0)
    return [
        j
        for j in roles.facts
        if first < j < last or is_visit(table, j) or _UNTIMED.match(loose(table.names[j]))
        if is_numeric(table, j)
    ]


def looks_wide(table: Table, roles: Roles) -> bool:
    visits = len(roles.values) / max(len(roles.labels), 1)
    if visits < 2:
        return False
    if roles.trials:
        # `patient, cycle, x1, x2` is likelier a long table with two coordinates.
        timed = all(label == "value" or time_rank(label) < UNKNOWN for label in roles.labels)
        plain = timed or visits >= (10 if may_count_visits(table.names[roles.trials[-1]]) else 4)
        return plain and repeated_share(table, *roles.ids, *roles.trials) < FEW_REPEATS
    if repeats(table, *roles.ids):
        return False
    return not (counts_rows(table, roles.ids[0]) and _has_time_column(table, roles))


def _has_time_column(table: Table, roles: Roles) -> bool:
    """Whether a time and another column tell the rows apart, as in a long table."""
    times = [j for j in roles.facts if is_timed(table, j)]
    owners = [j for j in roles.facts if j not in times and repeats(table, j)]
    pairs = [(time, subject) for time in times if repeats(table, time) for subject in owners]
    return any(not repeated_share(table, *pair) for pair in pairs)
