"""Guesses the layout of a table whose headers name no roles: it has none, or they are ids."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, owners_of
from srcframe._data.dataset import Dataset
from srcframe._errors import InputError
from srcframe._input.cells.axes import runs_down
from srcframe._input.cells.by_column import JOINT
from srcframe._input.cells.column_names import is_subject_name, time_rank
from srcframe._input.cells.numbers import read_numbers
from srcframe._input.cells.respelling import respelt
from srcframe._input.cells.subjects import is_summary
from srcframe._input.cells.table import loose
from srcframe._input.cells.visits import header_of
from srcframe._input.roles.columns import (
    FEW_REPEATS,
    counts_rows,
    filled,
    in_blocks,
    is_numeric,
    is_timed,
    is_whole,
    levels,
    repeated_share,
    repeats,
    steps_of,
)
from srcframe._input.tables.file_table import FileTable

Guesses = dict[str, Any]


def headerless(table: FileTable, stated: Mapping[str, Any]) -> Guesses:
    """The layout and the roles, by the columns' numbers."""
    columns = [j for j, name in enumerate(table.names) if str(name).isdecimal()]
    layout = stated.get("layout")
    is_archive = bool(re.search("_(TRAIN|TEST)", table.place(0, 0)))
    if table.has("subject") and (is_archive or not repeats(table, table.find("subject", ""))):
        return {"layout": "wide"} | ({"truth": "1"} if is_archive else {})
    if layout in (None, "long") and table.has("subject"):  # a file for each curve
        keys = [table.find(name, "subject") for name in ("subject", "trial") if table.has(name)]
        has_times = len(columns) > 1 and _rises(table, 0, *keys)
        return {"layout": "long", "time": "1" if has_times else "time"}
    is_tall = 2 < len(columns) <= len(table.rows) and not is_archive
    is_long = is_tall and repeats(table, 0) and _rises(table, 1, 0)
    if layout == "long" or (layout is None and is_long):
        return {"layout": "long", "subject": "1", "time": "2"}
    numeric = [j for j in columns[2:202] if is_numeric(table, j)]
    values = _numbers(table, numeric)
    are_whole = not np.nan_to_num(values % 1).any()
    has_times = len(columns) > 1 and _rises(table, 0)
    if has_times and len(table.rows) < 10 and is_numeric(table, 0):  # a few may rise by chance
        steps = np.diff(_numbers(table, [0])[:, 0])
        has_times = np.allclose(steps, steps[0], rtol=0.01)
    is_counter = bool(table.column(0).matches("[0-9]+").all())
    is_turned = runs_down(list(values[:2000, :, None])) or (has_times and not is_counter)
    is_turned |= len(columns) == 1 + has_times  # a single value is no curve
    if layout == "columns" or (layout is None and is_turned):
        return {"layout": "columns"} | ({"time": "1"} if has_times else {})
    guesses: Guesses = {"layout": "wide"}
    for j in dict.fromkeys([0, *columns[1:2], columns[-1]]):
        is_code = not is_numeric(table, j) or (
            not np.nan_to_num(_numbers(table, [j]) % 1).any()
            and (not are_whole or (j == 0 and (is_archive or counts_rows(table, j))))
        )
        count, name = levels(table, j), str(j + 1)
        if not is_code or not filled(table, j).any() or (j == 1 and len(guesses) == 1):
            continue
        if j == 0 and count >= 0.8 * len(table.rows) and not is_archive:
            guesses["subject"] = name
        elif "truth" not in guesses and (count > 1 or is_archive) and filled(table, j).all():
            guesses["truth"] = name
        elif not is_numeric(table, j):
            guesses.setdefault("ignore", []).append(name)
    return guesses


def by_column(table: FileTable, stated: Mapping[str, Any]) -> Guesses | None:
    """The roles in a table with a column for each subject, or None if it is not one."""
    layout = stated.get("layout")
    if layout not in (None, "columns") or (layout is None and "subject" in stated):
        return None
    named = table.others([])
    leading = [
        j
        for j, name in enumerate(table.names)
        if (j < 3 or loose(name) == "time") and filled(table, j).any()
    ]
    ranked = sorted(leading, key=lambda j: time_rank(table.names[j]))
    if not ranked:
        return None
    given = stated.get("time")
    time = table.find(given, "time") if isinstance(given, str) else ranked[0]
    # A second clock, as `frame` beside `time`.
    spare = [j for j in leading if j != time and is_timed(table, j) and _rises(table, j)]
    others = [j for j in named if j != time and j not in spare]
    if given is None and _lacks_times(table, time, named, layout == "columns"):
        return {"layout": "columns"}
    if layout is None and not _are_subjects(table, time, others):
        return None
    words = [j for j in others if filled(table, j).any() and not is_numeric(table, j)]
    guesses: Guesses = {"layout": "columns", "time": str(table.names[time])}
    if values := _coordinates([str(table.names[j]) for j in others if j not in words]):
        guesses["values"] = values
    if spare or words:
        guesses["ignore"] = [str(table.names[j]) for j in sorted([*spare, *words])]
    return guesses


def _lacks_times(table: FileTable, time: int, columns: list[int], is_stated: bool) -> bool:
    """Whether each column is a subject's curve, and the rows are to be counted."""
    if is_timed(table, time) or not all(is_numeric(table, j) for j in columns[:12]):
        return False
    if len(columns) < len(table.names) or _rises(table, time):
        return False
    return is_stated or (
        not any(is_subject_name(table.names[j]) for j in columns[:12])
        and runs_down(list(_numbers(table, columns[:200])[:2000, :, None]))
    )


def _are_subjects(table: FileTable, time: int, others: list[int]) -> bool:
    name, headers = table.names[time], [table.names[j] for j in others]
    if len(others) < 2 or any(map(is_subject_name, [name, *headers])):
        return False
    some = [j for j in others[:12] if filled(table, j).any()]
    words = [j for j in some if not is_numeric(table, j)]
    if words[:1] == others[:1] or 4 * len(words) > len(some) or not _rises(table, time):
        return False
    # Whole numbers that stay put are the ids of a long table whose times do not overlap.
    if len(others) < 8 and any(_stands_in_blocks(table, j) for j in others[:2]):
        return False
    # So is any column with whose values the times start anew.
    blocks = (j for j in some if in_blocks(table, j) and repeated_share(table, j) >= 0.5)
    if repeats(table, time) and any(repeated_share(table, j, time) < FEW_REPEATS for j in blocks):
        return False
    visits = [header for header in map(header_of, respelt(list(map(str, headers)))) if header]
    are_visits = 2 * len(visits) > len(headers)
    if not is_timed(table, time):
        is_counter = not table.column(time).matches("-?[0-9]*[.,:/-][0-9].*").any()
        values = _numbers(table, others[:200])
        return not (are_visits and is_counter) or runs_down(list(values[:2000, :, None]))
    # A row for each year or day may be a curve over months or hours.
    is_worded = sum(bool(h.word and len(h.word) > 1) or ":" in str(h.time) for h in visits)
    is_bare = loose(name) == "year" and not any(header.label for header in visits)
    return loose(name) in ("time", "t") or not (are_visits and (is_worded > 1 or is_bare))


def _stands_in_blocks(table: FileTable, position: int) -> bool:
    is_long = 2 * levels(table, position) <= len(table.rows)
    return is_long and in_blocks(table, position) and is_whole(table, position)


def _coordinates(headers: list[str]) -> list[str]:
    """The labels that follow or precede every id, as x and y do in A_x, A_y, B_x, B_y."""
    for pattern in (f"(?P<id>.+){JOINT}(?P<label>.+)", f"(?P<label>.+?){JOINT}(?P<id>.+)"):
        found = [parts for header in headers if (parts := re.fullmatch(pattern, header[:200]))]
        labels, ids = (Counter(parts[key] for parts in found) for key in ("label", "id"))
        is_crossed = len(labels) * len(ids) == len(headers) == len(found)
        are_words = not any(label.isdecimal() for label in labels)
        is_group = any(re.match("(?i)control|patient|ctrl|group|case", label) for label in labels)
        if is_crossed and 1 < len(labels) <= len(ids) and are_words and not is_group:
            return list(labels)
    return []


def _rises(table: FileTable, position: int, *keys: int) -> bool:
    """Whether a column holds times that run one way within each group, down to any summaries."""
    rows = np.arange(len(table.rows))
    if last := [k for k in rows[-8:] if is_summary(table.columns[position].iloc[k])]:
        table = table.only(rows < last[0])
    steps = steps_of(table, position, *keys)
    return bool(len(steps) and max((steps > 0).mean(), (steps < 0).mean()) > 0.95)


def doubt_about_columns(data: Dataset) -> str:
    """What to say if the subjects, which were columns, look more like different quantities."""
    curves = data.curves
    sizes = pd.Series(np.abs(curves.values[:, 0])).groupby(owners_of(curves.offsets)).mean()
    if len(sizes) > 20 or not sizes.max() > 100 * sizes[sizes > 0].min():
        return ""
    return (
        "Each column was taken for a subject, but their sizes differ over a hundredfold. If they "
        "are different quantities of one subject, give a folder with such a file for each subject. "
        "If not, set `layout` to columns."
    )


def _numbers(table: FileTable, positions: list[int]) -> Floats:
    """The columns' numbers (rows, columns), or zeros where there is a fault for the reader."""
    with suppress(InputError):
        if positions:
            return read_numbers(table.stacked(positions)).reshape(len(positions), -1).T
    return np.zeros((len(table.rows), 1))
