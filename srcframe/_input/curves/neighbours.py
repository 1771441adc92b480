"""The file of neighbouring pairs that a spec names."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from srcframe._data.neighbours import Pair
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.table import warn
from srcframe._input.tables.files import for_side_file, read_table


def read_pairs(
    path: Path, source: DataFiles, known: Sequence[Hashable], kept: Sequence[Hashable]
) -> list[Pair]:
    """The pairs among the `kept` subjects. The other `known` ones were dropped with a warning."""
    if path.suffix.lower() == ".xlsx":
        raise InputError(f"{path.name}: neighbours are not read from workbooks. Save them as CSV.")
    table = read_table(path, for_side_file(source), ["subject", "neighbour"])
    positions = table.others([])
    names, ids = [table.names[j] for j in positions], set(known)
    if len(names) != 2:
        raise InputError(
            f"{table.origin} has the columns {listing(names)}. Give the neighbours as two columns "
            "of ids under the header `subject,neighbour`, with a row for each pair."
        )
    if ids.issuperset(names):
        raise InputError(
            f"{table.origin} begins with the ids {listing(names)}, where its header should be. "
            "Begin it with two column names, such as `subject,neighbour`."
        )
    columns = [table.with_text_in(j).column(j) for j in positions]
    for column in columns:
        column.refuse(np.asarray(column.cells == "", bool), "should name a subject. Fill it in.")
        unmatched = np.asarray(~column.cells.isin(ids), bool)
        if source.unmatched_subjects == "error":
            column.refuse(
                unmatched, "is not a subject. Correct the id, or set `unmatched_subjects: drop`."
            )
    pairs = list(zip(*(column.cells.tolist() for column in columns), strict=True))
    if unknown := dict.fromkeys(end for pair in pairs for end in pair if end not in ids):
        warn(f"{table.origin}: pairs with ids of no subject were left out: {listing(unknown)}.")
    return list(filter(set(kept).issuperset, pairs))
