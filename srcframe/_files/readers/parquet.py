"""Parquet files, whose columns keep their types."""

from dataclasses import replace
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from srcframe._data import limits
from srcframe._data.parsing.table import TEXT, Table


def read_parquet(file: BinaryIO, origin: str) -> Table:
    metadata = pq.read_metadata(file)
    limits.COLUMNS.check(metadata.num_columns, origin)
    groups = [metadata.row_group(g) for g in range(metadata.num_row_groups)]
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    limits.CELLS.check(sum(chunk.num_values for chunk in chunks), origin)
    unpacked = sum(chunk.total_uncompressed_size for chunk in chunks)
    fixed = sum(
        metadata.num_rows * max(metadata.schema.column(j).length, 0)
        for j in range(metadata.num_columns)
    )
    limits.UNPACKED_BYTES.check(max(unpacked, fixed), origin)

    # A long text that is stored once may fill a whole column, so it is measured while packed.
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    stored = pq.ParquetFile(file, read_dictionary=sorted(texts)).read(use_threads=False)
    limits.UNPACKED_BYTES.check(sum(map(_text_bytes, stored.columns)), origin)

    # Only what was written as a category is one.
    declared = metadata.schema.to_arrow_schema()
    kinds = {pa.string(): pd.api.types.pandas_dtype(TEXT)}
    frame = stored.cast(declared).to_pandas(types_mapper=kinds.get, integer_object_nulls=True)
    return replace(Table.of(frame, origin), rows=range(1, len(frame) + 1))


def _text_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type):
        return 0
    return sum(
        pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
        for chunk in column.chunks
    )
