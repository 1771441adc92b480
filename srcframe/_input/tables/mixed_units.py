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


def in_one_unit(
    table: FileTable, files: Sequence[FileTable], stated: Mapping[int, Sequence[str | None]]
) -> FileTable:
    """Convert columns of the stacked `files` to the unit that most of them state.

    `stated` has each file's unit for a column: empty if it states none, and None if it lacks the
    column.
    """
    heights, units, notes = [len(file.rows) for file in files], {}, defaultdict(list)
    for j, own in stated.items():
        counts = Counter(sorted(filter(None, own)))  # so that the files' order settles no tie
        if not counts:
            continue
        usual = counts.most_common(1)[0][0]
        unit, is_sure = usual.removesuffix("?"), not usual.endswith("?")
        for other in sorted({each for each in own if each is not None} - {usual}):
            is_other, old = np.array([each == other for each in own]), other.removesuffix("?")
            names = listing((file.origin for file, k in zip(files, is_other, strict=True) if k), 3)
            ratio, is_guess = factor(old, unit), "?" in other + usual
            if ratio is None:
                if not is_guess:
                    is_sure = False
                    fault = f"are in {old}" if old else "have no stated unit"
                    note = f"{fault} in {names}, but are in {unit} elsewhere. They were not "
                    notes[note + "converted; export all files in one unit."].append(table.names[j])
                continue
            values, rows = read_numbers(table.column(j)), is_other.repeat(heights)
            agrees = _brings_closer(values[rows], values[~rows], ratio)
            if ratio == 1 or (is_guess and not agrees):
                continue
            table = table.with_cells(j, pd.Series(np.where(rows, values * ratio, values)))
            note = f"are in {old} in {names}, and were converted to the other files' {unit}."
            doubt = " That made their sizes less alike, so check the units in the files' headers."
            notes[note + doubt * (not agrees)].append(table.names[j])
        if is_sure:
            units[str(table.names[j])] = unit
    for note, columns in notes.items():
        warn(f"{table.origin}: the columns {listing(columns, 4)} {note}")
    return replace(table, units=units)


def _brings_closer(some: Floats, rest: Floats, ratio: float) -> bool:
    """Whether the ratio brings the mean size of `some` values closer to that of the `rest`."""
    sizes = [float(pd.Series(np.abs(values)).mean()) for values in (some, rest)]
    if not (sizes[0] > 0 and sizes[1] > 0):  # a locked joint is 0 in any unit
        return True
    gap = np.log(sizes[0]) - np.log(sizes[1])
    return bool(abs(gap + np.log(ratio)) < abs(gap))
