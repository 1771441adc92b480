"""Each subject's curve, or its several trials, each on its own grid."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcframe._arrays import Bools, Floats, Ints, gather, offsets_of, owners_of
from srcframe._data import limits
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError
from srcframe._input.cells.arrays import array_rows
from srcframe._input.cells.input_warnings import input_warnings, warn_of_empty_trials
from srcframe._input.cells.long import long_rows
from srcframe._input.cells.notation import Notation
from srcframe._input.cells.origin import TimeOrigin, with_origin
from srcframe._input.cells.rows import (
    Rows,
    canonical_order,
    curve_starts,
    observed,
    plain,
    require_distinct,
)
from srcframe._input.cells.table import Table
from srcframe._input.cells.trial_labels import Labels, as_labels, ranked
from srcframe._input.cells.wide import wide_rows, with_row_ids

_Columns = Sequence[Hashable] | str | None
_TRIALS = replace(limits.SUBJECTS, unit="trials")


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """One curve for each of N subjects, each on its own time grid and with its own gaps.

    Build it with `from_frame`, `from_wide` or `from_arrays`. The constructor takes the stored form:
    T rows in all, with D coordinates. Its arguments become attributes, as read-only copies in which
    each subject's rows are sorted by time and rows with no value are dropped. A subject may have no
    rows. `len(curves)` is N. A subject may have several trials, each a curve of its own; its rows
    are then sorted by trial first.

    Parameters
    ----------
    ids : tuple of length N
        The subjects' distinct ids.
    times : ndarray of shape (T,)
        The time of each row. Dates, clock times and durations are in seconds.
    values : ndarray of shape (T, D)
        The values of each row, with NaN for gaps.
    offsets : ndarray of shape (N + 1,)
        Subject i owns the rows `offsets[i]:offsets[i + 1]`.
    coordinates : tuple of str, of length D
        The names of the columns of `values`.
    time_format : TimeFormat, optional
        How the times were given; by default as plain numbers. Pass on that of other curves
        unchanged, as `dataclasses.replace(curves, values=...)` does.
    trials : ndarray of shape (T,), default=None
        The label of each row's trial, such as a number or a text. None means no trials.
    units : mapping, default={}
        The unit of each coordinate that has a known one, such as `{"knee": "deg"}`. Motion files
        state them. They label the axes of plots, and new subjects are converted to those of a fit.

    Examples
    --------
    >>> from srcframe import Curves
    >>> curves = Curves.from_arrays([[1.0, 2.0, 4.0], [1.5, 3.0]], ids=["a", "b"])
    >>> curves
    <Curves: 2 subjects, 5 points, coordinates ('x0',)>
    >>> curves.values[curves.offsets[1] : curves.offsets[2], 0].tolist()
    [1.5, 3.0]
    """

    ids: tuple[Hashable, ...]
    times: Floats  # (T,)
    values: Floats  # (T, D), NaN for gaps
    offsets: Ints  # (N + 1,)
    coordinates: tuple[str, ...]
    time_format: TimeFormat = field(default_factory=TimeFormat)
    trials: Labels | None = None  # (T,)
    units: Mapping[str, str] = field(default_factory=dict)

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
        trials, curve = None, owners
        if self.trials is not None:
            trials, curve = _trials_of(self.trials, seen, owners, ids)
        if len(curve):
            points = np.bincount(curve)[curve]
            limits.POINTS.check(int(points.max()), f"Subject {ids[owners[points.argmax()]]!r}")
        order = canonical_order(curve, times, values, coordinates)
        arrays: dict[str, Any] = {
            "times": times[order],
            "values": values[order],
            "offsets": offsets_of(lengths),
        }
        if trials is not None:
            arrays["trials"] = trials[order]
        for array in arrays.values():
            array.flags.writeable = False
        if isinstance(self.time_format, dict):  # as a pickle holds it
            vars(self).update(time_format=TimeFormat.from_json(self.time_format))
        units = {name: str(self.units[name]) for name in coordinates if self.units.get(name)}
        vars(self).update(arrays, ids=ids, coordinates=coordinates, units=units)

    @classmethod
    def from_arrays(
        cls,
        values: Any,
        times: Any = None,
        ids: Any = None,
        coordinates: Any = None,
        *,
        trial: Any = None,
        axes: Sequence[str] | None = None,
        time_origin: TimeOrigin = "common",
    ) -> Self:
        """Build curves from an array, or from a list of arrays of unequal lengths.

        Parameters
        ----------
        values : array-like of shape (N, n) or (N, n, D), or list of N arrays
            The values, with NaN for gaps. In a list, each array is (n,) or (n, D) with its own n.
        times : array-like of shape (n,), or list of N such arrays, default=None
            One grid for all subjects, or one for each. None counts each subject's points from 0.
        ids : sequence of length N, default=None
            The id of each curve's subject; distinct unless `trial` is given. None counts from 0.
        coordinates : sequence of str, of length D, default=None
            The coordinates' names. None gives "x0", "x1" and so on.
        trial : sequence of length N, default=None
            The label of each curve's trial. `ids` then repeats a subject's id for each of its
            curves, which need not be adjacent.
        axes : sequence of str, default=None
            What each axis of `values` counts, where the order is not ("subject", "time",
            "coordinate"). aeon's is ("subject", "coordinate", "time"), and fdasrsf's ("time",
            "subject").
        time_origin : {"common", "subject"}, default="common"
            With "subject", each curve's time counts from its own first value.

        Returns
        -------
        Curves
            The subjects in the order in which they first appear.

        Examples
        --------
        >>> import numpy as np
        >>> from srcframe import Curves
        >>> Curves.from_arrays(np.ones((3, 4, 2)), times=[0, 1, 2, 5], coordinates=["x", "y"])
        <Curves: 3 subjects, 12 points, coordinates ('x', 'y')>
        >>> Curves.from_arrays(np.ones((3, 4)), ids=["a", "b", "a"], trial=[1, 1, 2])
        <Curves: 2 subjects, 3 trials, 12 points, coordinates ('x0',)>
        """
        return cls._from_rows(array_rows(values, times, ids, coordinates, trial, axes), time_origin)

    @classmethod
    def from_frame(
        cls,
        table: pd.DataFrame,
        subject: Hashable = "subject",
        time: Hashable | list[Hashable] = "time",
        values: _Columns = None,
        *,
        trial: Hashable = None,
        day_first: bool | None = None,
        date_format: str | None = None,
        decimal: Literal[".", ","] | None = None,
        time_origin: TimeOrigin = "common",
    ) -> Self:
        """Build curves from a long table, which has a row for each subject and time.

        Parameters
        ----------
        table : DataFrame
            The rows, in any order; also a polars or pyarrow table. Named levels of the index count
            as columns.
        subject : column name, default="subject"
            The column of ids.
        time : column name or list of them, default="time"
            The column of times: numbers, dates, timestamps, clock times, durations or visits such
            as "Week 2". A list joins a year, a month and a day, or a date and a clock time.
        values : column name or list of them, default=None
            The columns of the coordinates. None takes all other columns that hold numbers.
        trial : column name, default=None
            The column that tells a subject's trials apart. None gives each subject one curve.
        day_first : bool, default=None
            Whether 01/02/2024 is 1 February. Needed only where the dates allow both orders.
        date_format : str, default=None
            The form of unusual dates in `strptime` codes, such as "%Y%m%d"; or "excel".
        decimal : {".", ","}, default=None
            The decimal mark. Needed only where a text such as 1,234 has two readings.
        time_origin : {"common", "subject"}, default="common"
            With "subject", each curve's time counts from its own first value.

        Returns
        -------
        Curves
            The subjects in the order in which they first appear.

        Examples
        --------
        >>> import pandas as pd
        >>> from srcframe import Curves
        >>> table = pd.DataFrame({"id": ["a", "a", "b"], "day": [0, 7, 0], "kg": [3.1, 3.4, 2.9]})
        >>> Curves.from_frame(table, subject="id", time="day")
        <Curves: 2 subjects, 3 points, coordinates ('kg',)>
        """
        source = replace(Table.of(table), notation=Notation(decimal, day_first, date_format))
        rows = long_rows(source, subject, time, _listed(values), trial=trial)
        return cls._from_rows(rows, time_origin)

    @classmethod
    def from_wide(
        cls,
        table: pd.DataFrame,
        subject: Hashable = "subject",
        values: _Columns = None,
        *,
        trial: Hashable = None,
        ignore: _Columns = None,
        day_first: bool | None = None,
        date_format: str | None = None,
        decimal: Literal[".", ","] | None = None,
        time_origin: TimeOrigin = "common",
    ) -> Self:
        """Build curves from a wide table, which has a row per subject and a column per visit.

        Parameters
        ----------
        table : DataFrame
            A visit's header is a time, alone or with a label as in `weight_12`. Each label is a
            coordinate. Bare times give one coordinate, called "value".
        subject : column name, default="subject"
            The column of ids. A table of visits alone takes its ids from its index.
        values : str or list of str, default=None
            The labels to take as coordinates. None takes all.
        trial : column name, default=None
            The column that tells a subject's trials apart. The table then has a row per trial.
        ignore : column name or list of them, default=None
            The columns that are neither ids nor visits.
        day_first : bool, default=None
            Whether 01/02/2024 is 1 February. Needed only where the dates allow both orders.
        date_format : str, default=None
            The form of unusual dates in `strptime` codes, such as "%Y%m%d"; or "excel".
        decimal : {".", ","}, default=None
            The decimal mark. Needed only where a text such as 1,234 has two readings.
        time_origin : {"common", "subject"}, default="common"
            With "subject", each curve's time counts from its own first value.

        Returns
        -------
        Curves
            The subjects in the order of the rows.

        Examples
        --------
        >>> import pandas as pd
        >>> from srcframe import Curves
        >>> table = pd.DataFrame({"subject": ["a", "b"], "kg_0": [3.1, 2.9], "kg_7": [3.4, None]})
        >>> Curves.from_wide(table)
        <Curves: 2 subjects, 3 points, coordinates ('kg',)>
        """
        source = replace(Table.of(table), notation=Notation(decimal, day_first, date_format))
        spare = [source.find(name, "ignore") for name in _listed(ignore) or ()]
        source = with_row_ids(source, subject, spare, source.rows)
        return cls._from_rows(
            wide_rows(source, subject, _listed(values), spare, trial), time_origin
        )

    @classmethod
    def _from_rows(
        cls, rows: Rows, time_origin: TimeOrigin = "common", units: Mapping[str, str] | None = None
    ) -> Self:
        rows = with_origin(rows, time_origin)
        kept = np.flatnonzero(observed(rows.values))
        if not len(kept):
            raise InputError(f"{rows.origin}: there are no values. Give at least one observation.")
        kept = kept[np.argsort(rows.owners[kept], kind="stable")]
        offsets = offsets_of(np.bincount(rows.owners[kept], minlength=len(rows.ids)))
        ids, names = tuple(rows.ids), tuple(rows.coordinates)
        times, values, owners = rows.times[kept], rows.values[kept], rows.owners[kept]
        trials = None if rows.trials is None else rows.trials[kept]
        curves = cls(ids, times, values, offsets, names, rows.time_format, trials, units or {})
        warn_of_empty_trials(rows)
        input_warnings(
            rows._replace(
                owners=owners, times=curves.times, values=curves.values, trials=curves.trials
            )
        )
        return curves

    def to_frame(self) -> pd.DataFrame:
        """Return the curves as a long table.

        Returns
        -------
        DataFrame of shape (T, 2 + D) or (T, 3 + D)
            The columns `subject`, `trial` if there are trials, `time` in the form in which it was
            given, and the coordinates.

        Examples
        --------
        >>> from srcframe import Curves
        >>> Curves.from_arrays([[1.0, 2.0], [1.5]], ids=["a", "b"]).to_frame()
          subject  time   x0
        0       a   0.0  1.0
        1       a   1.0  2.0
        2       b   0.0  1.5
        """
        frame = pd.DataFrame(self.values, columns=list(self.coordinates), copy=True)
        subjects = pd.Series(self.ids).repeat(np.diff(self.offsets)).array
        frame.insert(0, "time", self.time_format.restore(self.times), allow_duplicates=True)
        if self.trials is not None:
            frame.insert(0, "trial", pd.Series(self.trials.tolist()), allow_duplicates=True)
        frame.insert(0, "subject", subjects, allow_duplicates=True)
        return frame

    def take(self, indices: ArrayLike) -> Self:
        """Return some of the subjects, each with all its trials.

        Parameters
        ----------
        indices : array-like of int, or array-like of bool of shape (N,)
            The subjects' distinct positions (not their ids), or a mask that marks them.

        Returns
        -------
        Curves
            Those subjects, in the order of `indices`.

        Examples
        --------
        >>> from srcframe import Curves
        >>> curves = Curves.from_arrays([[1, 2], [3, 4], [5, 6]], ids=["a", "b", "c"])
        >>> curves.take([2, 0]).ids
        ('c', 'a')
        """
        try:
            chosen = np.arange(len(self))[np.atleast_1d(indices) if np.size(indices) else []]
        except IndexError:
            raise InputError(f"Give positions from 0 to {len(self) - 1}, not ids.") from None
        rows, offsets = gather(self.offsets, chosen)
        ids = tuple(self.ids[i] for i in chosen)
        times, values = self.times[rows], self.values[rows]
        trials = None if self.trials is None else self.trials[rows]
        return replace(self, ids=ids, times=times, values=values, offsets=offsets, trials=trials)

    def split_cycles(
        self,
        coordinate: str | None = None,
        *,
        threshold: float | None = None,
        events: Any = None,
        keep_irregular: bool = False,
    ) -> "Curves":
        """Cut each recording into its cycles, such as strides, and return these as trials.

        By default the cycles are found from the signal's own repetition, and all are cut at one
        phase: where the signal leaves its rest, as a force does at contact, or else at its lowest
        point. Pauses, turns and incomplete cycles are left out, and a warning counts them.

        Parameters
        ----------
        coordinate : str, default=None
            The coordinate that shows the cycles. None takes all that repeat.
        threshold : float, default=None
            A cycle starts where the coordinate rises through this value.
        events : mapping or DataFrame, default=None
            The times at which cycles start. A mapping has them under each id, or under each
            (subject, trial). A table has the columns `subject`, `time` and, with trials, `trial`.
        keep_irregular : bool, default=False
            Whether to keep the stretches between two cuts that have an unusual duration or shape.

        Returns
        -------
        Curves
            A trial for each cycle, on the recording's clock and with an interpolated point at each
            end. Its label is its number, or a text such as "fast cycle 3" if the recording was the
            trial "fast". A fit takes `time_scale="subject"` for these curves, and cuts new
            recordings in the same way.

        Examples
        --------
        >>> import numpy as np
        >>> from srcframe import Curves
        >>> times = np.arange(0, 10, 0.01)
        >>> force = [np.sin(2 * np.pi * (times - 0.3) / period).clip(0) for period in (1.0, 1.2)]
        >>> strides = Curves.from_arrays(force, times, ids=["a", "b"]).split_cycles().to_frame()
        >>> strides.groupby("subject")["trial"].max().to_dict()
        {'a': 9, 'b': 8}
        >>> strides.groupby("trial")["time"].first().round(1).tolist()[:3]
        [0.3, 1.3, 2.3]
        """
        # These modules build on this one.
        from srcframe._data.cycles.events import events_table, read_events
        from srcframe._data.cycles.split import split_cycles

        times = None if events is None else read_events(events_table(events, self), self)
        return split_cycles(self, coordinate, threshold, times, keep_irregular)

    def __len__(self) -> int:
        return len(self.ids)

    # With these two, scikit-learn's cross-validation splits the subjects as it splits an array.
    @property
    def shape(self) -> tuple[int]:
        """The number of subjects, as (N,)."""
        return (len(self),)

    def __getitem__(self, key: Any) -> Self:
        return self.take(np.arange(len(self))[key])

    __iter__ = None  # or Python would iterate by indexing

    def __repr__(self) -> str:
        size = f"{len(self):,} subjects, "
        if self.trials is not None:
            size += f"{curve_starts(owners_of(self.offsets), self.trials).sum():,} trials, "
        size += f"{len(self.times):,} points"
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


def _trials_of(
    given: Any, seen: Bools, owners: Ints, ids: Sequence[Hashable]
) -> tuple[Labels, Ints]:
    """The `seen` rows' labels, and the number of each one's curve by subject and then by trial."""
    flat = pd.api.types.is_list_like(given) and getattr(given, "ndim", 1) == 1
    if flat and not (isinstance(given, np.ndarray) and given.dtype == object):
        given = as_labels(given)
    if not flat or len(given) != len(seen):
        raise InputError(
            f"`trials` must have one label for each of the {len(seen)} rows. To label whole "
            "curves, use `trial` in `Curves.from_arrays`."
        )
    labels, ranks = ranked(given[seen])
    if (ranks < 0).any():
        raise InputError(
            f"Subject {ids[owners[ranks.argmin()]]!r} has a row without a label in `trials`. "
            "Give every row one."
        )
    keys, curve = np.unique(owners * len(labels) + ranks, return_inverse=True)
    _TRIALS.check(len(keys) + len(ids) - len(np.unique(owners)), "The curves")
    return labels[ranks], curve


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
