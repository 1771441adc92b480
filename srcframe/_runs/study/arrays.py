"""Curves as the rectangular arrays that other libraries take."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._data import limits
from srcframe._data.curves import Curves
from srcframe._errors import InputError
from srcframe._runs.study.spec import Form


def as_array(curves: Curves, form: Form, per_subject: bool) -> Floats:
    """Return the curves as (N, n·D) if `flat`, (N, D, n) if `channels`, else (N, n, D)."""
    cuts = curves.offsets[1:-1]
    times, values = np.split(curves.times, cuts), np.split(curves.values, cuts)
    for subject, own in zip(curves.ids, values, strict=True):
        if np.isnan(own).all(axis=0).any():
            raise InputError(
                f"Subject {subject!r} has a coordinate without values, which an array for another "
                "library cannot hold. Leave the subject out."
            )
    if per_subject:
        times = [(own - own[0]) / (np.ptp(own) or 1.0) for own in times]
    longest = max(map(len, times))
    if form == "padded":
        grids = [np.unique(own) for own in times]
    else:
        grids = [_common_grid(np.concatenate(times), longest)] * len(curves)
    shape = len(curves), max(map(len, grids)), len(curves.coordinates)
    limits.CELLS.check(int(np.prod(shape)), "The curves as one array")
    array = np.full(shape, np.nan)
    for row, grid, own_times, own_values in zip(array, grids, times, values, strict=True):
        for a, column in enumerate(own_values.T):
            row[: len(grid), a] = _interpolate(grid, own_times, column)
    if form == "flat":
        return array.reshape(len(array), -1)
    return np.ascontiguousarray(array.transpose(0, 2, 1)) if form == "channels" else array


def _common_grid(times: Floats, longest: int) -> Floats:
    """Return the observed times if largely shared, which keeps the values; else an even grid."""
    distinct = np.unique(times)
    shared = len(distinct) <= 2 * longest
    return distinct if shared else np.linspace(distinct[0], distinct[-1], longest)


def _interpolate(grid: Floats, times: Floats, values: Floats) -> Floats:
    """Interpolate linearly, holding the end values. Replicates at one time count by their mean."""
    seen = ~np.isnan(values)
    distinct, where, counts = np.unique(times[seen], return_inverse=True, return_counts=True)
    return np.interp(grid, distinct, np.bincount(where, values[seen]) / counts)
