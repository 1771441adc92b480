"""The columns that may hold the subjects, the times or the trials, the likeliest first."""

from srcframe._input.cells.column_names import (
    UNKNOWN,
    is_condition_name,
    subject_rank,
    time_rank,
    trial_rank,
)
from srcframe._input.cells.table import Table
from srcframe._input.cells.worded_times import worded
from srcframe._input.roles.columns import (
    MOST_CANDIDATES,
    Keys,
    counts_rows,
    holds_times,
    is_named,
    is_numeric,
    is_timed,
    is_visit,
    is_whole,
)


def subject_columns(table: Table, columns: list[int]) -> list[Keys]:
    """By name, words before whole numbers, then by position. A nameless first column is last."""

    def may_be_ids(j: int) -> bool:
        if is_numeric(table, j):
            return bool(table.column(j).matches("[0-9]*").all() and not is_visit(table, j))
        return not holds_times(table, j)

    named = [j for j in columns if is_named(table, j)]
    named.sort(key=lambda j: subject_rank(table.names[j]))
    if named and subject_rank(table.names[named[0]]) == 0:  # called `subject`, so it is meant
        return [(named[0],)]
    ends = [*columns[:MOST_CANDIDATES], *columns[MOST_CANDIDATES:][-MOST_CANDIDATES:]]
    ends += [] if 0 in table.others([]) else [0]
    others = [j for j in ends if j not in named and not is_timed(table, j) and may_be_ids(j)]
    others.sort(key=lambda j: is_numeric(table, j))
    return [(j,) for j in named[:MOST_CANDIDATES] + others]


def time_columns(table: Table, columns: list[int]) -> list[int]:
    """By name, dates before numbers, then by position."""

    def may_be_times(j: int) -> bool:
        has_digits, named = table.column(j).matches(r".*\pN.*").any(), is_timed(table, j)
        # If some cells are visits, the reader points at those that are not.
        if has_digits and named and (table.notation.date_format or worded(table.column(j)).any()):
            return True
        return is_numeric(table, j) or bool((has_digits or named) and holds_times(table, j))

    first = sorted(columns, key=lambda j: time_rank(table.names[j]))[:MOST_CANDIDATES]
    # A column called `time` is meant, whatever is wrong with its cells.
    if called := [j for j in first if time_rank(table.names[j]) == 0]:
        return called
    found = list(filter(may_be_times, first))
    found.sort(key=lambda j: (time_rank(table.names[j]), is_numeric(table, j)))
    return [j for j in found if not counts_rows(table, j)] or found


def trial_columns(table: Table, columns: list[int]) -> list[Keys]:
    """Words or whole numbers that are named like trials; then conditions; then one of each."""
    counters = [j for j in columns if trial_rank(table.names[j]) < UNKNOWN]
    counters.sort(key=lambda j: trial_rank(table.names[j]))
    conditions = [j for j in columns if is_condition_name(table.names[j])]
    counters, conditions = (
        [j for j in named[:MOST_CANDIDATES] if not is_numeric(table, j) or is_whole(table, j)]
        for named in (counters, conditions)
    )
    return [*zip(counters), *zip(conditions), *zip(conditions[:1], counters[:1], strict=False)]
