"""Guesses the times and the values in a table with a row per subject and time."""

import warnings
from contextlib import suppress

import pandas as pd

from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._input.cells.column_names import UNKNOWN, time_rank
from srcframe._input.cells.table import Table
from srcframe._input.cells.times import read_times
from srcframe._input.cells.worded_times import worded
from srcframe._input.roles.columns import (
    MOST_CANDIDATES,
    Roles,
    cells_of,
    counts_rows,
    curve_keys,
    holds_times,
    is_named,
    is_numeric,
    repeated_share,
    repeats,
    varies,
    without,
)
from srcframe._input.roles.trials import long_trial
from srcframe._input.tables.file_table import FileTable


def time_columns(table: Table, columns: list[int]) -> list[int]:
    """Return the likely time columns, best first: by name, dates before numbers, then position."""

    def order(j: int) -> tuple[int, bool]:
        return time_rank(table.names[j]), is_numeric(table, j)

    def may_be_times(j: int) -> bool:
        has_digits = table.column(j).matches(r".*\pN.*").any()
        named = time_rank(table.names[j]) < UNKNOWN
        # If some cells are visits, the reader points at those that are not.
        if has_digits and named and (table.notation.date_format or worded(table.column(j)).any()):
            return True
        return is_numeric(table, j) or bool((has_digits or named) and holds_times(table, j))

    first = sorted(columns, key=lambda j: time_rank(table.names[j]))[:MOST_CANDIDATES]
    found = sorted(filter(may_be_times, first), key=order)
    # A column called `time` is meant, whatever is wrong with its cells.
    called = [j for j in first if time_rank(table.names[j]) == 0]
    return called or [j for j in found if not counts_rows(table, j)] or found


def axes(table: Table, subjects: list[int], times: list[int], stated: bool) -> tuple[int, int]:
    """Return the first columns of subjects and of times that together tell the rows apart."""
    subjects = [j for j in subjects if stated or repeats(table, j)] or subjects[:1]
    subjects = [j for j in subjects if is_named(table, j)] or subjects
    pairs = []
    for subject in subjects:
        candidates = [j for j in times if j != subject]
        # `hours` may be a measurement. Beside `visit date`, the rows' order tells them apart.
        named = [j for j in candidates if time_rank(table.names[j]) < UNKNOWN]
        candidates.sort(key=lambda j: j not in named or not _in_order(table, subject, j))
        varying = (j for j in candidates if varies(table, subject, j))
        if (time := next(varying, None)) is not None:
            if repeated_share(table, subject, time) < 0.1:
                return subject, time
            pairs.append((subject, time))
    pairs += [(j, k) for j in subjects[:1] for k in times if j != k and repeats(table, j)]
    if not pairs:
        raise InputError(
            f"{table.origin}: cannot tell which of {listing(table.names, 12)} hold the subjects "
            "and the times. Name them in `subject` and `time`; with a column per visit, set "
            "`layout` to wide."
        )
    return pairs[0]


def trial_axes(
    table: Table, found: tuple[int, int], subjects: list[int], times: list[int], trials: list[int]
) -> tuple[int, int, int | None]:
    """Return the columns of subjects, times and trials, given the axes `found` without trials.

    Trials can mislead that guess, so where it leaves rows alike, other axes are tried too.
    """
    pairs = [found]
    if trials and repeated_share(table, *found) >= 0.1:
        others = [j for j in times if j not in trials]
        named = [j for j in others if time_rank(table.names[j]) < UNKNOWN]
        for subject in (j for j in subjects if j not in trials and repeats(table, j)):
            varying = [j for j in named or others if j != subject and varies(table, subject, j)]
            if not named:  # what is fixed for a whole trial, such as its speed, is no time
                varying = [j for j in varying if varies(table, subject, j, trials[0])][:1]
            pairs += [(subject, time) for time in varying]
    for subject, time in dict.fromkeys(pairs):
        if (trial := long_trial(table, subject, time, trials)) is not None:
            return subject, time, trial
    return *found, None


def _in_order(table: Table, subject: int, position: int) -> bool:
    """Whether each subject's times only rise, or only fall. Dates in doubt may well do so."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        times = pd.Series(read_times(table.column(position))[0])
        steps = times.groupby(cells_of(table, subject)).diff()
        return not ((steps < 0).any() and (steps > 0).any())
    return True


def long_roles(
    table: FileTable, subject: int, time: int, trial: int | None, columns: list[int]
) -> Roles:
    others = [j for j in columns if j not in (subject, time, trial)]
    # The reader would refuse them too, but only after each had been examined.
    if len(others) > 5 * limits.COORDINATES.most:
        limits.COORDINATES.check(len(others), table.origin)
    facts = [j for j in others if not varies(table, subject, j)]
    numeric = [j for j in others if is_numeric(table, j) and not counts_rows(table, j)]
    varying = [j for j in numeric if j not in facts]
    if trial is not None:  # what is fixed for a whole trial, such as its load, is no curve
        varying = [j for j in varying if varies(table, subject, j, trial)]
    keys = curve_keys(table, subject, trial)
    measured = [j for j in varying if not _is_second_time(table, keys, time, j)]
    # With nothing better, the reader says what is wrong with the rest.
    if table.axes is not None:  # an array's coordinates are known, even where they stay put
        measured = [j for j in others if j < time]
    values = measured or varying or numeric or [j for j in others if j not in facts]
    facts = [j for j in facts if j not in values]
    return Roles(subject, time, values, [], facts, without(others, [*values, *facts]), trial)


def _is_second_time(table: Table, keys: list[pd.Series], time: int, position: int) -> bool:
    """Whether this is a second time, as `frame` beside `time`: so named, and in step with it."""
    if time_rank(table.names[position]) == UNKNOWN:
        return False
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        times = {j: read_times(table.column(j))[0] for j in (time, position)}
        rows = pd.DataFrame(times).sort_values([time, position])
        return not (rows.groupby(keys)[position].diff() < 0).any()
    return False
