"""Carries the subjects' warps over to another signal that was recorded on the same clock."""

from typing import Any

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._data.curves import Curves
from srcframe._data.cycles.spans import cut_at_cycles
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, listing
from srcframe._mixture.model import Model
from srcframe._prepare.transform import Sample


def warped_signal(
    model: Model, sample: Sample, warps: Floats, given: Any, is_of_cycles: bool
) -> tuple[Curves, Ints, Floats]:
    """The signal as a curve for each trial; each row's curve in `sample`; and its template time."""
    if not isinstance(given, Curves):
        raise InputError("Give the signal as `Curves`, with the subjects' ids and its own times.")
    if is_of_cycles:
        given = cut_at_cycles(given, sample.curves)
    if (given.trials is None) != (sample.trials is None):
        raise InputError("Only one of the curves and the signal has trials. Give `trial` for both.")
    signal, place = by_trial(given)[0], {id_: i for i, id_ in enumerate(sample.curves.ids)}
    if strangers := [id_ for id_ in signal.ids if id_ not in place]:
        raise InputError(
            f"The signal has {listing(strangers)}, but these tables are of "
            f"{listing(sample.curves.ids, 3)}. Use the same ids, or leave those out."
        )
    sample.curves.time_format.require_same_clock(signal.time_format)
    curves = np.array([place[id_] for id_ in signal.ids], dtype=np.int64)
    owners = curves[owners_of(signal.offsets)]
    times = sample.time_scaling.to_engine(signal.times, owners)
    is_known = model.domain.contains(times) & (np.diff(sample.curves.offsets) > 0)[owners]
    reached = model.warped(warps[curves], np.where(is_known, times, 0.0), signal.offsets)
    return signal, owners, np.where(is_known, model.domain.wrapped(reached), np.nan)
