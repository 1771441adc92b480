"""Proposes to cut curves that repeat into their cycles."""

import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from srcframe._data.curves import Curves
from srcframe._data.cycles.period import repeating_coordinates
from srcframe._data.cycles.signal import Signal
from srcframe._data.cycles.split import NoCyclesError, split_cycles
from srcframe._data.trials import by_trial
from srcframe._input.roles.text import Line
from srcframe._prepare.standardiser import durations_of

_MOST_CURVES, _MOST_COORDINATES = 8, 6
# One movement may well have three or four like bumps.
_LEAST_CYCLES = 5
# Dated or coarsely sampled series repeat with the seasons, and are often compared whole.
_LEAST_POINTS = 20


def cycle_lines(curves: Curves) -> list[Line]:
    """Propose `cycles` if nearly all of a sample of the curves are mostly many cycles."""
    curves, are_dated = by_trial(curves)[0], curves.time_format.kind == "date"
    some = curves[:: -(-len(curves) // _MOST_CURVES)]
    first = slice(_MOST_COORDINATES)
    some = replace(some, values=some.values[:, first], coordinates=some.coordinates[first])
    # Most data have no cycles, and a few curves show that quickly.
    few = (Signal.of(some.times[a:b], some.values[a:b]) for a, b in pairwise(some.offsets[:4]))
    if not any(any(repeating_coordinates(signal)) for signal in few):
        return []
    with suppress(NoCyclesError), warnings.catch_warnings(action="ignore"):
        cycles, owner = by_trial(split_cycles(some))
        durations = durations_of(cycles)
        counts = np.bincount(owner, durations > 0)
        are_covered = 2 * np.bincount(owner, durations) > durations_of(some)
        if np.mean(are_covered & (counts >= _LEAST_CYCLES)) >= 0.75:
            points = np.median(np.diff(cycles.offsets)[durations > 0])
            is_active = bool(points >= _LEAST_POINTS) and not are_dated
            return [_proposal(float(np.median(counts)), is_active)]
    return []


def _proposal(count: float, is_active: bool) -> Line:
    advice = ". To cut it into its cycles, which then become its trials, delete the # below."
    if is_active:
        advice = (
            ", so it is cut into its cycles, which become its trials. To compare the curves whole, "
            "write `false`."
        )
    return Line("cycles", True, f"Each curve repeats about {count:,.0f} times{advice}", is_active)
