"""How long partly observed curves will last, which `time_scale: subject` cannot see."""

from collections.abc import Mapping
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, listing
from srcframe._prepare.standardiser import durations_of
from srcframe._settings.settings import Settings


def read_durations(given: Any, curves: Curves, settings: Settings) -> Floats:
    """Each curve's whole duration. One that a mapping leaves out is taken as observed."""
    if settings.time_scale != "subject":
        raise InputError(
            "`durations` is for a model with `time_scale: subject`. On a common clock a partly "
            "observed curve needs none: leave it out."
        )
    if settings.preprocess:
        raise InputError(
            "Under `time_scale: subject` a preprocessor takes each curve as whole. Leave out "
            "`durations`, or fit without `preprocess`."
        )
    stated = given if isinstance(given, Mapping | pd.Series) else dict.fromkeys(curves.ids, given)
    position = {id_: i for i, id_ in enumerate(curves.ids)}
    curves, owner = by_trial(curves)
    seen = durations_of(curves)
    if unknown := [id_ for id_, _ in stated.items() if id_ not in position]:
        raise InputError(f"`durations` names ids with no curve: {listing(unknown)}. Remove them.")
    whole = seen.copy()
    for id_, duration in stated.items():
        whole[slice(*owner.searchsorted([position[id_], position[id_] + 1]))] = _length(
            duration, curves.time_format.kind == "number"
        )
    if len(short := np.flatnonzero(whole < seen * (1 - 1e-9))):
        raise InputError(
            f"`durations` is shorter than what was observed of "
            f"{listing(curves.ids[i] for i in short)}. Give the time from a curve's first point "
            "to its end."
        )
    return whole


def _length(duration: Any, in_numbers: bool) -> float:
    length = np.nan
    if isinstance(duration, timedelta | np.timedelta64):
        length = np.nan if in_numbers else pd.Timedelta(duration).total_seconds()
    elif in_numbers and isinstance(duration, Real):
        length = float(duration)
    if not 0 < length < np.inf:
        raise InputError(
            f"`durations` holds {duration!r}. Give one positive "
            f"{'number' if in_numbers else 'timedelta'}, or a mapping from ids to such."
        )
    return length
