"""Brings each column to one unit, where the files of a folder state different ones."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._data.units import factor
from srcframe._errors import listing
from srcframe._input.cells.numbers import read_numbers
from srcframe._input.cells.table import warn
from srcframe._input.tables.file_table import FileTable

_CONVERTED = "are in {old} in {files}, and were converted to the other files' {new}."
_DOUBT = " That made their sizes less alike, so check the units in the files' headers."
_LEFT = (
    "are in {old} in {files}, but in {new} elsewhere. They were not converted; export all files "
    "in one unit."
)


def in_one_unit(
    table: FileTable, files: Sequence[FileTable], stated: Mapping[int, Sequence[str | None]]
) -> FileTable:
    """Convert columns of the stacked `files` to the unit that most of them state.

    `stated` has each file's unit for a column: empty if it states none, and None if it lacks the
    column. A unit that ends in ? is a reader's guess, and counts only if the values bear it out.
    """
    heights, units, notes = [len(file.rows) for file in files], {}, defaultdict(list)
    origins = np.array([file.origin for file in files], dtype=object)
    for j, given in stated.items():
        # Sorted, so that the order of the files settles no tie.
        counts = Counter(sorted(unit for unit in given if unit is not None))
        usual = max(counts, key=lambda unit: (unit != "", counts[unit]))
        own, name = np.array(given, dtype=object), str(table.names[j])
        units[name] = usual
        for other in (unit for unit in counts if usual and unit != usual):
            old, new, is_guess = other.rstrip("?"), usual.rstrip("?"), "?" in other + usual
            if (ratio := factor(old, new)) is None and not is_guess:
                units[name], note = "", _LEFT
            elif ratio is None or ratio == 1:
                continue
            else:
                values, rows = read_numbers(table.column(j)), (own == other).repeat(heights)
                gain = _gain(values[rows], values[(own == usual).repeat(heights)], ratio)
                if is_guess and gain <= 0:
                    continue
                table = table.with_cells(j, pd.Series(np.where(rows, values * ratio, values)))
                note = _CONVERTED + _DOUBT * (gain < 0)
            named = listing(origins[own == other], 3)
            notes[note.format(old=old or "no stated unit", new=new, files=named)].append(name)
    for note, columns in notes.items():
        warn(f"{table.origin}: the columns {listing(columns, 4)} {note}")
    return replace(table, units=units)


def _gain(some: Floats, rest: Floats, ratio: float) -> float:
    """How much closer the ratio brings the mean size of `some` to that of the `rest`, in logs."""
    size, usual = (pd.Series(np.abs(values)).mean() for values in (some, rest))
    if not (size > 0 and usual > 0):  # a locked joint is 0 in any unit
        return 0.0
    gap = np.log(size) - np.log(usual)
    return float(abs(gap) - abs(gap + np.log(ratio)))
