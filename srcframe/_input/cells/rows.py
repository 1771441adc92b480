"""Observations in any order, on their way to becoming `Curves`."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from srcframe._arrays import Bools, Floats, Ints
from srcframe._data import limits
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, listing
from srcframe._input.cells.table import Column
from srcframe._input.cells.trial_labels import Labels, as_labels


class Rows(NamedTuple):
    origin: str
    ids: Sequence[Hashable]
    owners: Ints  # (T,), positions in `ids`
    times: Floats  # (T,)
    values: Floats  # (T, D)
    coordinates: Sequence[str]
    time_format: TimeFormat
    trials: Labels | None = None  # (T,)


def observed(values: Floats) -> Bools:
    return np.asarray(~np.isnan(values).all(axis=1))


def plain(ids: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Ids as Python's own types, which print and save as the user expects."""
    return tuple(as_labels(ids))


def require_distinct(names: Iterable[Hashable], what: str, remedy: str) -> None:
    try:
        repeated = [name for name, count in Counter(names).items() if count > 1]
    except TypeError:
        raise InputError(f"{what} must each be a text or a number.") from None
    if repeated:
        raise InputError(f"{what} occur more than once: {listing(repeated)}. {remedy}")


def read_ids(column: Column, needed: Bools, origin: str) -> tuple[tuple[Hashable, ...], Ints]:
    """The ids in order of first appearance, and each row's position among them, or -1."""
    cells = column.cells
    try:
        owners, ids = pd.factorize(cells.mask(cells.isin([""])))
    except TypeError:
        raise InputError(f"{column.place(0)}: ids must be texts or numbers.") from None
    column.refuse(needed & (owners < 0), "should name a subject. Fill in the id on every row.")
    limits.SUBJECTS.check(len(ids), origin)
    return plain(ids.tolist()), owners.astype(np.int64)


def curve_starts(owners: Ints, trials: Labels | None) -> Bools:
    """Mark the rows at which the subject or the trial changes, and the first."""
    starts = np.diff(owners, prepend=-1) != 0
    if trials is not None:
        starts[1:] |= trials[1:] != trials[:-1]
    return np.asarray(starts)


def canonical_order(owners: Ints, times: Floats, values: Floats, names: Sequence[str]) -> Ints:
    """Return the order that sorts rows by owner, time and value.

    The order in which rows and columns were given then leaves no trace.
    """
    steps = np.diff(owners)
    if np.all((steps > 0) | ((steps == 0) & (np.diff(times) > 0))):
        return np.arange(len(times))
    by_name = sorted(range(len(names)), key=names.__getitem__, reverse=True)
    return np.lexsort((*(values[:, a] for a in by_name), times, owners))
