"""Guesses a whole `data:` block for the user's files, and reads them with it."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from srcframe._data.dataset import Dataset
from srcframe._errors import InputError, caught_warnings
from srcframe._files.spec.overrides import validated
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.column_names import is_subject_name
from srcframe._input.cells.table import warn
from srcframe._input.cells.times import joined_times
from srcframe._input.cells.wide import with_row_ids
from srcframe._input.curves.dataset import read_dataset
from srcframe._input.roles import proposals
from srcframe._input.roles.calendar import date_parts, serial_dates
from srcframe._input.roles.columns import (
    FEW_REPEATS,
    Roles,
    cells_of,
    is_visit,
    name_of,
    names_of,
    repeated_share,
    varies,
    without,
)
from srcframe._input.roles.facts import fact_lines, id_columns
from srcframe._input.roles.groups import group_lines
from srcframe._input.roles.layout import layout_lines
from srcframe._input.roles.matrix import by_column, doubt_about_columns, headerless
from srcframe._input.roles.roles import guess
from srcframe._input.roles.survey import Survey, survey_curves, survey_subjects
from srcframe._input.roles.text import Line
from srcframe._input.tables.file_table import FileTable

Stated = Mapping[str, Any]

_COMMENTS = {
    "wide": "A row for each subject, and a column for each time.",
    "columns": "A row for each time, and a column for each subject.",
    "subject": "The column of subject ids.",
    "time": "Numbers, dates or clock times.",
    "truth": "This column holds few distinct codes, so it is taken for known groups.",
    "values": "The coordinates, as the headers label them.",
    "ignore": "Columns that hold no curve.",
}


class DataBlock(NamedTuple):
    lines: list[Line]
    data: Dataset
    are_recordings: bool
    """Whether each file is one recording, on a clock of its own."""


def data_block(source: DataFiles, stated: Stated) -> DataBlock:
    """Guess all that is not `stated`. Guesses that change the data are warned of."""
    with warnings.catch_warnings(action="ignore"):  # the reading below gives them again
        found = survey_curves(source, stated)
    are_recordings = bool(found.table.time_unit)
    with caught_warnings() as caught:
        lines = _lines(found, source, stated)
        data = _read(lines)
    codes = [] if "missing_values" in stated else proposals.missing_codes(data)
    if codes and codes[0].active:
        marks = validated({"curves": "", "missing_values": codes[0].value}, "").missing_values
        source = source.model_copy(update={"missing_values": marks})
        notation = replace(found.table.notation, missing_values=tuple(marks))
        found = replace(found, table=replace(found.table, notation=notation))
        with caught_warnings() as caught:
            lines = _lines(found, source, stated)
            data = _read([*lines, *codes])
    # Each cycle has a clock of its own anyway.
    is_settled = "time_origin" in stated or source.cycles is not None
    is_guessed = "trial" not in stated
    origin = [] if is_settled else proposals.time_origin(data, are_recordings, is_guessed)
    lines += codes + origin
    if origin and origin[0].active:
        with warnings.catch_warnings(action="ignore"):
            data = _read(lines)
    for doubt in found.table.doubts:
        warn(doubt)
    for k, line in enumerate(lines):
        if (line.key, line.value) == ("layout", "columns") and "layout" not in stated:
            lines[k] = replace(line, doubt=doubt_about_columns(data))
    for each in caught:
        warnings.warn(each.message, stacklevel=2)
    for line in lines:
        if line.is_notable and line.active:
            warn(f"{found.table.origin}: {line.comment} To change that, set `{line.key}`.")
        if line.doubt:
            warn(f"{found.table.origin}: {line.doubt[0].lower()}{line.doubt[1:]}")
    return DataBlock(lines, data, are_recordings)


def _read(lines: list[Line]) -> Dataset:
    block = {line.key: line.value for line in lines if line.active}
    return read_dataset(validated(block, "The guessed spec"), Path())


def _lines(found: Survey, source: DataFiles, stated: Stated) -> list[Line]:
    table, known = found.table, {**found.roles, **stated}
    shape = by_column(table, known) if found.has_header else headerless(table, known)
    if shape is None or shape["layout"] == "long":
        layout, subject = _by_roles(table, {**(shape or {}), **known}, stated, source)
    else:
        layout, subject = _by_shape(table, shape, stated), None
    lines = [Line("curves", source.curves), *found.lines, *layout]
    if source.subjects is not None:
        about = survey_subjects(source, found)
        ids = [j for j, name in enumerate(about.table.names) if is_subject_name(name)]
        if subject is None:  # the curves leave the ids' header open
            subject = stated.get("subject", name_of(about.table, next(iter(ids), 0)))
            if all(line.key != "subject" for line in lines):
                lines.append(Line("subject", subject))
        keys = id_columns(about.table, subject)
        lines += [Line("subjects", source.subjects, "A row for each subject."), *about.lines]
        lines += fact_lines(about.table, keys, about.table.others(keys), chosen=True)
    by_key = {line.key: line for line in lines}
    for key, value in stated.items():
        if key == "ignore" and key in by_key:  # adds to the columns that cannot be visits
            value = [value] if isinstance(value, str) else value
            value = list(dict.fromkeys([*value, *by_key[key].value]))  # type: ignore[misc]
        by_key[key] = Line(key, value)
    return list(by_key.values())


def _by_shape(table: FileTable, shape: Stated, stated: Stated) -> list[Line]:
    lines = [Line(k, v, _COMMENTS[v if k == "layout" else k]) for k, v in shape.items()]
    key = shape.get("subject", shape.get("time"))
    ids = [] if key is None else cells_of(table, table.find(key, "subject")).unique().tolist()
    if shape["layout"] == "columns":
        if key is not None and "date_format" not in stated:
            lines += serial_dates(table, table.find(key, "time"), ())
        ids += ["", *map(str, table.names)]
    return lines + ([] if "exclude" in stated else proposals.summaries(ids))


def _by_roles(
    table: FileTable, known: Stated, stated: Stated, source: DataFiles
) -> tuple[list[Line], Any]:
    """The lines for a long or a wide table, and the name of its ids."""
    table, roles, parts = _roles(table, known)
    ids = cells_of(table, roles.ids[0])
    summaries = [] if "exclude" in stated else proposals.summaries(ids.unique())
    kept = ~ids.isin(summaries[0].value if summaries else source.exclude).to_numpy(bool)
    if kept.any() and not kept.all():
        table = table.only(kept)
        time = {"time": table.names[-1]} if parts else {}
        again = guess(table, {**known, "subject": [table.names[j] for j in roles.ids], **time})
        roles = replace(again, doubts=roles.doubts | again.doubts)
    groups = [] if "groups" in stated else group_lines(table, roles)
    tested = [line.value for line in groups if line.active] or [stated.get("groups")]
    rest = without(roles.rest, table.named(filter(None, tested)))
    lines = layout_lines(table, replace(roles, rest=rest), stated) + groups
    if parts:
        joined = Line("time", parts, "These columns give the time together.")
        lines = [joined if line.key == "time" else line for line in lines]
    elif "date_format" not in stated:
        lines += serial_dates(table, roles.time, names_of(table, roles.values))
    if source.subjects is None:
        lines += fact_lines(table, roles.ids, roles.facts, chosen=False)
    return lines + summaries, next(line.value for line in lines if line.key == "subject")


def _roles(table: FileTable, known: Stated) -> tuple[FileTable, Roles, list[str]]:
    """Guess the roles. The table may gain ids, or one column for the parts of a date."""
    if isinstance(given := known.get("time"), list | tuple):
        joined = _joined(table, [table.find(name, "time") for name in given])
        return joined, guess(joined, {**known, "time": joined.names[-1]}), list(given)
    parts = [] if given or known.get("layout") == "wide" else date_parts(table)
    if parts:
        joined = _joined(table, parts)
        with suppress(InputError):
            roles = guess(joined, {**known, "time": joined.names[-1]})
            ids = [table.find(joined.names[j], "subject") for j in roles.ids]
            repeated = repeated_share(joined, *roles.ids, *roles.trials, len(joined.names) - 1)
            # A year that never changes may be that of birth, and a date that of the one session.
            is_coarse = repeated >= FEW_REPEATS and _tells_rows_apart(table, known)
            if varies(table, parts[0], *ids) and not is_coarse:
                return joined, roles, names_of(table, parts)
    try:
        return table, guess(table, known), []
    except InputError:
        # With nothing else for ids, each row of visits is a curve.
        others = [j for j in range(len(table.names)) if not is_visit(table, j)]
        if "subject" in known or len(table.names) - len(others) < max(3, 2 * len(others)):
            raise
    if others[:1] == [0] and cells_of(table, 0).is_unique and table.names[0] != "":
        return table, guess(table, {"layout": "wide", **known, "subject": table.names[0]}), []
    table = with_row_ids(table, "subject", others, range(1, len(table.rows) + 1))
    return table, guess(table, {"layout": "wide", **known, "subject": "subject"}), []


def _tells_rows_apart(table: FileTable, known: Stated) -> bool:
    """Whether a single column of times leaves no two rows of a curve alike."""
    with suppress(InputError):
        roles = guess(table, known)
        time = [] if roles.time is None else [roles.time]
        return not repeated_share(table, *roles.ids, *roles.trials, *time)
    return False


def _joined(table: FileTable, parts: list[int]) -> FileTable:
    """The table with one last column in place of the parts of its times."""
    rest = [j for j in range(len(table.names)) if j not in parts]
    cells = joined_times([table.column(j) for j in parts]).cells
    names, columns = [table.names[j] for j in rest], [table.columns[j] for j in rest]
    name = " and ".join(names_of(table, parts))
    return replace(table, names=names, columns=columns).with_column(name, cells)
