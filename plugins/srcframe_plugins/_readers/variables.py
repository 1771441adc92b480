"""Turns the nested variables of MATLAB, R and NumPy into sheets."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srcframe import InputError
from srcframe.seams import DataFile, Sheet

Path = tuple[str, ...]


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
    arrays = {name: leaf for name, leaf in named.items() if isinstance(leaf, np.ndarray)}
    ranked = sorted(tables, key=lambda name: -tables[name].size)
    sheets = [Sheet(tables[name], name) for name in ranked]
    if arrays and not (tables and all(array.size == 1 for array in arrays.values())):
        sheets.append(Sheet(arrays, "arrays" if tables else ""))
    if not sheets:
        raise InputError(
            f"{file.name} holds no table or array that can be read. Save the curves as a plain "
            "matrix, or export them as CSV; in MATLAB, `writetable` does that for a table."
        )
    return sheets


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _leaves(inner, (*path, str(name)))
    elif isinstance(value, np.ndarray) and value.dtype.names:
        yield from _leaves({name: value[name] for name in value.dtype.names}, path)
    elif _is_list(value) and len(value) and all(isinstance(each, Mapping) for each in value):
        # A record for each subject becomes an array for each field.
        fields = {name: [each.get(name) for each in value] for name in value[0]}
        yield from _leaves(fields, path)
    elif isinstance(value, list):
        items = [each.item() if getattr(each, "size", 0) == 1 else each for each in value]
        is_numeric = all(isinstance(each, int | float) for each in items)
        yield path, np.array(items, dtype=np.float64) if is_numeric else as_objects(items)
    elif isinstance(value, str | int | float | np.generic):
        yield path, np.array(value)
    else:
        yield path, value


def _is_list(value: Any) -> bool:
    is_objects = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    return is_objects or isinstance(value, list)
