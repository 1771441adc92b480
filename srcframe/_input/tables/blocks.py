"""Refuses a sheet on which several tables stand below each other, as plate readers write them."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from srcframe._errors import InputError, listing
from srcframe._input.cells.column_names import is_subject_name, is_time_name
from srcframe._input.cells.table import Table, as_text
from srcframe._input.cells.times import read_times
from srcframe._input.cells.trial_labels import is_trial_name

_MOST_COLUMNS = 50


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
    if not (len(first) and len(second)):
        return
    key = int((first[0] != "").argmax())
    is_named = any(is_subject_name(n) or is_trial_name(n) for n in table.names[key + 1 :])
    is_label = (first == first[0]).all(0) & (second == second[0]).all(0) & (first[0] != second[0])
    if is_named or is_label.any() or len(set(first[:, key])) < len(first):
        return
    ends = [first[0, key], first[-1, key], second[0, key]]
    if ends[0] == ends[2] or (is_time_name(table.names[key]) and _starts_again(table, key, ends)):
        raise InputError(
            f"{table.origin} holds {len(headers):,} blocks below each other, each with a header "
            f"of its own, which begin at {table.row_word}s {listing(headers, 20)}. Put the block "
            "that you want in a file of its own, or on a sheet that you name in `sheet`."
        )


def _starts_again(table: Table, position: int, ends: list[str]) -> bool:
    """Whether the third of these times lies before the second, which follows the first."""
    column = table.column(position)
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        start, end, again = read_times(replace(column, cells=pd.Series(ends)))[0]
        return bool(start < end > again)
    return False
