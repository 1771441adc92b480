"""Refuses a sheet on which several tables stand below each other, as plate readers write them."""

import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from srcframe._errors import InputError, listing
from srcframe._input.cells.column_names import UNKNOWN, is_subject_name, is_time_name, time_rank
from srcframe._input.cells.table import Table, as_text
from srcframe._input.cells.times import read_times
from srcframe._input.cells.trial_labels import is_trial_name
from srcframe._input.tables.header import has_digits

_MOST_COLUMNS = 50
_PLATES = [[str(j + 1) for j in range(width)] for width in (6, 8, 12, 24)]


class Headers:
    """Knows a table's header when it comes again, though `T 600` may have become `T GFP`."""

    def __init__(self, titles: list[str]) -> None:
        self.titles = titles
        self.lead = next(j for j, title in enumerate(titles) if title.strip())
        self.starts_with_word = not has_digits([titles[self.lead]])
        self.ends_with_words = len(titles) > self.lead + 2 and not has_digits(titles[-2:])

    def is_repeat(self, row: list[str]) -> bool:
        titles, lead = self.titles, self.lead
        if len(row) > lead and row[lead] == titles[lead]:
            return self.starts_with_word or row[: len(titles)] == titles
        return self.ends_with_words and row[lead + 1 : len(titles)] == titles[lead + 1 :]

    def is_plate(self, row: list[str]) -> bool:
        """Whether a row numbers a plate's columns, and has nothing where the table has its keys."""
        has_no_key = len(row) > self.lead and not row[self.lead]
        return has_no_key and list(filter(None, row)) in _PLATES


def blocks_error(origin: str, row_word: str, headers: Sequence[int]) -> InputError:
    return InputError(
        f"{origin} holds {len(headers):,} blocks below each other, each with a header of its own, "
        f"which begin at {row_word}s {listing(headers, 20)}. Put the block that you want in a file "
        "of its own, or on a sheet that you name in `sheet`."
    )


def refuse_blocks(table: Table, headers: Sequence[int]) -> None:
    """Raise if the same rows start again below the second of the rows that are `headers`.

    Joined files and printed pages repeat their header too, but a column tells their rows apart.
    """
    part = np.searchsorted(headers, table.rows)
    cells = np.column_stack([as_text(column)[part < 3] for column in table.columns[:_MOST_COLUMNS]])
    filled = (cells != "").sum(axis=1)
    # Neither the next block's title nor its header is data.
    is_data = (2 * filled > filled.max()) & ~np.isin(table.rows[part < 3], headers)
    first, second = (cells[is_data & (part[part < 3] == k)] for k in (1, 2))
    if len(first) < 2 or not len(second):
        return
    key = int((first[0] != "").argmax())
    is_label = (first == first[0]).all(0) & (second == second[0]).all(0) & (first[0] != second[0])
    if is_label.any() or len(set(first[:, key])) < len(first) or _is_long(table.names[key:]):
        return
    ends = [first[0, key], first[-1, key], second[0, key]]
    if ends[0] == ends[2] or (is_time_name(table.names[key]) and _starts_again(table, key, ends)):
        raise blocks_error(table.origin, table.row_word, headers)


def _is_long(names: Sequence[Hashable]) -> bool:
    """Whether the names say that the first column is not the only key of a row."""
    key, *others = map(str, names)
    if any(is_subject_name(name) or is_trial_name(name) for name in others):
        return True
    has_visits = any(map(str.isdigit, "".join(others)))
    has_times = any(time_rank(name) < UNKNOWN for name in others)
    return (has_times or not has_visits) and not (is_time_name(key) or is_trial_name(key))


def _starts_again(table: Table, position: int, ends: list[str]) -> bool:
    """Whether the third of these times lies before the second, which follows the first."""
    column = table.column(position)
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        start, end, again = read_times(replace(column, cells=pd.Series(ends)))[0]
        return bool(start < end > again)
    return False
