"""Columns that know where they came from, so that a message can point at a cell."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from srcframe._arrays import Bools
from srcframe._data import limits
from srcframe._errors import InputError, SrcframeWarning, did_you_mean, listing
from srcframe._input.cells.arrow import as_pandas
from srcframe._input.cells.notation import Notation

TEXT = "string[pyarrow]"


class MissingColumnError(InputError):
    """A table lacks a column that an option names."""


def warn(message: str) -> None:
    warnings.warn(message, SrcframeWarning, stacklevel=3)


def loose(name: object) -> str:
    """A name without its letter case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_\ufeff\u200b-]+", "", unicodedata.normalize("NFKC", str(name))).casefold()


def spell(value: object) -> str:
    """A cell as text. A whole number has no `.0`, whichever type holds it."""
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def text_series(texts: Any) -> pd.Series:
    """Texts from a list or an Arrow array, as a column."""
    return pd.Series(pd.array(texts, dtype=TEXT))


def as_text(cells: pd.Series) -> pd.Series:
    """Cells as trimmed text, empty where they hold nothing."""
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = cells.astype(object).map(spell, na_action="ignore")
    return cells.astype(TEXT).fillna("").str.strip()


@dataclass(frozen=True, eq=False)
class Column:
    """Cells, the place of each in words, and the columns that should share their decimal mark."""

    cells: pd.Series
    place: Callable[[int], str]
    notation: Notation = field(default_factory=Notation)
    siblings: Sequence[pd.Series] = ()

    @cached_property
    def text(self) -> pd.Series:
        """The cells as text, with every mark of a gap made empty."""
        text = pa.array(as_text(self.cells))
        marks = pa.array([mark.lower() for mark in self.notation.missing_values], text.type)
        is_gap = pc.is_in(pc.utf8_lower(text), marks)
        return text_series(pc.if_else(is_gap, "", text)).set_axis(self.cells.index)

    @cached_property
    def filled(self) -> Bools:
        return (self.text != "").to_numpy(dtype=bool)

    def matches(self, pattern: str) -> Bools:
        return matching(self.text, pattern)

    def refuse(self, bad: Bools, complaint: str) -> None:
        """Raise for the first of the `bad` cells, if there is one."""
        if bad.any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            cell = self.cells.iloc[row : row + 1]
            shown = as_text(cell).iloc[0][:60]
            raise InputError(
                f"{self.place(row)}: {repr(shown) if shown else 'the empty cell'} {complaint}"
                + (f" The same goes for {others:,} more." if others else "")
            )


def matching(text: pd.Series, pattern: str) -> Bools:
    """Whole matches by Arrow's engine, whose time is linear whatever the cells hold."""
    return np.array(pc.match_substring_regex(pa.array(text), f"(?s)^(?:{pattern})$"), dtype=bool)


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length. A row is known by `row_word` and its entry in `rows`."""

    origin: str
    names: Sequence[Hashable]
    columns: Sequence[pd.Series]
    rows: Any
    row_word: str = "row"
    notation: Notation = field(default_factory=Notation)

    @classmethod
    def of(cls, frame: pd.DataFrame, origin: str = "The table") -> Self:
        """A DataFrame's columns, after the named levels of its index."""
        frame = as_pandas(frame)
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"Expected a table of pandas, polars or pyarrow, not {type(frame).__name__}. "
                "Convert it, or use Curves.from_arrays."
            )
        limits.COLUMNS.check(frame.shape[1], origin)
        levels = [
            (name, frame.index.get_level_values(level).to_series())
            for level, name in enumerate(frame.index.names)
            if name is not None and name not in frame.columns
        ]
        named = [*levels, *frame.items()]
        columns = [cells.reset_index(drop=True) for _, cells in named]
        return cls(origin, [name for name, _ in named], columns, frame.index)

    def has(self, name: Hashable) -> bool:
        return loose(name) in map(loose, self.names)

    def named(self, names: Iterable[Hashable]) -> list[int]:
        """The positions of the columns with any of these names, loosely."""
        wanted = set(map(loose, names))
        return [j for j, own in enumerate(self.names) if loose(own) in wanted]

    def find(self, name: Hashable, option: str) -> int:
        """The position of the column with this name, or else with a loosely equal one."""
        found = [j for j, own in enumerate(self.names) if str(own) == str(name)] or [
            j for j, own in enumerate(self.names) if loose(own) == loose(name)
        ]
        if len(found) > 1:
            raise InputError(
                f"{self.origin}: columns {listing(j + 1 for j in found)} are all called "
                f"{name!r}. Rename or delete all but one."
            )
        if not found:
            names = [str(own) for own in self.names]
            wide = " With a column per visit, use the wide layout." if option == "time" else ""
            raise MissingColumnError(
                f"{self.origin} has no column {name!r}.{did_you_mean(str(name), names)} "
                f"Its columns are {listing(names, 12)}; name the right one in `{option}`.{wide}"
            )
        return found[0]

    def others(self, used: Sequence[int]) -> list[int]:
        """The columns that are not `used`, without row numbers and empty nameless ones."""
        rest = []
        for j in sorted(set(range(len(self.names))) - set(used)):
            if not re.fullmatch(r"|Unnamed: \d+", str(self.names[j])):
                rest.append(j)
            elif j > 0 and self.column(j).filled.any():
                raise InputError(
                    f"{self.origin}: column {j + 1} has values but no name. Name it or delete it."
                )
        return rest

    def place(self, row: int, column: int) -> str:
        return f"{self.origin}, {self.row_word} {self.rows[row]}, column {self.names[column]!r}"

    def column(self, position: int, siblings: Sequence[int] = ()) -> Column:
        return Column(
            self.columns[position],
            lambda row: self.place(row, position),
            self.notation,
            [self.columns[j] for j in siblings if j != position],
        )

    def stacked(self, positions: Sequence[int]) -> Column:
        """Several columns end to end."""
        parts, height = [self.columns[j] for j in positions], len(self.rows)
        if len({part.dtype for part in parts}) > 1:
            common = np.float64 if all(part.dtype.kind in "iuf" for part in parts) else object
            parts = [part.astype(common) for part in parts]
        return Column(
            pd.concat(parts, ignore_index=True),
            lambda cell: self.place(cell % height, positions[cell // height]),
            self.notation,
        )

    def with_column(self, name: Hashable, cells: pd.Series) -> Self:
        return replace(self, names=[*self.names, name], columns=[*self.columns, cells])

    def with_cells(self, position: int, cells: pd.Series) -> Self:
        columns = list(self.columns)
        columns[position] = cells
        return replace(self, columns=columns)

    def with_text_in(self, position: int) -> Self:
        return self.with_cells(position, as_text(self.columns[position]))
