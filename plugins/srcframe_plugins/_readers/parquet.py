"""Parquet files, whose columns keep their types."""

from typing import Any

from srcframe.seams import DataFile, Reader, Sheet


class Parquet(Reader):
    """Parquet files. In a partitioned folder, each `key=value` in a path gives a column."""

    name = "parquet"
    suffixes = (".parquet", ".pq")
    description = "a Parquet file"

    def recognises(self, head: bytes, suffix: str) -> bool:
        return head.startswith(b"PAR1")

    def read(self, file: DataFile) -> list[Sheet]:
        import pyarrow.parquet as pq

        with file.path.open("rb") as stream:
            metadata = pq.read_metadata(stream)
            file.check_size(columns=metadata.num_columns)
            groups = [metadata.row_group(g) for g in range(metadata.num_row_groups)]
            chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
            fixed = sum(
                metadata.num_rows * max(metadata.schema.column(j).length, 0)
                for j in range(metadata.num_columns)
            )
            file.check_size(
                cells=sum(chunk.num_values for chunk in chunks),
                unpacked_bytes=max(fixed, sum(chunk.total_uncompressed_size for chunk in chunks)),
            )
            # A long text that is stored once may fill a column, so it is measured while packed.
            texts = {each.path_in_schema for each in chunks if each.physical_type == "BYTE_ARRAY"}
            stored = pq.ParquetFile(stream, read_dictionary=sorted(texts)).read(use_threads=False)
        file.check_size(unpacked_bytes=sum(map(_text_bytes, stored.columns)))
        # Only what was written as a category is one.
        return [Sheet(stored.cast(_without_views(metadata.schema.to_arrow_schema())))]


def _without_views(schema: Any) -> Any:
    """The schema with plain types in place of views, to which Arrow cannot cast a dictionary."""
    import pyarrow as pa

    plain = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}

    def kind(own: Any) -> Any:
        if pa.types.is_dictionary(own):
            return pa.dictionary(own.index_type, kind(own.value_type), own.ordered)
        return next((new for view, new in plain.items() if own == view), own)

    return pa.schema([field.with_type(kind(field.type)) for field in schema], schema.metadata)


def _text_bytes(column: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if not pa.types.is_dictionary(column.type):
        return 0
    return sum(
        pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
        for chunk in column.chunks
    )
