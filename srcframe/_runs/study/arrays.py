"""Curves as the rectangular arrays that other libraries take."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from srcframe._arrays import Floats, offsets_of
from srcframe._data import limits
from srcframe._data.curves import Curves
from srcframe._data.trials import by_trial
from srcframe._errors import InputError
from srcframe._runs.study.spec import Form


def as_array(curves: Curves, form: Form, per_subject: bool) -> Floats:
    """Return the curves as (N, n·D) if `flat`, (N, D, n) if `channels`, else (N, n, D).

    A subject's trials are put on one grid and averaged.
    """
    for subject, own in zip(curves.ids, np.split(curves.values, curves.offsets[1:-1]), strict=True):
        if np.isnan(own).all(axis=0).any():
            raise InputError(
                f"Subject {subject!r} has a coordinate without values, which an array for another "
                "library cannot hold. Leave the subject out."
            )
    trials, owner = by_trial(curves)
    cuts = trials.offsets[1:-1]
    times, values = np.split(trials.times, cuts), np.split(trials.values, cuts)
    if per_subject or curves.time_format.cycles is not None:
        times = [(own - own[0]) / (np.ptp(own) or 1.0) for own in times]
    spans = [slice(*ends) for ends in pairwise(offsets_of(np.bincount(owner)))]
    if form == "padded":
        grids = [_common_grid(times[span]) for span in spans]
    else:
        grids = [_common_grid(times)] * len(curves)
    shape = len(curves), max(map(len, grids)), len(curves.coordinates)
    limits.CELLS.check(int(np.prod(shape)), "The curves as one array")
    array = np.full(shape, np.nan)
    for row, grid, span in zip(array, grids, spans, strict=True):
        for a in range(shape[2]):
            each = [
                _interpolate(grid, own_times, own_values[:, a])
                for own_times, own_values in zip(times[span], values[span], strict=True)
                if not np.isnan(own_values[:, a]).all()
            ]
            row[: len(grid), a] = np.mean(each, axis=0)
    if form == "flat":
        return array.reshape(len(array), -1)
    return np.ascontiguousarray(array.transpose(0, 2, 1)) if form == "channels" else array


def _common_grid(times: Sequence[Floats]) -> Floats:
    """Return the observed times if largely shared, which keeps the values; else an even grid."""
    distinct, longest = np.unique(np.concatenate(times)), max(map(len, times))
    shared = len(distinct) <= 2 * longest
    return distinct if shared else np.linspace(distinct[0], distinct[-1], longest)


def _interpolate(grid: Floats, times: Floats, values: Floats) -> Floats:
    """Interpolate linearly, holding the end values. Replicates at one time count by their mean."""
    seen = ~np.isnan(values)
    distinct, where, counts = np.unique(times[seen], return_inverse=True, return_counts=True)
    return np.interp(grid, distinct, np.bincount(where, values[seen]) / counts)
