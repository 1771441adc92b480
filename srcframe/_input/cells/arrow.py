"""Converts the tables of polars, pyarrow and other libraries that speak Arrow to pandas."""

from typing import Any
from uuid import UUID

import pandas as pd
import pyarrow as pa

_TEXT = pd.api.types.pandas_dtype("string[pyarrow]")


def is_arrow_table(given: Any) -> bool:
    is_table = hasattr(given, "__arrow_c_stream__") and hasattr(given, "columns")
    return is_table and not isinstance(given, pd.DataFrame)


def as_pandas(given: Any) -> Any:
    """An Arrow table as a DataFrame, with its bytes as text. Anything else comes back as it is."""
    if not is_arrow_table(given):
        return given
    table = given if isinstance(given, pa.Table) else pa.table(given)
    for j, column in enumerate(table.columns):
        if (plain := _plain(column)) is not column:
            table = table.set_column(j, table.column_names[j], plain)
    kinds = {pa.string(): _TEXT, pa.large_string(): _TEXT}
    return table.to_pandas(types_mapper=kinds.get, integer_object_nulls=True)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_dictionary(kind):
        if not (_holds_bytes(kind.value_type) or kind.value_type == pa.string_view()):
            return column
        chunks = [
            pa.DictionaryArray.from_arrays(chunk.indices.cast(pa.int64()), _text(chunk.dictionary))
            for chunk in column.chunks
        ]
        return pa.chunked_array(chunks, pa.dictionary(pa.int64(), pa.large_string()))
    is_uuid = getattr(kind, "extension_name", "") == "arrow.uuid"
    return _text(column) if is_uuid or _holds_bytes(kind) or kind == pa.string_view() else column


def _holds_bytes(kind: pa.DataType) -> bool:
    varying = (pa.binary(), pa.large_binary(), pa.binary_view())
    return kind in varying or pa.types.is_fixed_size_binary(kind)


def _text(cells: Any) -> Any:
    try:
        return cells.cast(pa.large_string())
    except pa.ArrowException:  # not UTF-8, or a cast that this release of pyarrow lacks
        return pa.array(map(_spelt, cells.to_pylist()), pa.large_string())


def _spelt(cell: bytes | str | UUID | None) -> str | None:
    if not isinstance(cell, bytes):
        return None if cell is None else str(cell)
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return str(UUID(bytes=cell)) if len(cell) == 16 else cell.hex()
