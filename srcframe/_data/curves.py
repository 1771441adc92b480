"""One curve per subject, each on its own grid."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcframe._arrays import Floats, Ints, gather, offsets_of, owners_of
from srcframe._data import limits
from srcframe._data.parsing.arrays import array_rows
from srcframe._data.parsing.input_warnings import input_warnings
from srcframe._data.parsing.long import long_rows
from srcframe._data.parsing.notation import Notation
from srcframe._data.parsing.rows import Rows, canonical_order, observed, plain, require_distinct
from srcframe._data.parsing.table import Table
from srcframe._data.parsing.wide import wide_rows
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError

_Columns = Sequence[Hashable] | str | None


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """Ragged curves. Subject i owns rows `offsets[i]:offsets[i + 1]`, sorted by time.

    Every row has at least one value; a subject may have no rows. The arrays are read-only copies.

    >>> Curves.from_arrays([[1.0, 2.0, 4.0], [1.5, 3.0]], ids=["a", "b"])
    <Curves: 2 subjects, 5 points, coordinates ('x0',)>
    """

    ids: tuple[Hashable, ...]
    times: Floats  # (T,)
    values: Floats  # (T, D), NaN for gaps
    offsets: Ints  # (N + 1,)
    coordinates: tuple[str, ...]
    time_format: TimeFormat = field(default_factory=TimeFormat)

    def __post_init__(self) -> None:
        ids, coordinates = plain(self.ids), tuple(map(str, self.coordinates))
        times, values = np.asarray(self.times, np.float64), np.asarray(self.values, np.float64)
        offsets = np.asarray(self.offsets, np.int64)
        _check_layout(ids, times, values, offsets, coordinates)
        seen = observed(values)
        owners = owners_of(offsets)[seen]
        # Adding zero turns -0.0 into 0.0, which sorting cannot tell apart.
        times, values = times[seen] + 0.0, values[seen] + 0.0
        if (bad := ~np.isfinite(times) | np.isinf(values).any(axis=1)).any():
            raise InputError(
                f"Subject {ids[owners[bad.argmax()]]!r} has a time or a value that is not finite. "
                "Correct it; only a value may be NaN, for a gap."
            )
        lengths = np.bincount(owners, minlength=len(ids))
        if ids:
            limits.POINTS.check(int(lengths.max()), f"Subject {ids[lengths.argmax()]!r}")
        order = canonical_order(owners, times, values, coordinates)
        arrays = {"times": times[order], "values": values[order], "offsets": offsets_of(lengths)}
        for array in arrays.values():
            array.flags.writeable = False
        if isinstance(self.time_format, dict):  # as a pickle holds it
            vars(self).update(time_format=TimeFormat.from_json(self.time_format))
        vars(self).update(arrays, ids=ids, coordinates=coordinates)

    @classmethod
    def from_arrays(
        cls, values: Any, times: Any = None, ids: Any = None, coordinates: Any = None
    ) -> Self:
        """Curves from (N, n) or (N, n, D) values with NaN for gaps, or a list of (n, D) arrays.

        `times` is one grid, or one per subject. Times and ids count from 0 by default.
        """
        return cls._from_rows(array_rows(values, times, ids, coordinates))

    @classmethod
    def from_frame(
        cls,
        table: pd.DataFrame,
        subject: Hashable = "subject",
        time: Hashable = "time",
        values: _Columns = None,
        *,
        day_first: bool | None = None,
        date_format: str | None = None,
        decimal: Literal[".", ","] | None = None,
    ) -> Self:
        """Curves from a table with a row per subject and time.

        `values` defaults to all other columns. The keywords settle text that has two readings.
        """
        source = replace(Table.of(table), notation=Notation(decimal, day_first, date_format))
        return cls._from_rows(long_rows(source, subject, time, _listed(values)))

    @classmethod
    def from_wide(
        cls,
        table: pd.DataFrame,
        subject: Hashable = "subject",
        values: _Columns = None,
        *,
        ignore: _Columns = None,
        day_first: bool | None = None,
        date_format: str | None = None,
        decimal: Literal[".", ","] | None = None,
    ) -> Self:
        """Curves from a table with a row per subject and a column per visit.

        A header is a time, alone or with a label as in `weight_12`. Each label is a coordinate,
        and `values` chooses among them. `ignore` names the columns that are no visits.
        """
        source = replace(Table.of(table), notation=Notation(decimal, day_first, date_format))
        spare = [source.find(name, "ignore") for name in _listed(ignore) or ()]
        return cls._from_rows(wide_rows(source, subject, _listed(values), spare))

    @classmethod
    def _from_rows(cls, rows: Rows) -> Self:
        kept = np.flatnonzero(observed(rows.values))
        if not len(kept):
            raise InputError(f"{rows.origin}: there are no values. Give at least one observation.")
        kept = kept[np.argsort(rows.owners[kept], kind="stable")]
        offsets = offsets_of(np.bincount(rows.owners[kept], minlength=len(rows.ids)))
        ids, names = tuple(rows.ids), tuple(rows.coordinates)
        curves = cls(ids, rows.times[kept], rows.values[kept], offsets, names, rows.time_format)
        owners = rows.owners[kept]
        input_warnings(rows._replace(owners=owners, times=curves.times, values=curves.values))
        return curves

    def to_frame(self) -> pd.DataFrame:
        """The long table: `subject`, `time` in the form that it was given, and the coordinates."""
        frame = pd.DataFrame(self.values, columns=list(self.coordinates), copy=True)
        subjects = pd.Series(self.ids).repeat(np.diff(self.offsets)).array
        frame.insert(0, "time", self.time_format.restore(self.times), allow_duplicates=True)
        frame.insert(0, "subject", subjects, allow_duplicates=True)
        return frame

    def take(self, indices: ArrayLike) -> Self:
        """The subjects at these positions, in this order, or those that a boolean mask marks."""
        try:
            chosen = np.arange(len(self))[np.atleast_1d(indices) if np.size(indices) else []]
        except IndexError:
            raise InputError(f"Give positions from 0 to {len(self) - 1}, not ids.") from None
        rows, offsets = gather(self.offsets, chosen)
        ids = tuple(self.ids[i] for i in chosen)
        return replace(
            self, ids=ids, times=self.times[rows], values=self.values[rows], offsets=offsets
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        size = f"{len(self):,} subjects, {len(self.times):,} points"
        return f"<Curves: {size}, coordinates {self.coordinates}>"

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        # Unpickled arrays would otherwise be writeable.
        plain_fields = vars(self) | {"time_format": self.time_format.to_json()}
        return type(self), tuple(plain_fields[own.name] for own in fields(self))


# Pickles then name the class by its public home.
Curves.__module__ = "srcframe"


def _listed(columns: _Columns) -> Sequence[Hashable] | None:
    if columns is None:
        return None
    return list(columns) if pd.api.types.is_list_like(columns) else [columns]


def _check_layout(
    ids: Sequence[Hashable], times: Floats, values: Floats, offsets: Ints, names: Sequence[str]
) -> None:
    limits.SUBJECTS.check(len(ids), "The curves")
    limits.COORDINATES.check(len(names), "The curves")
    limits.CELLS.check(values.size, "The curves")
    if times.ndim != 1 or not names or values.shape != (len(times), len(names)):
        raise InputError(
            f"`times` has the shape {times.shape} and `values` {values.shape}, but with "
            f"{len(names)} coordinates they must be (T,) and (T, {len(names)})."
        )
    fits = offsets.shape == (len(ids) + 1,) and offsets[0] == 0 and offsets[-1] == len(times)
    if not fits or (np.diff(offsets) < 0).any():
        raise InputError(f"`offsets` must be {len(ids) + 1} numbers rising from 0 to {len(times)}.")
    require_distinct(ids, "Ids", "Give each subject its own.")
    require_distinct(names, "Names of coordinates", "Give each coordinate its own.")
