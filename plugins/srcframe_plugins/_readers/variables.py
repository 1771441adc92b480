"""Turns the nested variables of MATLAB, R and NumPy into sheets."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from srcframe import InputError, SrcframeWarning
from srcframe.seams import DataFile, Sheet

Path = tuple[str, ...]
UNREADABLE = object()
_EXPORT = (
    "Save curves as a plain matrix or as CSV. MATLAB's `writetable` exports a table, and R's "
    "`eval.fd` makes a matrix of an fd object."
)


@dataclass(frozen=True)
class Labelled:
    """An array with names or times along some of its axes."""

    values: Any
    labels: dict[int, Any]


@dataclass(frozen=True)
class MatrixFrame:
    """A data frame of R in which some columns are matrices, flattened and as it was."""

    table: Any
    columns: dict[str, Any]


def as_objects(items: Sequence[Any]) -> Any:
    """A flat array that holds each item whole, even if all are arrays of one shape."""
    return np.fromiter(items, dtype=object, count=len(items))


def sheets_of(variables: Mapping[str, Any], file: DataFile) -> list[Sheet]:
    """A sheet for each table, and one for all the arrays. Other objects are passed over."""
    import pandas as pd

    found = dict(_leaves(variables, ()))
    counts = Counter(path[-1] for path in found)
    named = {path[-1] if counts[path[-1]] == 1 else ".".join(path): v for path, v in found.items()}
    tables = {name: leaf for name, leaf in named.items() if isinstance(leaf, pd.DataFrame)}
    arrays, unread = {}, []
    for name, leaf in named.items():
        if isinstance(leaf, Labelled):
            arrays[name] = leaf.values
            arrays |= {f"{name}@{axis}": labels for axis, labels in leaf.labels.items()}
        elif isinstance(leaf, np.ndarray | pd.Series | pd.api.extensions.ExtensionArray):
            arrays[name] = np.asarray(leaf)
        elif leaf is not None and name not in tables:
            unread.append(name)
    if not (tables or arrays):
        raise InputError(f"{file.name} holds no table or array that can be read. {_EXPORT}")
    if unread:
        names = ", ".join(map(repr, unread[:8]))
        message = f"{file.name}: passed over {names}, which cannot be read as arrays. {_EXPORT}"
        warnings.warn(message, SrcframeWarning, stacklevel=2)
    sheets = [Sheet(tables[name], name) for name in sorted(tables, key=lambda n: -tables[n].size)]
    if not tables:
        return [Sheet(arrays)]
    largest = max(arrays, key=lambda name: _size(arrays[name]), default="")
    if not arrays or _size(arrays[largest]) == 1:
        return sheets
    if arrays[largest].ndim == 1 and arrays[largest].dtype != object:
        return [*sheets, Sheet(arrays, "arrays")]
    shape = arrays[largest].shape
    about = {name: table for name, table in tables.items() if len(table) in shape}
    if _size(arrays[largest]) <= sheets[0].cells.size and len(about) < len(tables):
        return [*sheets, Sheet(arrays, "arrays")]
    for name, table in about.items():
        if "subject" not in table:  # its rows are in the order of the curves
            counted = np.arange(1, len(table) + 1)
            ids = arrays.get(f"{largest}@{shape.index(len(table))}", counted)
            sheets.insert(0, Sheet(table.assign(subject=ids), f"{name} by subject"))
    # A unit of time, though unknown, says that the first sheet is the one with the curves.
    return [Sheet(arrays | about, "arrays", time_unit=""), *sheets]


def _size(array: Any) -> int:
    return sum(map(np.size, array.flat)) if array.dtype == object else array.size


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if (table := _joined_tables(value)) is not None:
        yield path or ("",), table
    elif isinstance(value, MatrixFrame):
        yield path, value.table
    elif isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _leaves(inner, (*path, str(name)))
    elif isinstance(value, np.ndarray) and type(value).__name__.startswith("Matlab"):
        yield path, UNREADABLE  # SciPy's wrappers of objects and functions
    elif isinstance(value, np.ndarray) and value.dtype.names:
        yield from _leaves({name: value[name] for name in value.dtype.names}, path)
    elif _are_records(value):
        # A record for each subject becomes an array for each field.
        records = _unnested(value)
        names = dict.fromkeys(name for each in records for name in each)
        yield from _leaves({name: [each.get(name) for each in records] for name in names}, path)
    elif isinstance(value, list):
        items = [each.values if isinstance(each, Labelled) else each for each in value]
        items = [each.item() if getattr(each, "shape", 0) in ((), (1,)) else each for each in items]
        if len(items) == 1 and (isinstance(items[0], list) or np.ndim(items[0]) == 1):
            yield from _leaves(items[0], path)
        elif any(isinstance(each, list | Mapping) for each in items):
            yield path, UNREADABLE
        elif all(isinstance(each, int | float) for each in items):
            yield path, np.array(items, dtype=np.float64)
        else:
            yield path, as_objects([np.empty(0) if each is None else each for each in items])
    elif isinstance(value, str | int | float | np.generic):
        yield path, np.array(value)
    else:
        yield path, value


def _joined_tables(value: Any) -> Any:
    """One table from three or more with the same columns, as R's `split` makes them."""
    import pandas as pd

    parts = dict(enumerate(value, 1)) if isinstance(value, list) else value
    if not isinstance(parts, Mapping) or len(parts) < (1 if isinstance(value, list) else 3):
        return None
    if not all(isinstance(part, pd.DataFrame) for part in parts.values()):
        return None
    if len({tuple(part.columns) for part in parts.values()}) > 1:
        return None
    has_ids = {"subject", "id"} & {name.lower() for name in next(iter(parts.values()))}
    key = "list item" if has_ids else "subject"
    return pd.concat([part.assign(**{key: n}) for n, part in parts.items()], ignore_index=True)


def _are_records(value: Any) -> bool:
    return _is_list(value) and len(value) > 0 and all(isinstance(v, Mapping) for v in value)


def _unnested(records: Any) -> list[Any]:
    """A record for each trial, where each subject's record holds those of its trials."""
    field = next((n for n in records[0] if any(_are_records(r.get(n)) for r in records)), None)
    if field is None:
        return list(records)
    found = []
    for number, record in enumerate(records, 1):
        own = {"subject": number} if "id" not in {name.lower() for name in record} else {}
        own |= {name: inner for name, inner in record.items() if name != field}
        trials = record.get(field)
        found += [{**each, **own} for each in (trials if _is_list(trials) else [trials or {}])]
    return found


def _is_list(value: Any) -> bool:
    is_objects = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    return is_objects or isinstance(value, list)
