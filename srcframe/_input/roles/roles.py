"""Guesses a table's layout, and the roles of its columns in that layout."""

from collections.abc import Mapping
from typing import Any

from srcframe._input.roles.axes import choose_axes
from srcframe._input.roles.candidates import subject_columns, time_columns, trial_columns
from srcframe._input.roles.columns import (
    MOST_CANDIDATES,
    Keys,
    Roles,
    filled,
    is_named,
    repeated_share,
    repeats,
)
from srcframe._input.roles.long import with_values
from srcframe._input.roles.wide import looks_wide, wide_roles
from srcframe._input.tables.file_table import FileTable


def guess(table: FileTable, stated: Mapping[str, Any]) -> Roles:
    """Guess the columns' roles, taking what the user has stated as it is."""

    def names(key: str) -> list[Any]:
        given = stated.get(key)
        return given if isinstance(given, list) else [] if given is None else [given]

    def found(key: str) -> Keys:
        return tuple(table.find(name, key) for name in names(key))

    def named_in(*keys: str) -> list[int]:
        return table.named(name for key in keys for name in names(key))

    columns = [j for j in table.others(found("trial")) if filled(table, j).any()]
    subjects = [found("subject")] if "subject" in stated else subject_columns(table, columns)
    tested, unused = named_in("groups"), named_in("ignore", "covariates", "truth")
    columns = [j for j in columns if j not in unused]
    trials = [found("trial")]
    if "trial" not in stated:  # the groups are no coordinate, but may tell the trials apart
        trials += [*trial_columns(table, columns), *((j,) for j in tested if j in columns)]
    columns = [j for j in columns if j not in tested]
    layout = stated.get("layout", "long" if "time" in stated else None)
    if subjects and layout != "long":
        # Row numbers are ids only where nothing else is.
        is_settled = is_named(table, subjects[0][0]) or trials[0]
        ids = next(
            (own for own in subjects if is_settled or not repeats(table, own[0])), subjects[0]
        )
        apart = (own for own in trials if not repeated_share(table, *ids, *own))
        wide = wide_roles(table, ids, next(apart, trials[0]), columns)
        if layout == "wide" or looks_wide(table, wide):
            return wide
    times = list(found("time")) or time_columns(table, columns)
    taken = [*named_in("values"), *(j for own in trials for j in own)]
    is_open = "trial" not in stated and table.axes is None
    spare = [j for j in columns if j not in taken and is_open][: 2 * MOST_CANDIDATES]
    axes = choose_axes(table, subjects, trials, times, spare, set(stated))
    assert axes.time is not None
    return with_values(table, axes, axes.time, columns)
