"""The lines of a spec that give the columns their roles, with the reasons and the doubts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from srcframe._errors import InputError, listing
from srcframe._input.cells.table import Table
from srcframe._input.cells.trial_labels import is_trial_name, warn_of_trial_coordinates
from srcframe._input.roles.columns import (
    Keys,
    Roles,
    filled,
    is_named,
    is_numeric,
    is_visit,
    name_of,
    names_of,
)
from srcframe._input.roles.text import Line
from srcframe._input.roles.wide import untimed_visits


def layout_lines(table: Table, roles: Roles, stated: Mapping[str, Any]) -> list[Line]:
    each, doubts = "trial" if roles.trials else "subject", dict(roles.doubts)
    rest = names_of(table, (j for j in roles.rest if filled(table, j).any()))
    if rest and not stated.keys() & {"ignore", "covariates", "truth"}:
        doubts["values"] = (
            f"The spec leaves out the columns {listing(rest)}. If they hold values of the curves, "
            "list them in `values`."
        )
    if roles.time is None:
        spare = names_of(table, sorted(roles.facts + roles.rest))
        if (untimed := untimed_visits(table, roles)) and "values" not in stated:
            doubts["ignore"] = (
                f"The spec leaves out the columns {listing(names_of(table, untimed))}, whose "
                "headers give no time. If they are visits, rename them like the others."
            )
        layout = Line("layout", "wide", f"A row for each {each}, with the times in the headers.")
        own = [
            Line("values", roles.labels or ["value"], "The coordinates, as the headers label them.")
        ]
        own += [Line("ignore", spare, "Columns that are not visits.")] if spare else []
    else:
        if not roles.values and "values" not in stated:
            raise InputError(f"{table.origin} has no column of values. Add one, or check `values`.")
        time, comment = name_of(table, roles.time), "The numbers that vary within a curve."
        if fixed := [j for j in roles.facts if is_numeric(table, j)]:
            comment += f" Constant within each subject: {listing(names_of(table, fixed))}."
        are_visits = len(roles.values) > 1 and all(is_visit(table, j) for j in roles.values)
        if are_visits and is_trial_name(time):
            doubts["time"] = (
                f"The column {time!r} is read as the time. If each row is a trial, with times in "
                "the headers, add `--set layout=wide`."
            )
        if not roles.trials and "values" not in stated:
            warn_of_trial_coordinates(table, roles.values)
        layout = Line("layout", "long", f"A row for each {each} and time.")
        own = [
            Line("time", time, f"The column of times: {roles.reasons['time']}."),
            Line("values", names_of(table, roles.values), comment),
        ]
    lines = [layout, *_whose(table, roles), *own]
    return [replace(line, doubt=doubts.get(line.key, "")) for line in lines]


def _whose(table: Table, roles: Roles) -> list[Line]:
    """The lines that say to which subject, and to which of its trials, a row belongs."""

    def value(keys: Keys) -> str | list[str]:
        return names_of(table, keys) if len(keys) > 1 else name_of(table, keys[0])

    name, why = value(roles.ids), roles.reasons.get("subject")
    comment = f"The subjects' ids: {why}." if why else "The subjects' ids."
    owners = names_of(table, (j for j in roles.facts if is_named(table, j)))
    if owners and is_trial_name(name):
        comment += (
            " Each trial is clustered by itself. For one membership for all trials of a subject, "
            f"write `subject: {owners[0]}` and `trial: {name}`."
        )
    lines = [Line("subject", name, comment)]
    if roles.trials:
        why = "the id repeats" if roles.time is None else "a new curve starts"
        comment = (
            f"This tells a subject's trials apart: {why} with each of its labels. Each trial gets "
            "its own warp, and the subject one membership."
        )
        lines.append(Line("trial", value(roles.trials), comment))
    return lines
