"""Cuts new recordings as those of a fit were cut."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._data.cycles.rule import POINTS, CycleRule
from srcframe._data.cycles.split import cut
from srcframe._data.cycles.typical import best_shift
from srcframe._data.trials import by_trial
from srcframe._errors import InputError

# Two cuts are at one phase if they differ by at most this share of a cycle.
_SAME_PHASE = 0.03


def cut_as_at_fit(
    curves: Curves, rule: CycleRule, kept: Sequence[str], events: Sequence[Floats] | None = None
) -> Curves:
    """Return new curves as cycles of the fitted phase. `kept` names the model's coordinates."""
    if (own := curves.time_format.cycles) is not None:
        _require_same_phase(own, rule)
    elif events is not None:
        curves = cut(curves, replace(rule, method="events", threshold=None), events)
    elif _are_recordings(curves, rule):
        if rule.method == "events":
            raise InputError(
                "The model was fitted to cycles between given events, and these recordings have "
                "none. Cut them with `split_cycles(events=...)`, or on the command line add "
                "`--set cycles.events=FILE`."
            )
        curves = cut(curves, rule)
    return without_coordinates(curves, set(rule.coordinates) - set(kept))


def without_coordinates(curves: Curves, names: set[str]) -> Curves:
    """Leave out coordinates that served only to find the cycles."""
    kept = [d for d, name in enumerate(curves.coordinates) if name not in names]
    if len(kept) in (0, len(curves.coordinates)):
        return curves
    coordinates = tuple(curves.coordinates[d] for d in kept)
    return replace(curves, values=curves.values[:, kept], coordinates=coordinates)


def _are_recordings(curves: Curves, rule: CycleRule) -> bool:
    """Whether some curve is too long to be one cycle. Others were cut by the user."""
    curves = by_trial(curves)[0]
    durations = (np.ptp(curves.times[a:b]) for a, b in pairwise(curves.offsets) if b > a)
    return any(duration > 2 * rule.period for duration in durations)


def _require_same_phase(own: CycleRule, fitted: CycleRule) -> None:
    """Refuse cycles whose start was learnt from other recordings, and came out elsewhere."""
    if not own.method == fitted.method == "shape":
        return
    is_same = (own.coordinates[0], own.onset) == (fitted.coordinates[0], fitted.onset)
    if is_same and not own.onset:
        shift, _ = best_shift(*(np.array(each.reference)[:, :1] for each in (own, fitted)))
        is_same = min(shift, POINTS - shift) <= _SAME_PHASE * POINTS
    if not is_same:
        raise InputError(
            "These cycles start at another phase than those of the fit. Give the recordings "
            "uncut, and the model will cut them as it cut its own."
        )
