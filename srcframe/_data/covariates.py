"""Covariates as a standardised matrix, by a rule that is learnt once and then frozen."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._data import limits
from srcframe._errors import InputError, did_you_mean, listing
from srcframe._input.cells.arrow import as_pandas, is_arrow_table
from srcframe._input.cells.notation import Notation
from srcframe._input.cells.numbers import read_numbers
from srcframe._input.cells.rows import plain, require_distinct
from srcframe._input.cells.subjects import (
    YES_NO,
    as_answers,
    look_alikes,
    mismatch,
    read_covariate,
    read_levels,
)
from srcframe._input.cells.table import Column, warn

# In a DataFrame a gap is NaN or None, and the text NA may be a region.
_NO_MARKS = Notation(missing_values=())


@dataclass(frozen=True)
class Encoding:
    """The frozen rule that turns covariates into a standardised matrix.

    A number is one term. A category is one 0/1 term for each level but the first. An encoded
    column is `(term - centre) / scale`. There is no intercept.
    """

    names: tuple[str, ...] = ()
    levels: tuple[tuple[str, ...] | None, ...] = ()  # None for a number
    centres: tuple[float, ...] = ()
    scales: tuple[float, ...] = ()
    typical: tuple[float | str, ...] = ()
    """Each covariate's median or commonest level: what to impute for a new subject."""

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(
            term
            for name, levels in zip(self.names, self.levels, strict=True)
            for term in ([name] if levels is None else [f"{name}[{one}]" for one in levels[1:]])
        )

    @classmethod
    def learn(
        cls, covariates: Any, ids: Sequence[Hashable], report: Callable[[str], None] = warn
    ) -> Self:
        """Learn the encoding of the covariates.

        They are None, a DataFrame or Series indexed by id, or an array in the order of `ids`.
        `report` is told of those that are constant or repeat others.
        """
        if covariates is None:
            return cls()
        columns = _columns(covariates, plain(ids), spare_rows=False)
        cells = {name: read_covariate(column) for name, column in columns.items()}
        levels = tuple(
            None if read.dtype.kind == "f" else tuple(sorted(read.dropna().unique()))
            for read in cells.values()
        )
        bare = cls(tuple(cells), levels)
        limits.TERMS.check(len(bare.terms), f"The covariates {listing(cells)}")
        moments = [_moments(term) for term in bare._unscaled(columns, plain(ids)).T]
        learnt = replace(
            bare,
            centres=tuple(centre for centre, _ in moments),
            scales=tuple(scale for _, scale in moments),
            typical=tuple(map(typical_value, cells.values())),
        )
        if constant := [name for name, read in cells.items() if read.nunique() == 1]:
            report(
                f"Covariates that are constant: {listing(constant)}. They explain nothing. Leave "
                "them out."
            )
        for name, own in zip(learnt.names, levels, strict=True):
            if own and (alike := look_alikes(own)):
                warn(
                    f"The covariate {name!r} has the levels {listing(own[i] for i in alike)}. "
                    "They are kept apart; if they are one level, spell them alike."
                )
        _report_repeats(learnt.encode(covariates, ids), learnt.terms, report)
        return learnt

    def encode(self, covariates: Any, ids: Sequence[Hashable]) -> Floats:
        """The (N, p) matrix. A DataFrame may have further subjects and columns, in any order."""
        if not self.names:
            if covariates is not None and np.size(covariates):
                raise InputError("The model was fitted without covariates. Leave them out.")
            return np.zeros((len(ids), 0))
        if covariates is None:
            raise InputError(f"The model needs the covariates {listing(self.names)}. Give them.")
        columns = _columns(covariates, plain(ids), spare_rows=True, names=self.names)
        if absent := [name for name in self.names if name not in columns]:
            raise InputError(
                f"The covariates lack {listing(absent)}.{did_you_mean(absent[0], columns)} "
                "Give all that the model was fitted with."
            )
        return (self._unscaled(columns, plain(ids)) - self.centres) / np.array(self.scales)

    def _unscaled(self, columns: Mapping[str, Column], ids: Sequence[Hashable]) -> Floats:
        terms: list[Any] = []
        for name, levels in zip(self.names, self.levels, strict=True):
            column = columns[name]
            cells = read_numbers(column) if levels is None else _known_levels(column, levels)
            if (gaps := pd.isna(cells)).any():
                raise InputError(
                    f"The covariate {name!r} is missing for "
                    f"{listing(ids[i] for i in np.flatnonzero(gaps).tolist())}. Fill it in, or "
                    "leave those subjects out; in a spec, set `missing_covariates`."
                )
            terms += [cells] if levels is None else [cells == level for level in levels[1:]]
        return np.array(terms, dtype=np.float64).reshape(len(terms), len(ids)).T.copy()

    def to_json(self) -> dict[str, Any]:
        """Return the encoding as saved models hold it. The keys are part of that format."""
        return {
            "names": list(self.names),
            "levels": [None if own is None else list(own) for own in self.levels],
            "typical": list(self.typical),
            "centres": list(self.centres),
            "scales": list(self.scales),
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        return cls(
            names=tuple(saved["names"]),
            levels=tuple(None if own is None else tuple(own) for own in saved["levels"]),
            centres=tuple(saved["centres"]),
            scales=tuple(saved["scales"]),
            typical=tuple(saved["typical"]),
        )


def typical_value(cells: pd.Series) -> float | str:
    """The median, or the commonest level. Filling the gaps with it leaves it as it is."""
    return float(cells.median()) if cells.dtype.kind == "f" else str(min(cells.mode()))


def as_table(
    covariates: Any, ids: Sequence[Hashable], spare_rows: bool, names: Sequence[str] = ()
) -> pd.DataFrame:
    """The covariates with rows in the order of `ids`. Unnamed columns get these `names`, if any."""
    if is_arrow_table(covariates):  # it has no index to hold the ids
        covariates = as_pandas(covariates)
        if "subject" in covariates:
            covariates = covariates.set_index("subject")
        elif len(covariates) == len(ids):
            covariates.index = pd.Index(ids, tupleize_cols=False)
    if isinstance(covariates, pd.Series):
        unnamed = names[0] if len(names) == 1 else "x0"
        covariates = covariates.to_frame(unnamed if covariates.name is None else covariates.name)
    if isinstance(covariates, pd.DataFrame):
        frame = _in_order(covariates, ids, spare_rows)
    else:
        frame = _from_array(covariates, len(ids), names)
    require_distinct(map(str, frame.columns), "Names of covariates", "Give each its own.")
    return frame.rename(columns=str)


def _columns(
    covariates: Any, ids: Sequence[Hashable], spare_rows: bool, names: Sequence[str] = ()
) -> dict[str, Column]:
    frame = as_table(covariates, ids, spare_rows, names)

    def column(name: str, cells: pd.Series) -> Column:
        return Column(cells, lambda i: f"Covariate {name!r}, subject {ids[i]!r}", _NO_MARKS)

    return {str(name): column(str(name), cells) for name, cells in frame.items()}


def _in_order(frame: pd.DataFrame, ids: Sequence[Hashable], spare_rows: bool) -> pd.DataFrame:
    rows = plain(frame.index)
    require_distinct(rows, "The covariates' ids", "Keep one row per subject.")
    position = {subject: row for row, subject in enumerate(rows)}
    if any(i not in position for i in ids) or (len(rows) > len(ids) and not spare_rows):
        raise InputError(
            f"{mismatch(ids, rows, 'the curves', 'the covariates')} Index the covariates by the "
            "curves' ids, as with `table.set_index('subject')`, and keep the same subjects in both."
        )
    return frame.iloc[[position[i] for i in ids]].reset_index(drop=True)


def _from_array(covariates: Any, count: int, names: Sequence[str]) -> pd.DataFrame:
    array = covariates if isinstance(covariates, np.ndarray) else np.array(covariates, dtype=object)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or len(array) != count or (names and array.shape[1] != len(names)):
        raise InputError(
            f"The covariates have the shape {array.shape}. Give a DataFrame indexed by subject, "
            f"or an array of shape ({count}, {len(names) or 'p'}) in the subjects' order."
        )
    limits.TERMS.check(array.shape[1], "The covariates")
    return pd.DataFrame(array, columns=list(names) or [f"x{j}" for j in range(array.shape[1])])


def _known_levels(column: Column, levels: Sequence[str]) -> Any:
    read = read_levels(column)
    if set(levels) <= set(YES_NO):
        read = as_answers(read).astype(object).replace({"0": "no", "1": "yes"})
    column.refuse(
        column.filled & ~read.isin(levels).to_numpy(),
        f"is a level that the model has not seen. Use one of {listing(levels)}, or fit again.",
    )
    return read.to_numpy(dtype=object)


def _moments(term: Floats) -> tuple[float, float]:
    """Mean and standard deviation by exact sums, which no order of the subjects changes."""
    if term.min() == term.max():
        return float(term[0]), 1.0
    centre = math.fsum(term / len(term))
    reach = float(np.abs(term - centre).max())
    return centre, reach * math.sqrt(math.fsum(((term - centre) / reach) ** 2) / len(term))


def _report_repeats(matrix: Floats, terms: Sequence[str], report: Callable[[str], None]) -> None:
    correlations = matrix.T @ matrix / len(matrix)
    kept: list[int] = []
    for j in np.flatnonzero(matrix.any(axis=0)).tolist():
        weights = np.linalg.solve(correlations[np.ix_(kept, kept)], correlations[kept, j])
        if correlations[j, j] - weights @ correlations[kept, j] > 1e-9:
            kept.append(j)
            continue
        sources = [terms[k] for k, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-6]
        report(
            f"The covariate {terms[j]!r} repeats {listing(sources)}, so their effects cannot be "
            "told apart. Leave one out."
        )
