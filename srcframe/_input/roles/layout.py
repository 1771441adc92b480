"""The lines of a spec that give the columns their roles."""

from collections.abc import Mapping
from typing import Any

from srcframe._errors import InputError, listing
from srcframe._input.cells.table import Table, warn
from srcframe._input.cells.trial_labels import is_trial_name, warn_of_trial_coordinates
from srcframe._input.roles.columns import Roles, is_named, is_numeric, is_visit, name_of, names_of
from srcframe._input.roles.text import Line
from srcframe._input.roles.wide import untimed_visits


def layout_lines(table: Table, roles: Roles, stated: Mapping[str, Any]) -> list[Line]:
    whose = _whose(table, roles)
    each = "subject" if roles.trial is None else "trial"
    rest = [j for j in roles.rest if table.column(j).filled.any()]
    if rest and not stated.keys() & {"values", "ignore", "covariates", "truth"}:
        warn(
            f"{table.origin}: the spec leaves out the columns {listing(names_of(table, rest))}. "
            "Edit it if they hold values of the curves."
        )
    if roles.time is None:
        untimed = untimed_visits(table, roles)
        if untimed and not stated.keys() & {"values", "ignore"}:
            warn(
                f"{table.origin}: the spec leaves out the columns "
                f"{listing(names_of(table, untimed))}, whose headers give no time. If they are "
                "visits, rename them like the others."
            )
        spare = names_of(table, sorted(roles.facts + roles.rest))
        return [
            Line("layout", "wide", f"A row for each {each}, with the times in the headers."),
            *whose,
            Line(
                "values", roles.labels or ["value"], "The coordinates, as the headers label them."
            ),
            *([Line("ignore", spare, "Columns that are not visits.")] if spare else []),
        ]
    unused = f" Left out: {listing(names_of(table, rest))}." if rest else ""
    if fixed := [j for j in roles.facts if is_numeric(table, j)]:
        unused += f" Constant within each subject: {listing(names_of(table, fixed))}."
    if not roles.values and "values" not in stated:
        raise InputError(f"{table.origin} has no column of values. Add one, or check `values`.")
    visits = all(is_visit(table, j) for j in roles.values) and len(roles.values) > 1
    if visits and is_trial_name(table.names[roles.time]) and "time" not in stated:
        warn(
            f"{table.origin}: the column {table.names[roles.time]!r} is read as the time. If each "
            "row is a trial, with times in the headers, add `--set layout=wide`."
        )
    if roles.trial is None and "values" not in stated:
        warn_of_trial_coordinates(table, roles.values)
    return [
        Line("layout", "long", f"A row for each {each} and time."),
        *whose,
        Line("time", name_of(table, roles.time), "Numbers, dates or clock times."),
        Line("values", names_of(table, roles.values), f"The curves' coordinates.{unused}"),
    ]


def _whose(table: Table, roles: Roles) -> list[Line]:
    """The lines that say to which subject, and to which of its trials, a row belongs."""
    name, comment = name_of(table, roles.subject), "The column of subject ids."
    owners = names_of(table, (j for j in roles.facts if is_named(table, j)))
    if owners and is_trial_name(name):
        comment += (
            " Each trial is clustered by itself. For one membership for all trials of a subject, "
            f"write `subject: {owners[0]}` and `trial: {name}`."
        )
    lines = [Line("subject", name, comment)]
    if roles.trial is not None:
        why = "the id repeats" if roles.time is None else "a new curve starts"
        comment = (
            f"This column tells a subject's trials apart: {why} with each of its labels. Each "
            "trial gets its own warp, and the subject one membership."
        )
        lines.append(Line("trial", name_of(table, roles.trial), comment))
    return lines
