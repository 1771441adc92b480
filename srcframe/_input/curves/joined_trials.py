"""Trials that several columns tell apart together, such as a condition and a number within it."""

from collections.abc import Sequence

import numpy as np

from srcframe._input.tables.file_table import FileTable


def with_joined_trials(table: FileTable, names: Sequence[str]) -> tuple[FileTable, str]:
    """Add a column of labels such as "fast 2", and give its name. A gap in a part leaves a gap."""
    positions = [table.find(name, "trial") for name in names]
    first, *others = parts = [table.labelled(j, partly=True).column(j) for j in positions]
    labels = first.text.str.cat([part.text for part in others], sep=" ")
    is_whole, name = np.all([part.filled for part in parts], axis=0), " and ".join(names)
    return table.with_column(name, labels.where(is_whole, "")), name
