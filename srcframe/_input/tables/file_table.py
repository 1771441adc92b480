"""A table that came from files, with what they say about it besides its cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from srcframe._arrays import Bools
from srcframe._input.cells.table import Table, spell, text_series


@dataclass(frozen=True, eq=False)
class FileTable(Table):
    origins: Any = None
    """Each row's own origin, where the rows come from several files or curves."""
    time_unit: str | None = None
    """Set where each file is one recording; empty if its unit is not known."""
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    axes: tuple[str, ...] | None = None
    """The order in which an array's axes were taken, if the table was made from one."""
    grid_size: int | None = None
    """The number of points in each curve, if they came without times."""
    doubts: tuple[str, ...] = ()
    """Warnings on how a file's arrays were read, which listing the `values` silences."""

    @classmethod
    def like(cls, table: Table, **more: Any) -> Self:
        return cls(**vars(table), **more)

    def place(self, row: int, column: int) -> str:
        origin = self.origin if self.origins is None else self.origins[row]
        return f"{origin}, {self.row_word} {self.rows[row]}, column {self.names[column]!r}"

    def only(self, kept: Bools) -> Self:
        """The rows that are `kept`."""
        if kept.all():
            return self
        return replace(
            self,
            columns=[cells[kept].reset_index(drop=True) for cells in self.columns],
            rows=np.asarray(self.rows)[kept],
            origins=None if self.origins is None else self.origins[kept],
        )

    def labelled(self, position: int, partly: bool = False) -> Self:
        """With a column's codes as their labels: if all have one, or else only if `partly`."""
        given = self.value_labels.get(str(self.names[position]), {})
        labels = {spell(code): label for code, label in given.items()}
        if not labels:
            return self
        column = self.column(position)
        codes = column.text.astype(object).where(column.filled)
        found = codes.map(labels)
        if not partly and found.count() < codes.count():
            return self
        return self.with_cells(position, found.where(found.notna(), codes).astype("category"))


def repeated(texts: Any, counts: Any) -> pd.Series:
    """A column in which each text stands so many times."""
    distinct = pa.array(texts, pa.large_string())
    return text_series(distinct.take(np.arange(len(distinct)).repeat(counts)))
