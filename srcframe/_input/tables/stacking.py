"""Joins the tables of several files into one, with what the files' names say as columns."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.table import as_text, loose, text_series, warn
from srcframe._input.tables.file_table import FileTable, repeated
from srcframe._input.tables.mixed_units import in_one_unit

Key = tuple[str, int]
"""A column's loose name, and how many before it have that name too."""


def with_fields(table: FileTable, fields: dict[str, str]) -> FileTable:
    """Add a column for each field. A column of that name stays if it tells rows apart."""
    for name, text in fields.items():
        # A name need not be valid text.
        cells = repeated([text.encode(errors="backslashreplace").decode()], len(table.rows))
        if not table.has(name):
            table = table.with_column(name, cells)
        elif as_text(table.columns[j := table.find(name, "file_names")]).nunique() == 1:
            table = table.with_cells(j, cells)
    return table


def stacked(
    tables: Iterable[FileTable], origin: str, source: DataFiles, added: Sequence[str]
) -> FileTable:
    """One table from all, whose columns are matched by name. Those `added` are not the files'."""
    parts, cells, size = [], 0, 0
    for table in tables:
        cells += len(table.rows) * len(table.names)
        limits.CELLS.check(cells, origin)
        if table.row_word != "line":  # text is no larger than its files
            size += sum(column.nbytes for column in table.columns)
            limits.UNPACKED_BYTES.check(size, origin)
        # Thousands of Series would slow Python's collector; Arrow's own arrays are far lighter.
        light = [_as_arrow(column) for column in table.columns]
        parts.append((replace(table, columns=light), _keys(tuple(table.names))))
    if source.layout == "long":
        parts = _without_strangers(parts, origin, added)
    tables = [table for table, _ in parts]
    names: dict[Key, object] = {}
    for table, keys in parts:
        names |= {key: table.names[j] for key, j in keys.items() if key not in names}
        limits.COLUMNS.check(len(names), origin)
    heights = [len(table.rows) for table in tables]
    limits.CELLS.check(sum(heights) * len(names), origin)
    if source.layout == "long":
        _warn_of_absent_columns(parts, names, origin, source)
    columns = [
        _joined(
            [table.columns[keys[key]] if key in keys else None for table, keys in parts], heights
        )
        for key in names
    ]
    origins = [
        np.array([table.origin], dtype=object).repeat(height)
        if table.origins is None
        else table.origins
        for table, height in zip(tables, heights, strict=True)
    ]
    first = tables[0]
    whole = replace(
        first,
        origin=origin,
        names=list(names.values()),
        columns=columns,
        rows=np.concatenate([np.asarray(table.rows) for table in tables]),
        origins=np.concatenate(origins),
        grid_size=first.grid_size if len({table.grid_size for table in tables}) == 1 else None,
    )
    used = {loose(name) for name in source.values or names.values()}
    stated = {
        j: [t.units.get(str(t.names[keys[key]]), "") if key in keys else None for t, keys in parts]
        for j, key in enumerate(names if any(table.units for table in tables) else ())
        if key[0] in used
    }
    return in_one_unit(whole, tables, stated)


def _as_arrow(cells: pd.Series) -> Any:
    """A column of text as one Arrow array. Other columns stay as they are."""
    if not isinstance(cells.dtype, pd.StringDtype):
        return cells
    array = pa.array(cells).cast(pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


@lru_cache(maxsize=8)
def _keys(names: tuple[Hashable, ...]) -> dict[Key, int]:
    counts: Counter[str] = Counter()
    keys = {}
    for j, name in enumerate(map(loose, names)):
        keys[name, counts[name]] = j
        counts[name] += 1
    return keys


def _without_strangers(
    parts: list[tuple[FileTable, dict[Key, int]]], origin: str, added: Sequence[str]
) -> list[tuple[FileTable, dict[Key, int]]]:
    """Leave out the odd file of another kind, such as a list of the subjects."""
    fields = {(loose(name), 0) for name in added}
    usual = Counter(frozenset(keys) - fields for _, keys in parts).most_common(1)[0][0]
    fits = [len(usual & keys.keys()) >= min(2, len(usual)) for _, keys in parts]
    odd = [table.origin for (table, _), fit in zip(parts, fits, strict=True) if not fit]
    if 3 * len(odd) > len(parts):
        raise InputError(
            f"{origin}: {listing(odd, 3)} and {parts[fits.index(True)][0].origin!r} have other "
            "columns. Choose files of one kind with a pattern, such as gait/*_ik.mot."
        )
    if odd:
        warn(
            f"{origin}: files with other columns than the rest were left out: {listing(odd)}. "
            "Give them the same header, or name a table of subjects in `subjects`."
        )
    return [part for part, fit in zip(parts, fits, strict=True) if fit]


def _warn_of_absent_columns(
    parts: list[tuple[FileTable, dict[Key, int]]],
    names: dict[Key, object],
    origin: str,
    source: DataFiles,
) -> None:
    used = {loose(name) for name in source.values or names.values()}
    absent = {
        name: lacking
        for key, name in names.items()
        if key[0] in used
        and (lacking := [table.origin for table, keys in parts if key not in keys])
    }
    if absent:
        files = dict.fromkeys(file for lacking in absent.values() for file in lacking)
        warn(
            f"{origin}: the columns {listing(absent)} are not in every file, and are gaps in "
            f"{listing(files, 3)}. Check that the files spell their headers alike."
        )


def _holds_clock_times(part: pd.Series | None) -> bool:
    return part is not None and pd.api.types.infer_dtype(part) == "time"


def _joined(parts: Sequence[Any], heights: Sequence[int]) -> pd.Series:
    """The parts of a column end to end, with gaps for those that are None."""
    if not any(isinstance(part, pd.Series) for part in parts):
        chunks = [
            pa.nulls(height, pa.large_string()) if part is None else part
            for part, height in zip(parts, heights, strict=True)
        ]
        return text_series(pa.concat_arrays(chunks))
    parts = [text_series(part) if isinstance(part, pa.Array) else part for part in parts]
    if any(part is not None and part.dtype.kind == "m" for part in parts):
        # A file whose durations are all below a day gives them as clock times.
        parts = [pd.to_timedelta(p.astype(str)) if _holds_clock_times(p) else p for p in parts]
    present = [part for part in parts if part is not None]
    whole = [
        present[0].iloc[:0].reindex(range(height)) if part is None else part
        for part, height in zip(parts, heights, strict=True)
    ]
    joined = pd.concat(whole, ignore_index=True)
    are_levels = all(isinstance(part.dtype, pd.CategoricalDtype) for part in present)
    return joined.astype("category") if are_levels else joined
