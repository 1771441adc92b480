"""Ids or trials that several columns give together, such as a condition and a number within it."""

from collections.abc import Sequence

import numpy as np

from srcframe._input.cells.table import as_text
from srcframe._input.tables.file_table import FileTable


def with_joined(table: FileTable, names: Sequence[str], option: str) -> FileTable:
    """Add a column such as `condition and trial`, of "fast 2". A gap in a part leaves a gap."""
    if len(names) < 2:
        return table
    positions = [table.find(name, option) for name in names]
    columns = [table.labelled(j, partly=True).column(j) for j in positions]
    # No mark of a gap applies to ids.
    parts = [as_text(own.cells) if option == "subject" else own.text for own in columns]
    is_whole = np.all([part != "" for part in parts], axis=0)
    labels = parts[0].str.cat(parts[1:], sep=" ")
    return table.with_column(" and ".join(names), labels.where(is_whole, ""))
