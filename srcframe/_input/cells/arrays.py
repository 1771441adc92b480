"""Rows from an array, or from a list of arrays of unequal lengths."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints, offsets_of
from srcframe._data import limits
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError
from srcframe._input.cells.arrow import is_arrow_table
from srcframe._input.cells.axes import axes_hint, in_order, unnested
from srcframe._input.cells.numbers import read_numbers
from srcframe._input.cells.rows import Rows, observed, plain, require_distinct
from srcframe._input.cells.table import Column, warn
from srcframe._input.cells.times import read_times
from srcframe._input.cells.trial_labels import Labels, as_labels, read_trials

_ORIGIN = "The arrays"
_SHAPES = "Give `values` as (N, n) or (N, n, D) with NaN for gaps, or as a list of (n, D) arrays."


def array_rows(
    values: Any, times: Any, ids: Any, coordinates: Any, trial: Any = None, axes: Any = None
) -> Rows:
    if is_arrow_table(values):
        raise InputError(
            "A table can be read in more than one way. Pass it to `Curves.from_frame` if it has a "
            "row for each subject and time, or to `Curves.from_wide` if a column for each time."
        )
    if isinstance(values, pd.DataFrame):
        if times is None and axes is None:
            _warn_of_lost_times(values.columns)
        values = values.to_numpy()
    values = unnested(values)
    if axes is not None:
        values = in_order(values, axes)
    if not _is_sequence(values) or not len(values):
        raise InputError(f"`values` holds no curves. {_SHAPES}")
    limits.SUBJECTS.check(len(values), _ORIGIN)
    names = _one_each(range(len(values)) if ids is None else ids, len(values), "ids", "curves")
    if trial is not None and ids is None:
        raise InputError("`trial` needs `ids`. Give the id of each curve's subject.")
    trials = _trials(trial, names)
    if len({tuple(curve.columns) for curve in values if isinstance(curve, pd.DataFrame)}) > 1:
        raise InputError("The subjects' DataFrames differ. Give them one sequence of columns.")
    blocks = [_block(curve, name) for curve, name in zip(values, names, strict=True)]
    width = max(block.shape[1] for block in blocks)
    hint = "" if axes is not None else axes_hint(blocks, times)
    limit = limits.COORDINATES
    replace(limit, remedy=hint or limit.remedy).check(width, _ORIGIN)
    limits.CELLS.check(sum(block.size for block in blocks), _ORIGIN)
    for block, name in zip(blocks, names, strict=True):
        if len(block) and block.shape[1] != width:
            raise InputError(
                f"Subject {name!r} has {block.shape[1]} coordinates, but another has {width}. "
                + _SHAPES
            )
    if coordinates is None:
        coordinates = [f"x{a}" for a in range(width)]
    labels = [str(name) for name in _one_each(coordinates, width, "coordinates", "coordinates")]

    lengths = np.array([len(block) for block in blocks], dtype=np.int64)
    offsets, owners = offsets_of(lengths), np.repeat(np.arange(len(names)), lengths)

    def place(row: int) -> str:
        curve = owners[row]
        which = "" if trials is None else f", trial {trials[curve]!r}"
        return f"Subject {names[curve]!r}{which}, point {row - offsets[curve]}"

    flat = np.concatenate([block.ravel() for block in blocks])
    cells = Column(pd.Series(flat), lambda k: f"{place(k // width)}, {labels[k % width]!r}")
    numbers = read_numbers(cells).reshape(-1, width)
    if times is None:
        seconds = (np.arange(len(owners)) - offsets[owners]).astype(np.float64)
        is_grid = np.ptp(lengths) == 0 and (len(lengths) > 1 or isinstance(values, np.ndarray))
        time_format = TimeFormat(grid_size=int(lengths[0]) if is_grid else None)
    else:
        given = _flat_times(unnested(times), lengths, names, hint)
        clock = Column(given, lambda row: f"{place(row)} of `times`")
        seconds, time_format = read_times(clock)
        clock.refuse(observed(numbers) & np.isnan(seconds), "should give a time. Fill it in.")
    if hint:
        warn(f"{_ORIGIN}: {hint}")
    rows = Rows(_ORIGIN, names, owners, seconds, numbers, labels, time_format)
    if trials is None:
        return rows
    positions = {name: i for i, name in enumerate(dict.fromkeys(names))}
    subjects = np.array([positions[name] for name in names], dtype=np.int64)
    return rows._replace(ids=tuple(positions), owners=subjects[owners], trials=trials[owners])


def _warn_of_lost_times(headers: pd.Index) -> None:
    if headers.dtype.kind in "iufMm" and len(headers) > 2:
        steps = np.diff(headers.asi8 if headers.dtype.kind in "Mm" else headers.to_numpy(float))
        if not np.allclose(steps / (steps[0] or 1), 1):
            warn(
                f"{_ORIGIN}: the table's headers look like uneven times, but its columns were "
                "counted from 0. Use `Curves.from_wide`, or pass `times=table.columns`."
            )


def _trials(trial: Any, names: Sequence[Hashable]) -> Labels | None:
    """Each curve's label. With the ids, the labels must tell all curves apart."""
    if trial is None:
        remedy = "Give each subject its own; for several trials of one, label them in `trial`."
        require_distinct(names, "Ids", remedy)
        return None
    cells = pd.Series(as_labels(_one_each(trial, len(names), "trial", "curves")), dtype=object)
    column = Column(cells, lambda k: f"Entry {k} of `trial`")
    labels = read_trials(column, np.ones(len(names), dtype=bool))
    remedy = "Give each of a subject's curves its own label in `trial`."
    require_distinct(zip(names, labels, strict=True), "Pairs of id and trial", remedy)
    return labels


def _is_sequence(given: Any) -> bool:
    sized = hasattr(given, "__len__") and getattr(given, "ndim", 1) > 0
    return (
        sized and not isinstance(given, str | bytes | Mapping | set) and not hasattr(given, "nnz")
    )


def _one_each(given: Any, count: int, argument: str, things: str) -> tuple[Any, ...]:
    given = [given] if isinstance(given, str) else given
    if not _is_sequence(given) or len(given) != count:
        raise InputError(f"`{argument}` must have one entry for each of the {count} {things}.")
    return plain(given)


def _block(curve: Any, name: Hashable) -> Floats:
    try:
        block = np.asarray(curve)
    except ValueError:
        raise InputError(f"The points of subject {name!r} differ in size. {_SHAPES}") from None
    if block.ndim not in (1, 2) or block.shape[1:] == (0,):
        raise InputError(f"The curve of subject {name!r} has the shape {block.shape}. {_SHAPES}")
    limits.POINTS.check(len(block), f"Subject {name!r}")
    if block.dtype.kind not in "iufb":
        block = block.astype(object)
    if np.ma.is_masked(curve):
        block = np.where(curve.mask, np.nan, block)
    return block[:, None] if block.ndim == 1 else block


def _flat_times(times: Any, lengths: Ints, names: Sequence[Hashable], hint: str) -> pd.Series:
    if isinstance(times, pd.DataFrame):
        times = times.to_numpy()
    if not _is_sequence(times) or not len(times):
        raise InputError("`times` must be one grid for all subjects, or one grid for each.")
    shared = not _is_sequence(next(iter(times)))
    grids = [times] * len(names) if shared else _one_each(times, len(names), "times", "curves")
    for grid, length, name in zip(grids, lengths, names, strict=True):
        if not _is_sequence(grid) or len(grid) != length or getattr(grid, "ndim", 1) != 1:
            raise InputError(
                f"Subject {name!r} has {length} points, so its grid in `times` must be a flat "
                f"sequence of {length} times. {hint}".rstrip()
            )
    if all(isinstance(grid, np.ndarray) and grid.dtype.kind in "iuf" for grid in grids):
        return pd.Series(np.concatenate(list(grids), dtype=np.float64))
    if shared:
        return pd.Series(times).take(np.tile(np.arange(len(times)), len(names)))
    parts = [pd.Series(grid) for grid in times if len(grid)]
    return pd.concat(parts or [pd.Series(dtype=float)], ignore_index=True)
