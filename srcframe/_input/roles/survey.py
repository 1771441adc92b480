"""Finds the table in a file when nothing is known of its columns' names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median_low
from typing import Any

from srcframe._errors import listing
from srcframe._files.spec.source import FIELD, DataFiles
from srcframe._input.cells.axes import AXES
from srcframe._input.cells.column_names import (
    is_subject_name,
    is_time_name,
    roles_named,
    subject_rank,
)
from srcframe._input.cells.table import loose
from srcframe._input.cells.trial_labels import is_trial_name
from srcframe._input.roles.columns import cells_of, counts_rows
from srcframe._input.roles.file_names import guess_file_names
from srcframe._input.roles.first_row import lacks_header
from srcframe._input.roles.text import Line
from srcframe._input.tables.delimited import delimited_heads
from srcframe._input.tables.file_table import FileTable
from srcframe._input.tables.files import (
    SheetOption,
    curve_files,
    for_side_file,
    read_curves_table,
    read_table,
)
from srcframe._input.tables.opening import opened
from srcframe._input.tables.paths import Member, is_many
from srcframe._input.tables.sheets import OpenSheet, named

Head = list[list[str]]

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
    files, many = curve_files(source, Path()), is_many(source.files(Path())["curves"])
    # Files of another kind, such as a list of subjects, tend to be sorted to one end.
    sample = files[len(files) // 2]
    lines, head, found = _look(sample.path, sample.name, source, "sheet", None)
    if found.header and "header" not in stated and lacks_header(head):
        found = found.model_copy(update={"header": False})
        lines.append(Line("header", False, _NO_HEADER, is_notable=True))
    pattern, has_ids = source.file_names, False
    if many:
        table = read_table(sample.path, found, _header(head), member=sample)
        has_ids = _has_ids(table, sample) or stated.get("subject", "subject") != "subject"
        if "file_names" not in stated:
            pattern = _pattern(table, files, has_ids)
    # Under another name for the ids, no column is made from the files' names.
    changes = {
        "file_names": pattern,
        "subject": "" if has_ids and table.axes is None else source.subject,
    }
    table = read_curves_table(found.model_copy(update=changes), Path(), _header(head))
    if has_ids and pattern and "file_names" not in stated and not _shares_ids(table, files):
        pattern, table = None, replace(table, names=table.names[:-1], columns=table.columns[:-1])
    fields = re.findall(FIELD, pattern or "")
    roles = {key: key for key in ("subject", "trial") if key in fields and not has_ids}
    if has_ids and (own := [name for name in table.names if _is_id(name)]):
        roles["subject"] = min(map(str, own), key=subject_rank)
    if pattern:
        comment = f"What the names of the {len(files):,} files, such as {sample.name!r}, say."
        if "trial" in roles:
            comment += ' If each file is a subject of its own, write "{subject}" and no `trial`.'
        lines.append(Line("file_names", pattern, comment))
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
    lines, head, found = _look(path, path.name, for_side_file(source), "subjects_sheet", taken)
    return Survey(read_table(path, found, _header(head), "subjects_sheet"), lines)


def _look(
    path: Path, name: str, source: DataFiles, option: SheetOption, taken: object
) -> tuple[list[Line], Head, DataFiles]:
    """Choose a sheet, other than the one `taken`, and a separator.

    Gives the lines that a spec needs for them, the first rows, and the options.
    """
    lines, choices = [], {}
    with opened(path, name, source) as found:
        sheets = [OpenSheet(sheet, name) for sheet in found]
        if (wanted := getattr(source, option)) is not None:
            sheets = [named(sheets, wanted, name, option)]
        sheet, filled = sheets[0], [each for each in sheets if len(sheets) > 1 and each.head()]
        free = [each for each in filled if each.name != taken]
        if free and (taken or sheet.sheet.time_unit is None):  # or the best has been put first
            sheet = max(free, key=lambda each: _sheet_score(each.head(), option == "sheet"))
        if others := [each.name for each in filled if each is not sheet]:
            lines.append(Line(option, sheet.name, f"The other sheets are {listing(others)}."))
            choices[str(option)] = sheet.name
        head = sheet.head() if sheet.has_rows and sheet.sheet.time_unit is None else []
        if isinstance(sheet.cells, bytes):
            heads = delimited_heads(sheet.cells, name, source.encoding, source.separator)
            mark = max(heads, key=lambda mark: _separator_score(heads[mark], mark))
            head = heads[mark]
            lines += [Line("separator", mark)] if mark == " " else []
            # The files of a folder may each have their own.
            if mark == " " or not is_many(source.files(Path())["curves"]):
                choices["separator"] = mark
    return lines, head, source.model_copy(update=choices)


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
    is_one_curve = ids and cells_of(table, ids[0]).nunique() == 1 and table.axes is None
    is_labelled = any(map(is_trial_name, table.names)) or "=" in files[0].name
    return "{trial}" if is_one_curve and not is_labelled else None


def _shares_ids(table: FileTable, files: list[Member]) -> bool:
    """Whether some subjects have several files, which may then be their trials."""
    position = next(j for j, name in enumerate(table.names) if _is_id(name))
    return bool(cells_of(table, position).nunique() < len(files))


def _extent(row: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(row) if cell.strip()), default=0)


def _header(head: Head) -> list[str]:
    """Return the likeliest header: the first row as wide as the table that names most roles."""
    width = median_low(map(_extent, head[-20:])) if head else 0
    wide = (row for row in head if _extent(row) >= max(width, 2))
    full = [row for row in wide if 2 * sum(bool(cell.strip()) for cell in row) > _extent(row)]
    # An id such as `Patient A` has a known word too, but numbers stand beside it.
    worded = (row for row in full if row is full[0] or not _has_number(row))
    first_with_numbers = [row for row in full if _has_number(row)][:1]
    candidates = [*worded, *(row for row in first_with_numbers if _names_subject_only(row, full))]
    return max(candidates, key=roles_named, default=[])


def _has_number(row: list[str]) -> bool:
    return any(cell.strip().lstrip("-")[:1].isdigit() for cell in row)


def _names_subject_only(row: list[str], rows: Head) -> bool:
    """Whether this may be a wide table's header: it names a role, as the row below does not."""
    below = rows[rows.index(row) + 1 :][:1]
    return roles_named(row) > sum(map(roles_named, below))


def _separator_score(head: Head, mark: str) -> tuple[bool, int]:
    """Score a separator by whether it splits most rows, then by the header that it gives.

    Under a wrong separator the header stays whole, though decimal commas may split the rest.
    """
    last = head[-20:]
    splits = 2 * sum(len(row) > 1 for row in last) > len(last)
    # Any prose has spaces.
    if not splits or (mark == " " and len(set(map(_extent, last[-5:]))) > 1):
        return False, 0
    header = _header(head)
    return True, roles_named(header) + (bool(header) and not _has_number(header))


def _sheet_score(head: Head, for_curves: bool) -> tuple[bool, bool, int, int]:
    header = _header(head)
    suits = bool(header) and _holds_curves(head, header) == for_curves
    return roles_named(header) > 0, suits, roles_named(header), sum(map(_extent, head))


def _holds_curves(head: Head, header: list[str]) -> bool:
    """Whether the headers are mostly visits, or the ids repeat."""
    visits = sum(any(map(str.isdigit, name)) for name in header)
    subject = min(range(len(header)), key=lambda j: subject_rank(header[j]))
    ids = [row[subject] for row in head[head.index(header) + 1 :] if len(row) > subject]
    return 2 * visits > len(header) or len(set(ids)) < 0.8 * len(ids)
