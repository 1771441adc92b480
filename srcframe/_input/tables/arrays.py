"""Makes a long table from a file's arrays: the curves, their times, and facts about each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Ints, offsets_of
from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.axes import AXES
from srcframe._input.cells.column_names import UNKNOWN, is_subject_name, subject_rank, time_rank
from srcframe._input.cells.table import as_text, loose, warn
from srcframe._input.cells.trial_labels import is_trial_name
from srcframe._input.tables.array_axes import (
    Arrays,
    axis_order,
    best_name,
    grid_name,
    is_time,
    label_times,
    unnamed_grid,
)
from srcframe._input.tables.array_families import (
    is_label,
    joined,
    labels_of,
    likely_family,
    matching,
)
from srcframe._input.tables.file_table import FileTable, repeated


def array_table(
    variables: Mapping[str, Any],
    origin: str,
    source: DataFiles,
    wanted: str | None,
    member: str | None,
) -> FileTable:
    """The table of the `wanted` arrays, or of the likeliest. `member` is its file's id."""
    tables = [name for name, value in variables.items() if isinstance(value, pd.DataFrame)]
    arrays = {n: np.atleast_1d(value) for n, value in variables.items() if n not in tables}
    has_axes = any(np.ndim(variables[name]) for name in arrays)
    arrays = {name: array for name, array in arrays.items() if array.size and has_axes}
    if wanted not in arrays and (wanted == "arrays" or list(arrays) == [""]):
        wanted = None
    doubts = [
        f"the table {name!r} has a row for each curve. To use it, give this file as `subjects` too."
        for name in tables
        if source.subjects is None
    ]
    family = matching(wanted, arrays, source) if wanted else []
    if wanted is None and member is None and not _stated(arrays, source):
        family = likely_family(arrays, source)
        if family:
            doubts.append(
                f"the arrays {listing(family)} were read as different subjects. To read one alone, "
                "name it in `sheet`; if they are coordinates, list them in `values`."
            )
    if len(family) > 1 and wanted not in arrays:
        arrays, name = joined(family, arrays, source, origin)
        table = _chosen(arrays, origin, source, None, member, doubts, name)
    else:
        table = _chosen(arrays, origin, source, next(iter(family), wanted), member, doubts, None)
    # A spec that lists the coordinates has settled these questions.
    doubts = [] if source.values else [f"{origin}: {doubt}" for doubt in doubts]
    for doubt in doubts:
        warn(doubt)
    return replace(table, doubts=tuple(doubts))


def _stated(arrays: Arrays, source: DataFiles) -> list[str]:
    """The arrays that `values` names, itself or by its first coordinate."""
    return [name for name in arrays if {name, f"{name}0"} & set(source.values or ())]


def _chosen(
    arrays: Arrays,
    origin: str,
    source: DataFiles,
    wanted: str | None,
    member: str | None,
    doubts: list[str],
    main: str | None,
) -> FileTable:
    """The table of the `main` array, or of the largest, with others of its shape."""
    own = {name: a for name, a in arrays.items() if not is_label(name)}
    blocks = {name: a for name, a in own.items() if _holds_curves(a, source.axes)}
    flat = {n: a.ravel() for n, a in own.items() if n not in blocks and a.size in a.shape}
    # Beside longer vectors a single value is a setting. Beside one curve it is a fact about that.
    vectors = flat if blocks else {n: a for n, a in flat.items() if len(a) > 1} or flat
    if not blocks and not vectors:
        raise InputError(
            f"{origin} has no array of real numbers with one to three axes. Save the curves as "
            "subjects by times, or subjects by times by coordinates."
        )
    if wanted not in (None, *blocks, *vectors):
        raise InputError(
            f"{origin} has no array {wanted!r}. Set `sheet` to one of {listing(blocks or vectors)}."
        )
    if wanted in vectors or not blocks:
        return _of_vectors(vectors, arrays, origin, source, wanted, doubts, member)
    candidates = [name for name in blocks if not is_time(name, source)] or list(blocks)
    stated = (
        [wanted] if wanted else [name for name in _stated(blocks, source) if name in candidates]
    )
    main = max(stated or ([main] if main in blocks else candidates), key=lambda n: _size(blocks[n]))
    array = blocks[main]
    if not source.header and array.ndim == 2:
        columns = [pd.Series(_native(column)) for column in array.T]
        names = [str(j + 1) for j in range(len(columns))]
        return FileTable(origin, names, columns, range(1, len(array) + 1))
    alike = [n for n in candidates if _lengths(blocks[n]) == _lengths(array)]
    alike = [n for n in alike if _part(n) == _part(main)]
    if wanted == main and not source.values:
        alike = [main]
    others = [n for n, a in own.items() if n not in vectors and a.size > 1 and n not in alike]
    if wanted is None and (others := [name for name in others if not is_time(name, source)]):
        warn(
            f"{origin}: the curves were taken from the array {main!r}, and not from "
            f"{listing(others)}. To choose, name one in `sheet`; if they hold other subjects, join "
            "their names there with +."
        )
    vectors, labels = _beside(main, vectors), labels_of(main, arrays)
    has_ids = any(map(is_subject_name, vectors))
    if len(alike) > 1 and member is None and not has_ids:
        doubts.append(_as_coordinates(alike))
    clocks = _beside(main, {name: a for name, a in blocks.items() if name not in candidates})
    times = next(iter(clocks.values()), None)
    order: Sequence[str] | None = source.axes
    if order is None:
        order, is_guess = axis_order(array, labels, vectors, source, member is not None, times)
        if is_guess:
            warn(
                f"{origin}: the array of shape {array.shape} was read as {' by '.join(order)}, as "
                "its values suggest. State the order in `axes`."
            )
    if array.dtype == object and f"{main}@2" in arrays:
        labels[2] = arrays[f"{main}@2"]
    along = {order[axis]: each for axis, each in labels.items() if axis < len(order)}
    curves = {name: blocks[name] for name in alike}
    return _of_curves(curves, times, vectors, along, tuple(order), origin, source, member, doubts)


def _as_coordinates(names: list[str]) -> str:
    pattern = "+".join(names) if len(names) < 9 else "*"
    return (
        f"the arrays {listing(names)} were read as coordinates of the same subjects. If each holds "
        f'other subjects, set `sheet` to "{pattern}".'
    )


def _beside(main: str, arrays: Arrays) -> Arrays:
    """The arrays, with those in the structure of `main` replacing their namesakes in others."""
    prefix = main[: main.rfind(".") + 1]
    own = {n.removeprefix(prefix): a for n, a in arrays.items() if prefix and n.startswith(prefix)}
    return own | {n: a for n, a in arrays.items() if n.rpartition(".")[2] not in own}


def _part(name: str) -> list[str]:
    """The words by which X_train and X_test hold other subjects, and not other coordinates."""
    return re.findall("train|learn|test|val(?:id|$)", name.lower())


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
    along: Arrays,
    order: tuple[str, ...],
    origin: str,
    source: DataFiles,
    member: str | None,
    doubts: list[str],
) -> FileTable:
    """The table of arrays of one shape. `along` has the labels of their axes."""
    coordinates: Arrays = {}
    for name, array in blocks.items():
        points, lengths = _flat(array, order, origin)
        limits.SUBJECTS.check(len(lengths), origin)
        remedy = "If time is the last axis, set `axes`."
        replace(limits.COORDINATES, remedy=remedy).check(width := points.shape[1], origin)
        names = [name if name and width == 1 else f"{name or 'x'}{d}" for d in range(width)]
        given = list(map(str, along.get("coordinate", ())))
        if len(blocks) == 1 and len(set(given)) == width and not _stated(blocks, source):
            names = given
        coordinates |= dict(zip(names, points.T, strict=True))
    counted = np.arange(len(points)) - offsets_of(lengths)[:-1].repeat(lengths)
    longest, grid = lengths.max(), grid_name(vectors, source, [lengths.max()])
    ticks = label_times(along.get("time"))
    if grid and (ticks is None or len(vectors[grid]) == longest):
        ticks = vectors[grid]
    if ticks is None and times is None and (grid := unnamed_grid(vectors, longest)):
        ticks = vectors[grid]
        doubts.append(f"the rising vector {grid!r} was read as the times. If it is not, remove it.")
    if times is not None:
        clock = _own_times(times, order, lengths, origin)
    elif ticks is None:
        clock = counted
    elif len(ticks) == longest:
        clock = ticks[counted]
    else:
        raise InputError(
            f"{origin}: {grid!r} has {len(ticks):,} times, but the curves have {longest:,} "
            "points. Give a time for each point, or set `axes`."
        )
    columns = _renamed(coordinates, source)
    if not any(loose(name) == loose(source.time_columns[0]) for name in columns):
        columns = columns | {source.time_columns[0]: clock}
    table = _table(columns, origin, counted + 1)
    is_bare = ticks is None and not np.ptp(lengths) and np.array_equal(clock, counted)
    table = replace(table, axes=order, grid_size=int(lengths[0]) if is_bare else None)
    if "subject" not in order:
        return replace(table, time_unit="")
    facts = {n: v for n, v in vectors.items() if n != grid and len(v) == len(lengths)}
    unused = [n for n, v in vectors.items() if n != grid and n not in facts and len(v) > 2]
    if unused := [name for name in unused if not is_time(name, source)]:
        doubts.append(f"the vectors {listing(unused)} were not used. To read one, set `sheet`.")
    names = list(map(str, along.get("subject", ())))
    if len(set(names)) == len(lengths) and not any(map(is_subject_name, facts)):
        facts["subject"] = np.array(names)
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
    name = best_name(
        facts, source.subject_name, lambda n: subject_rank(n) if is_subject_name(n) else UNKNOWN
    )
    if name is None or loose(name) == "trial":
        prefix = "" if member is None else f"{member}_"
        ids = [f"{prefix}{k + 1}" for k in range(len(lengths))]
    else:
        ids = as_text(pd.Series(_native(facts.pop(name)))).tolist()
    table = table.with_column(source.subject_name, repeated(ids, lengths))
    if len(set(ids)) < len(ids) and not any(map(is_trial_name, facts)):
        facts["trial"] = pd.Series(ids).groupby(np.array(ids)).cumcount().to_numpy() + 1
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


def _of_vectors(
    vectors: Arrays,
    arrays: Arrays,
    origin: str,
    source: DataFiles,
    wanted: str | None,
    doubts: list[str],
    member: str | None,
) -> FileTable:
    """Vectors of one length are the columns of a table."""
    main = wanted or max(_stated(vectors, source) or vectors, key=lambda n: len(vectors[n]))
    length, ticks = len(vectors[main]), label_times(labels_of(main, arrays).get(0))
    columns = {name: vector for name, vector in vectors.items() if len(vector) == length}
    if wanted is None and (others := [name for name in vectors if name not in columns]):
        doubts.append(
            f"the vectors {listing(others)} differ in length from {main!r}, and were not used. To "
            'read one, name it in `sheet`; if each vector is a subject, set `sheet` to "*".'
        )
    if list(columns) == [""]:
        columns = _renamed({"x0": columns[""]}, source)
    table = replace(_table(columns, origin, range(1, length + 1)), row_word="row")
    if best_name(columns, source.subject_name, subject_rank) is not None:
        return table
    if len(signals := [n for n in columns if time_rank(n) == UNKNOWN]) > 1 and member is None:
        doubts.append(_as_coordinates(signals))
    if best_name(columns, source.time, time_rank) is None:
        clock = pd.Series(np.arange(length) if ticks is None else ticks)
        table = table.with_column(source.time_columns[0], clock)
        table = replace(table, grid_size=length if ticks is None else None)
    return replace(table, time_unit="")


def _table(columns: Arrays, origin: str, rows: Any) -> FileTable:
    limits.CELLS.check(len(rows) * len(columns), origin)
    cells = [pd.Series(_native(column)) for column in columns.values()]
    return FileTable(origin, list(columns), cells, rows, "point")
