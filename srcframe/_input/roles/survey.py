"""Reads the tables whose roles are to be guessed, and notes what a spec must say to find them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from srcframe._errors import listing
from srcframe._files.spec.source import FIELD, DataFiles
from srcframe._input.cells.axes import AXES
from srcframe._input.cells.column_names import is_subject_name, is_time_name, subject_rank
from srcframe._input.cells.table import loose
from srcframe._input.cells.trial_labels import is_trial_name
from srcframe._input.roles.columns import counts_rows, levels
from srcframe._input.roles.file_names import doubt_about, guess_file_names
from srcframe._input.roles.text import Line
from srcframe._input.tables.file_table import FileTable
from srcframe._input.tables.files import (
    Look,
    for_side_file,
    look_at,
    read_curves_table,
    read_table,
)
from srcframe._input.tables.paths import Member, is_many, members

_NO_HEADER = (
    "The first row looks like data, not a header, so the columns are called 1, 2 and so on."
)


@dataclass(frozen=True, eq=False)
class Survey:
    table: FileTable
    lines: list[Line]
    """What a spec must state for the readers to find this table again."""
    roles: dict[str, Any] = field(default_factory=dict)
    """The columns whose roles follow from the format, or from the files' names."""
    has_header: bool = True


def survey_curves(source: DataFiles, stated: Mapping[str, Any]) -> Survey:
    """Find and read the table of curves. In a folder, one file stands for the others."""
    files, many = members(source, Path()), is_many(source, Path())
    # Files of another kind, such as a list of subjects, tend to be sorted to one end.
    sample = files[len(files) // 2]
    look = look_at(sample.path, sample.name, source, "sheet", None)
    lines = _lines_for(look, "sheet")
    if source.header and "header" not in stated and look.lacks_header:
        lines.append(Line("header", False, _NO_HEADER, is_notable=True))
    found = _with_lines(source, lines)
    pattern, has_ids = source.file_names, False
    if many:
        table = read_table(sample.path, found, look.names, member=sample)
        has_ids = _has_ids(table, sample) or stated.get("subject", "subject") != "subject"
        if "file_names" not in stated:
            pattern = _pattern(table, files, has_ids)
    # Under another name for the ids, no column is made from the files' names.
    changes = {
        "file_names": pattern,
        "subject": "" if has_ids and table.axes is None else source.subject,
    }
    table = read_curves_table(found.model_copy(update=changes), Path(), look.names)
    if has_ids and pattern and "file_names" not in stated and not _shares_ids(table, files):
        pattern, table = None, replace(table, names=table.names[:-1], columns=table.columns[:-1])
    fields = re.findall(FIELD, pattern or "")
    roles: dict[str, Any] = {
        key: key for key in ("subject", "trial") if key in fields and not has_ids
    }
    if has_ids and (own := [name for name in table.names if _is_id(name)]):
        roles["subject"] = min(map(str, own), key=subject_rank)
    if pattern:
        comment = f"What the names of the {len(files):,} files, such as {sample.name!r}, say."
        if "trial" in roles:
            comment += ' If each file is a subject of its own, write "{subject}" and no `trial`.'
        doubt = "" if "file_names" in stated else doubt_about(pattern, [f.name for f in files])
        lines.append(Line("file_names", pattern, doubt or comment, is_notable=bool(doubt)))
        if "group" in fields and source.subjects is None and "file_names" not in stated:
            lines.append(Line("truth", "group", "The files' folders; for scoring, not fitting."))
    if table.axes is not None or table.time_unit is not None:
        roles = {"subject": source.subject, "layout": "long"} | roles
        roles |= {"time": source.time_columns[0]} if table.has(source.time_columns[0]) else {}
    if table.axes is not None:
        comment = f"The array was read as {' by '.join(table.axes)}."
        is_unusual = table.axes != AXES[: len(table.axes)] and table.grid_size is not None
        lines.append(Line("axes", list(table.axes), comment, is_notable=is_unusual))
    return Survey(table, lines, roles, found.header)


def survey_subjects(source: DataFiles, curves: Survey) -> Survey:
    """Find and read the table of subjects, which may be another sheet of the curves' file."""
    paths = source.files(Path())
    path, taken = paths["subjects"], None
    if path.resolve() == paths["curves"].resolve():
        taken = next((line.value for line in curves.lines if line.key == "sheet"), None)
    side = for_side_file(source)
    look = look_at(path, path.name, side, "subjects_sheet", taken)
    lines = _lines_for(look, "subjects_sheet")
    return Survey(read_table(path, _with_lines(side, lines), look.names, "subjects_sheet"), lines)


def _lines_for(look: Look, option: str) -> list[Line]:
    """The choices that a spec could not make again from the names of the columns."""
    lines = [Line("separator", " ")] if look.separator == " " else []
    if look.other_sheets:
        lines += [Line(option, look.sheet, f"The other sheets are {listing(look.other_sheets)}.")]
    return lines


def _with_lines(source: DataFiles, lines: list[Line]) -> DataFiles:
    return source.model_copy(update={line.key: line.value for line in lines})


def _is_id(name: object) -> bool:
    """Whether a column names subjects. In one recording, `unit` and `sample` mean other things."""
    is_doubtful = is_trial_name(name) or loose(name).removesuffix("s") in ("unit", "sample")
    return is_subject_name(name) and not is_doubtful


def _has_ids(table: FileTable, file: Member) -> bool:
    """Whether the files of a folder name their subjects themselves, as a partitioned table does."""
    is_timed = any(map(is_time_name, table.names))
    return bool(re.search(r"=.*/|(^|/)part[-._]", file.name)) or any(
        _is_id(name) and not (is_timed and counts_rows(table, j))
        for j, name in enumerate(table.names)
    )


def _pattern(table: FileTable, files: list[Member], has_ids: bool) -> str | None:
    if not has_ids:
        return guess_file_names([file.name for file in files]) or None
    ids = [j for j, name in enumerate(table.names) if _is_id(name)]
    is_one_curve = ids and levels(table, ids[0]) == 1 and table.axes is None
    is_labelled = any(map(is_trial_name, table.names)) or "=" in files[0].name
    return "{trial}" if is_one_curve and not is_labelled else None


def _shares_ids(table: FileTable, files: list[Member]) -> bool:
    """Whether some subjects have several files, which may then be their trials."""
    position = next(j for j, name in enumerate(table.names) if _is_id(name))
    return levels(table, position) < len(files)
