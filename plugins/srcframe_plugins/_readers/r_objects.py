"""Turns the objects that rdata has parsed into arrays, tables and dictionaries.

rdata's own conversion keeps one of the items that share a name, and fails on some attributes that
hold code, as those of nlme's data do.
"""

from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np

from srcframe_plugins._readers.variables import UNREADABLE, Labelled, MatrixFrame

_LATIN_1, _UTF_8 = 4, 8  # flags of a string
_FEWEST_POINTS = 8


def to_python(node: Any, encoding: str | None) -> Any:
    """Convert an object. `encoding` is that of the strings which state none."""
    node = node.referenced_object or node
    kind = node.info.type.name
    if kind == "SYM":
        return to_python(node.value, encoding)
    if kind == "CHAR":
        return None if node.value is None else _text(node.value, node.info.gp, encoding)
    if kind == "LIST":
        pairs: dict[Any, Any] = {}
        while node.info.type.name == "LIST":
            name = to_python(node.tag, encoding) if node.tag else len(pairs) + 1
            pairs[name], node = to_python(node.value[0], encoding), node.value[1]
        return pairs
    if kind not in ("LGL", "INT", "REAL", "STR", "VEC", "S4"):
        return None if kind == "NILVALUE" else UNREADABLE
    attributes = (node.attributes and to_python(node.attributes, encoding)) or {}
    if kind == "S4":
        return {name: slot for name, slot in attributes.items() if name != "class"}
    if kind == "VEC":
        return _list([to_python(item, encoding) for item in node.value], attributes)
    if kind == "STR":
        return _array(np.array([to_python(item, encoding) for item in node.value]), attributes)
    values = node.value
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    return _array(values, attributes)


def _text(raw: bytes, flags: int, encoding: str | None) -> str:
    stated = "latin-1" if flags & _LATIN_1 else "utf-8" if flags & _UTF_8 else encoding
    try:
        return raw.decode(stated or "utf-8")
    except (UnicodeDecodeError, LookupError):  # old files from Windows do not state theirs
        return raw.decode("latin-1")


def _list(items: list[Any], attributes: dict[str, Any]) -> Any:
    if "names" not in attributes:
        return items
    counts: Counter[str] = Counter()
    named: dict[str, Any] = {}
    for position, (given, item) in enumerate(zip(_values(attributes["names"]), items, strict=True)):
        name = first = str(given or position + 1)
        while name in named:
            counts[first] += 1
            name = f"{first}_{counts[first] + 1}"
        named[name] = item
    classes = set(attributes.get("class", ()))
    if "data.frame" in classes:
        return _data_frame(named, attributes.get("row.names"))
    if "fd" in classes:  # of the package fda: coefficients of a basis, and no values
        return UNREADABLE
    if classes & {"fds", "fts"}:  # of the package rainbow, with a column for each curve
        curves = named["y"]
        labels = curves.labels if isinstance(curves, Labelled) else {}
        return {"y": Labelled(_values(curves), labels | {0: _values(named["x"]).astype(float)})}
    if "fData" in classes:  # of the package roahd, which keeps only the ends of its grid
        times = np.linspace(named["t0"].item(), named["tP"].item(), int(named["P"].item()))
        return {"values": Labelled(_values(named["values"]), {1: times})}
    if "mfData" in classes:  # has an fData for each coordinate
        parts = named["fDList"]
        parts = [each["values"] for each in (parts.values() if isinstance(parts, dict) else parts)]
        return {"values": Labelled(np.dstack(list(map(_values, parts))), parts[0].labels)}
    return named


def _values(value: Any) -> Any:
    return value.values if isinstance(value, Labelled) else value


def _array(values: Any, attributes: dict[str, Any]) -> Any:
    """A vector or an array with the meaning that its class gives it, and its axes' labels."""
    import pandas as pd

    classes = set(attributes.get("class", ()))
    if "factor" in classes:
        levels = pd.Series(_values(attributes["levels"]), dtype=object)
        cells = levels.reindex(values - 1).to_numpy()
        return pd.Categorical(cells, levels.dropna().unique(), ordered="ordered" in classes)
    if "integer64" in classes:  # the package bit64 keeps its integers in the bytes of doubles
        whole = values.astype(np.float64).view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    if values.dtype.kind == "f":  # R's NA is a signalling NaN, at which NumPy warns
        values = np.where(np.isnan(values), np.nan, values)
    if classes & {"Date", "POSIXct"}:
        return _stamps(values * (86_400.0 if "Date" in classes else 1.0), attributes.get("tzone"))
    if classes & {"haven_labelled", "haven_labelled_spss"}:
        return _coded(values, attributes)
    values = values.reshape(_values(attributes.get("dim", -1)), order="F")
    names = attributes.get("dimnames") or [attributes.get("names")]
    names = names.values() if isinstance(names, dict) else names
    labels = {axis: _values(each) for axis, each in enumerate(names) if np.size(_values(each))}
    labels = {axis: each for axis, each in labels.items() if each is not None}
    if "tsp" in attributes:
        labels[0] = np.linspace(attributes["tsp"][0], attributes["tsp"][1], len(values))
    return Labelled(values, labels) if labels else values


def _stamps(seconds: Any, zones: Any) -> Any:
    import pandas as pd

    stamps = np.round(seconds * 1e6).astype("datetime64[us]")
    if zones is not None and zones[0] not in ("", "UTC", "GMT"):
        with suppress(KeyError, ValueError):  # under an unknown zone the times stay in UTC
            return pd.Series(stamps).dt.tz_localize("UTC").dt.tz_convert(str(zones[0]))
    return stamps


def _coded(values: Any, attributes: dict[str, Any]) -> Any:
    """A column that haven read from SPSS or Stata, with its labels in `attrs`."""
    import pandas as pd

    column = pd.Series(values)
    gaps = column.isin(_values(attributes.get("na_values", [])))
    if "na_range" in attributes:
        gaps |= column.between(*attributes["na_range"])
    column = column.mask(gaps)
    if isinstance(codes := attributes.get("labels"), Labelled):
        column.attrs = dict(zip(codes.values.tolist(), map(str, codes.labels[0]), strict=True))
    return column


def _data_frame(columns: dict[str, Any], row_names: Any) -> Any:
    """A table, or a `MatrixFrame` if a column is a matrix with a curve in each row."""
    table, matrices = frame(columns, row_names), {}
    for name, column in columns.items():
        values = _values(column)
        if getattr(values, "ndim", 1) == 2 and values.shape[1] >= _FEWEST_POINTS:
            labels = column.labels if isinstance(column, Labelled) else {}
            labels = labels | ({0: row_names} if "" in table else {})
            if not str(labels.get(1, [""])[0])[:1].isdigit():  # names such as cca_1 only count
                labels[1] = np.arange(1, values.shape[1] + 1)
            matrices[name] = Labelled(np.asarray(values), labels)
    return MatrixFrame(table, columns | matrices) if matrices else table


def frame(columns: dict[str, Any], row_names: Any) -> Any:
    """A data frame, with its row names in a first, nameless column as `write.csv` puts them."""
    import pandas as pd

    cells: dict[str, Any] = {"": row_names} if np.asarray(row_names).dtype.kind == "U" else {}
    for name, given in columns.items():
        column = _values(given)
        if getattr(column, "ndim", 1) == 2:  # a matrix or a table may be one column
            parts = enumerate(np.asarray(column).T, 1)
            cells |= {f"{name}_{j}": part for j, part in parts}
        else:
            cells[str(name)] = column
    table = pd.DataFrame(cells)
    table.attrs = {name: each.attrs for name, each in cells.items() if getattr(each, "attrs", None)}
    return table
