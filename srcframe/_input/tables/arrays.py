"""Makes a long table from a file's arrays: the curves, their times, and facts about each."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Ints, offsets_of
from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.axes import AXES, likely_axes
from srcframe._input.cells.column_names import (
    UNKNOWN,
    is_subject_name,
    is_truth,
    subject_rank,
    time_rank,
)
from srcframe._input.cells.table import as_text, loose, warn
from srcframe._input.tables.file_table import FileTable, repeated

Arrays = dict[str, Any]


def array_table(
    variables: Mapping[str, Any],
    origin: str,
    source: DataFiles,
    wanted: str | None,
    member: str | None,
) -> FileTable:
    """The table of the `wanted` array, or of the largest. `member` is its file's id in a folder."""
    arrays = {name: np.asarray(value) for name, value in variables.items()}
    arrays = {name: array for name, array in arrays.items() if array.ndim and array.size}
    blocks = {name: a for name, a in arrays.items() if _holds_curves(a, source.axes)}
    vectors = {n: a.ravel() for n, a in arrays.items() if n not in blocks and a.size in a.shape}
    if not blocks and not vectors:
        raise InputError(
            f"{origin} has no array of real numbers with one to three axes. Save the curves as "
            "subjects by times, or subjects by times by coordinates."
        )
    if wanted not in (None, *blocks, *vectors, "arrays") and list(arrays) != [""]:
        raise InputError(
            f"{origin} has no array {wanted!r}. Set `sheet` to one of {listing(blocks or vectors)}."
        )
    candidates = [name for name in blocks if not _is_time(name, source)] or list(blocks)
    if wanted in vectors or not blocks:
        return _of_vectors(vectors, origin, source, wanted)
    stated = [name for name in candidates if name == wanted or name in (source.values or ())]
    main = max(stated or candidates, key=lambda name: _size(blocks[name]))
    if not source.header and blocks[main].ndim == 2:
        columns = [pd.Series(_native(column)) for column in blocks[main].T]
        names = [str(j + 1) for j in range(len(columns))]
        return FileTable(origin, names, columns, range(1, len(blocks[main]) + 1))
    shape = _lengths(blocks[main])
    alike = {
        name: blocks[name]
        for name in candidates
        if _lengths(blocks[name]) == shape and _part(name) == _part(main)
    }
    if wanted is None and (others := [name for name in candidates if name not in alike]):
        warn(
            f"{origin}: the curves were taken from the array {main!r}, and not from "
            f"{listing(others)}. To choose, name one in `sheet`."
        )
    times = next((array for name, array in blocks.items() if name not in candidates), None)
    if wanted == main and not source.values:
        alike = {main: blocks[main]}
    order = source.axes or _order(blocks[main], vectors, source, origin, member, times)
    return _of_curves(alike, times, vectors, tuple(order), origin, source, member)


def _part(name: str) -> list[str]:
    """The words by which X_train and X_test hold other subjects, and not other coordinates."""
    return re.findall("train|test|val(?:id|$)", name.lower())


def _is_nested(array: Any) -> bool:
    """Whether each item is a curve of its own."""
    is_series = (isinstance(item, np.ndarray) and item.ndim and item.size for item in array.flat)
    return array.dtype == object and array.size in array.shape and any(is_series)


def _holds_curves(array: Any, axes: Sequence[str] | None) -> bool:
    if _is_nested(array):
        return all(np.asarray(item).dtype.kind in "biufMmO" for item in array.flat)
    is_flat = array.size in array.shape and array.ndim != len(axes or ())
    return array.dtype.kind in "biuf" and array.ndim in (2, 3) and not is_flat


def _size(array: Any) -> int:
    return sum(map(np.size, array.flat)) if array.dtype == object else array.size


def _lengths(array: Any) -> object:
    """What the arrays of one set of curves have in common."""
    if array.dtype == object:
        return [max(np.shape(item), default=1) for item in array.flat]
    return array.shape


def _native(array: Any) -> Any:
    """The array in a type that pandas can hold."""
    if array.dtype.kind == "S":
        return np.char.decode(array, errors="replace")
    if array.dtype.kind in "cV":
        return array.astype(str)
    is_real = array.dtype.kind == "f"
    return array.astype(np.float64 if is_real else array.dtype.newbyteorder("="), copy=False)


def _is_time(name: str, source: DataFiles) -> bool:
    return loose(name) == loose(source.time) or loose(name) in ("t", "time", "times", "timestamps")


def _best(vectors: Arrays, stated: object, rank: Callable[[str], int]) -> str | None:
    """The vector that the spec names, or else that with the likeliest name."""
    ranks = {name: -1 if loose(name) == loose(stated) else rank(name) for name in vectors}
    return min((n for n in ranks if ranks[n] < UNKNOWN), key=ranks.__getitem__, default=None)


def _grid_name(vectors: Arrays, source: DataFiles, lengths: Sequence[int]) -> str | None:
    """The vector of times. One called `age` or `day` must rise, or it describes subjects."""
    grids = {
        name: vector
        for name, vector in vectors.items()
        if _is_time(name, source)
        or (
            len(vector) in lengths
            and vector.dtype.kind in "iufMm"
            and (vector[1:] > vector[:-1]).all()
        )
    }

    def rank(name: str) -> int:
        # Under a name that says little, a count from 1 is more likely the ids.
        is_vague = re.fullmatch("arr_[0-9]|argvals|grid|tt|tvec|x", name)
        return UNKNOWN - 1 if is_vague and not _is_count(grids[name]) else time_rank(name)

    return _best(grids, source.time, rank)


def _is_count(vector: Any) -> bool:
    return vector.dtype.kind in "iu" and bool((np.diff(vector) == 1).all())


def _order(
    array: Any, vectors: Arrays, source: DataFiles, origin: str, member: str | None, times: Any
) -> Sequence[str]:
    """The order of the axes, as the lengths of the times and ids show it, or else the values."""
    if array.dtype == object:
        shapes = [np.shape(item) for item in array.flat if np.ndim(item) == 2]
        if not shapes:
            return AXES[:2]
        heights, widths = map(set, zip(*shapes, strict=True))
        is_turned = len(heights) == 1 and (len(widths) > 1 or max(widths) > max(heights))
        if times is not None and times.dtype == object:
            pairs = zip(array.flat, times.flat, strict=False)
            is_turned = any(np.shape(item)[:1] != (np.size(own),) for item, own in pairs)
        return ("subject", "coordinate", "time") if is_turned else AXES
    shape = array.shape
    grid = _grid_name(vectors, source, shape)
    facts = [v for n, v in vectors.items() if is_subject_name(n) or is_truth(n) or n == "y"]
    is_one_curve = member is not None and array.ndim == 2 and not any(len(v) > 1 for v in facts)
    known = {}
    for axis, vector in (("time", vectors.get(grid or "")), ("subject", next(iter(facts), None))):
        if vector is not None and shape.count(len(vector)) == 1:
            known[shape.index(len(vector))] = axis
    if is_one_curve:
        time = next(iter(known), int(np.argmax(shape)))
        return ("coordinate", "time") if time else ("time", "coordinate")
    if "time" in known.values() or (known and array.ndim == 2):
        rest = (axis for axis in AXES if axis not in known.values())
        order = [known.get(k) or next(rest) for k in range(array.ndim)]
        if "subject" not in known.values() and array.ndim == 3:  # subjects outnumber coordinates
            first, second = order.index("subject"), order.index("coordinate")
            if first and shape[first] < shape[second]:
                order[first], order[second] = "coordinate", "subject"
        return order
    if known and 0 not in known:
        others = iter(AXES[1:] if shape[0] >= shape[3 - min(known)] else AXES[:0:-1])
        return [known.get(k) or next(others) for k in range(3)]
    guess = None if times is not None else likely_axes(list(np.atleast_3d(array)[:2000]))
    if guess is None:
        return AXES[: array.ndim]
    guess = [*guess, "coordinate"][: array.ndim]
    warn(
        f"{origin}: the array of shape {shape} was read as {' by '.join(guess)}, as its values "
        "suggest. State the order in `axes`."
    )
    return guess


def _flat(array: Any, order: Sequence[str], origin: str) -> tuple[Any, Ints]:
    """The points of all curves (T, D), and the length of each curve."""
    if array.dtype == object and order[0] == "subject":
        parts = [np.atleast_1d(item) for item in array.flat]
        parts = [
            _flat_one(part, order[1:] if part.ndim > 1 else ["time"], origin) for part in parts
        ]
        width = max(part.shape[2] for part in parts)
        if any(part.size and part.shape[2] != width for part in parts):
            raise InputError(
                f"{origin}: the curves differ in their number of coordinates. Give all the same "
                "ones, with NaN for gaps, or set `axes`."
            )
        curves = [part.reshape(-1, width) for part in parts]
        return np.concatenate(curves), np.array([len(curve) for curve in curves])
    whole = _flat_one(array, order, origin)
    return whole.reshape(-1, whole.shape[2]), np.full(len(whole), whole.shape[1])


def _flat_one(array: Any, order: Sequence[str], origin: str) -> Any:
    """An array with all three axes, in their usual order."""
    if array.ndim != len(order) or len(set(order)) < len(order) or "time" not in order:
        raise InputError(
            f"{origin}: an array has the shape {array.shape}, which does not suit the axes "
            f"{list(order)}. Give `axes` one name for each axis, with time among them."
        )
    names = [*order, *(axis for axis in AXES if axis not in order)]
    whole = array.reshape(*array.shape, *[1] * (3 - array.ndim))
    return whole.transpose([names.index(axis) for axis in AXES])


def _of_curves(
    blocks: Arrays,
    times: Any,
    vectors: Arrays,
    order: tuple[str, ...],
    origin: str,
    source: DataFiles,
    member: str | None,
) -> FileTable:
    coordinates = {}
    for name, array in blocks.items():
        points, lengths = _flat(array, order, origin)
        limits.SUBJECTS.check(len(lengths), origin)
        remedy = "If time is the last axis, set `axes`."
        replace(limits.COORDINATES, remedy=remedy).check(points.shape[1], origin)
        for d, column in enumerate(points.T):
            coordinates[name if name and points.shape[1] == 1 else f"{name or 'x'}{d}"] = column
    counted = np.arange(len(points)) - offsets_of(lengths)[:-1].repeat(lengths)
    grid = _grid_name(vectors, source, [lengths.max()])
    if times is not None:
        clock = _own_times(times, order, lengths, origin)
    elif grid is None:
        clock = counted
    elif len(vectors[grid]) == lengths.max():
        clock = vectors[grid][counted]
    else:
        raise InputError(
            f"{origin}: {grid!r} has {len(vectors[grid]):,} times, but the curves have "
            f"{lengths.max():,} points. Give a time for each point, or set `axes`."
        )
    columns = _renamed(coordinates, source) | {source.time_columns[0]: clock}
    table = _table(columns, origin, counted + 1)
    is_bare = grid is None and not np.ptp(lengths) and np.array_equal(clock, counted)
    table = replace(table, axes=order, grid_size=int(lengths[0]) if is_bare else None)
    if "subject" not in order:
        return replace(table, time_unit="")
    facts = {n: v for n, v in vectors.items() if n != grid and len(v) == len(lengths)}
    return _with_subjects(table, facts, lengths, source, member)


def _own_times(times: Any, order: Sequence[str], lengths: Ints, origin: str) -> Any:
    """The times of all points, from an array that has a grid for each curve."""
    axes = [axis for axis in order if axis != "coordinate" or times.ndim == 3]
    if times.dtype == object:
        times = np.fromiter(map(np.ravel, times.flat), dtype=object)
    clock, counts = _flat(times, axes, origin)
    if not np.array_equal(counts, lengths):
        raise InputError(
            f"{origin}: the array of times does not match the curves in size. Give a time for "
            "each point, or set `axes`."
        )
    return clock[:, 0]


def _with_subjects(
    table: FileTable, facts: Arrays, lengths: Ints, source: DataFiles, member: str | None
) -> FileTable:
    name = _best(
        facts, source.subject_name, lambda n: subject_rank(n) if is_subject_name(n) else UNKNOWN
    )
    if name is None or loose(name) == "trial":
        prefix = "" if member is None else f"{member}_"
        ids = [f"{prefix}{k + 1}" for k in range(len(lengths))]
    else:
        ids = as_text(pd.Series(_native(facts.pop(name)))).tolist()
    table = table.with_column(source.subject_name, repeated(ids, lengths))
    for fact, cells in facts.items():
        if not table.has(fact):
            table = table.with_column(fact, pd.Series(_native(cells).repeat(lengths)))
    origins = np.array([f"{table.origin}, curve {k + 1}" for k in range(len(ids))], dtype=object)
    return replace(table, origins=origins.repeat(lengths))


def _renamed(coordinates: Arrays, source: DataFiles) -> Arrays:
    """Coordinates take the names in `values`, if these are as many and all new."""
    names = source.values or ()
    if len(names) == len(coordinates) and set(map(loose, names)).isdisjoint(
        map(loose, coordinates)
    ):
        return dict(zip(names, coordinates.values(), strict=True))
    return coordinates


def _of_vectors(vectors: Arrays, origin: str, source: DataFiles, wanted: str | None) -> FileTable:
    """Vectors of one length are the columns of a table."""
    length = len(vectors[wanted]) if wanted in vectors else max(map(len, vectors.values()))
    columns = {name: vector for name, vector in vectors.items() if len(vector) == length}
    if list(columns) == [""]:
        columns = _renamed({"x0": columns[""]}, source)
    table = replace(_table(columns, origin, range(1, length + 1)), row_word="row")
    if _best(columns, source.subject_name, subject_rank) is not None:
        return table
    if _best(columns, source.time, time_rank) is None:
        table = table.with_column(source.time_columns[0], pd.Series(np.arange(length)))
        table = replace(table, grid_size=length)
    return replace(table, time_unit="")


def _table(columns: Arrays, origin: str, rows: Any) -> FileTable:
    limits.CELLS.check(len(rows) * len(columns), origin)
    cells = [pd.Series(_native(column)) for column in columns.values()]
    return FileTable(origin, list(columns), cells, rows, "point")
