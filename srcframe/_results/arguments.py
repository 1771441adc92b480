"""Reads the subjects, the times and the derivative that a table is asked for."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, listing
from srcframe._input.cells.rows import plain
from srcframe._input.cells.table import Column
from srcframe._input.cells.times import read_times


def find_subjects(subjects: Any, ids: Sequence[Hashable]) -> Ints:
    """The positions of one id, or of several."""
    position = {id_: i for i, id_ in enumerate(ids)}

    def is_known(id_: Any) -> bool:
        return pd.api.types.is_hashable(id_) and id_ in position

    is_one = is_known(subjects) or not pd.api.types.is_list_like(subjects)
    chosen = plain([subjects] if is_one else subjects)
    if unknown := [id_ for id_ in chosen if not is_known(id_)]:
        raise InputError(
            f"There is no subject {listing(unknown)}; the ids are {listing(ids, 3)}. For new "
            "subjects, use the tables that `apply` returns."
        )
    return np.array([position[id_] for id_ in chosen], dtype=np.int64)


def read_derivative(derivative: object) -> int:
    if not isinstance(derivative, Integral) or int(derivative) not in range(3):
        raise InputError(
            f"`derivative` is {derivative!r}. Give 0 for the curve, 1 for its velocity, or 2 for "
            "its acceleration."
        )
    return int(derivative)


def read_grid(times: Any, form: TimeFormat) -> Floats:
    """One time or several, in the form that the curves' had."""
    listed = times if pd.api.types.is_list_like(times) else [times]
    try:
        cells = pd.Series(listed if hasattr(listed, "ndim") else list(listed))
    except ValueError:
        cells = pd.Series([])
    if isinstance(times, Mapping) or not len(cells):
        raise InputError("`times` is not a flat list of times. Give one time or more.")
    column = Column(cells, lambda row: f"Entry {row} of `times`")
    grid, found = read_times(column)
    column.refuse(np.isnan(grid), "should give a time. Leave it out.")
    form.require_same_clock(found)
    return grid
