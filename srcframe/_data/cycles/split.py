"""Cuts recordings into cycles, each of which becomes a trial on its recording's clock."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._data.cycles.crossings import rises
from srcframe._data.cycles.labels import Key, name_of, recording_keys
from srcframe._data.cycles.period import LEAST_CYCLES
from srcframe._data.cycles.phase import learn_rule, starts_by_shape
from srcframe._data.cycles.regular import classify
from srcframe._data.cycles.rule import CycleRule
from srcframe._data.cycles.signal import Signal
from srcframe._data.cycles.spans import as_trials
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, did_you_mean, listing
from srcframe._input.cells.table import loose, warn

# The mean cycle is learnt from at most this many recordings.
_MOST_TO_LEARN_FROM = 24


class NoCyclesError(InputError):
    """The recordings hold no cycles."""


def split_cycles(
    recordings: Curves,
    coordinate: Any = None,
    threshold: Any = None,
    events: Sequence[Floats] | None = None,
    keep_irregular: bool = False,
) -> Curves:
    """Settle the rule, and cut by it. `events` has the times of each entry of `by_trial`."""
    if recordings.time_format.cycles is not None:
        raise InputError("These curves are cycles already. Cut the recordings that they came from.")
    names = recordings.coordinates if coordinate is None else (_named(recordings, coordinate),)
    rule = CycleRule("shape" if events is None else "events", names, bool(keep_irregular))
    if threshold is not None:
        _check_threshold(threshold, names, events is not None)
        rule = replace(rule, method="threshold", threshold=float(threshold))
    if rule.method == "shape":
        keys, signals = recording_keys(recordings), _signals(recordings, rule)
        # By name, so that the order of the subjects does not matter.
        order = sorted(range(len(keys)), key=lambda i: str(keys[i]))
        some = [signals[i] for i in order[:: len(order) // (_MOST_TO_LEARN_FROM + 1) + 1]]
        if (learnt := learn_rule(some, rule)) is None:
            raise NoCyclesError(_without_cycles(keys, signals, rule))
        rule = learnt
    return cut(recordings, rule, events, least_share=0.5)


def cut(
    recordings: Curves,
    rule: CycleRule,
    events: Sequence[Floats] | None = None,
    least_share: float = 0.0,
) -> Curves:
    """Cut by a settled rule. At least `least_share` of the recordings must have cycles."""
    keys, signals = recording_keys(recordings), _signals(recordings, rule)
    cuts = [_cuts(signal, rule) for signal in signals] if events is None else events
    kinds = [classify(*each, rule.keep_irregular) for each in zip(signals, cuts, strict=True)]
    spans = [
        np.column_stack([own[:-1], own[1:]])[kind == "cycle"]
        for own, kind in zip(cuts, kinds, strict=True)
    ]
    if lacking := [i for i, own in enumerate(spans) if not len(own)]:
        message = _without_cycles([keys[i] for i in lacking], [signals[i] for i in lacking], rule)
        if len(keys) - len(lacking) < max(least_share * len(keys), 1):
            raise NoCyclesError(message)
        warn(f"{message} The other recordings were cut, and these were left out.")
    _warn_of_omissions(keys, signals, cuts, kinds)
    if not rule.period:
        rule = replace(rule, period=float(np.median(np.diff(np.concatenate(spans)))))
    cycles = as_trials(recordings, spans)
    return replace(cycles, time_format=replace(cycles.time_format, grid_size=None, cycles=rule))


def _named(recordings: Curves, coordinate: Any) -> str:
    names = recordings.coordinates
    found = [name for name in names if name == coordinate]
    if not (found := found or [name for name in names if loose(name) == loose(coordinate)]):
        raise InputError(
            f"The cycles are to be found in {coordinate!r}, but the recordings have no such "
            f"coordinate.{did_you_mean(str(coordinate), names)} They have {listing(names)}."
        )
    return found[0]


def _check_threshold(threshold: Any, names: Sequence[str], has_events: bool) -> None:
    if has_events:
        raise InputError("Both `threshold` and `events` say where cycles start. Give one of them.")
    if isinstance(threshold, bool) or not isinstance(threshold, Real) or not isfinite(threshold):
        raise InputError(f"`threshold` is {threshold!r}. Give a number, in the coordinate's unit.")
    if len(names) > 1:
        raise InputError(f"`threshold` needs a `coordinate`. Name one of {listing(names)}.")


def _signals(recordings: Curves, rule: CycleRule) -> list[Signal]:
    curves = by_trial(recordings)[0]
    columns = [curves.coordinates.index(_named(curves, name)) for name in rule.coordinates]
    return [
        Signal.of(curves.times[a:b], curves.values[a:b, columns])
        for a, b in pairwise(curves.offsets)
    ]


def _cuts(signal: Signal, rule: CycleRule) -> Floats:
    if rule.threshold is None:
        return starts_by_shape(signal, rule)
    return rises(signal.times, signal.values[:, 0] - rule.threshold)


def _without_cycles(keys: Sequence[Key], signals: Sequence[Signal], rule: CycleRule) -> str:
    """Say that these recordings have no cycles, why, and what to do."""
    head = f"No cycles were found in {listing(map(name_of, keys))}"
    if rule.method == "events":
        return (
            f"{head}: a cycle needs an event at each end, and values between them. Add the events, "
            "or list the subjects in `exclude`."
        )
    if rule.method == "threshold":
        values = np.concatenate([signal.values[:, 0] for signal in signals])
        extent = f"runs from {values.min():g} to {values.max():g}" if len(values) else "is empty"
        return (
            f"{head}: a cycle runs from one rise of {rule.coordinates[0]!r} through "
            f"{rule.threshold:g} to the next, and there it {extent}. Give a `threshold` that "
            "every cycle crosses."
        )
    return (
        f"{head}: no shape of {listing(rule.coordinates)} repeats there {LEAST_CYCLES} times or "
        "more. If each curve is one movement, it needs no cutting. Otherwise name the `coordinate` "
        "that shows the cycles best, or give a `threshold` or `events`."
    )


def _warn_of_omissions(
    keys: Sequence[Key], signals: Sequence[Signal], cuts: Sequence[Floats], kinds: Sequence[Any]
) -> None:
    """Give the counts, unless only the ends were left out, as they are of nearly any recording."""
    if not (
        names := [name_of(k) for k, own in zip(keys, kinds, strict=True) if any(own != "cycle")]
    ):
        return
    counts = Counter(np.concatenate(kinds).tolist())
    for signal, own in zip(signals, cuts, strict=True):
        if len(own) and len(signal.times):
            counts["end"] += int(own[0] > signal.times[0]) + int(own[-1] < signal.times[-1])
    words = {
        "pause": "too long, as a pause or a turn is",
        "irregular": "too short or unlike the other cycles",
        "incomplete": "with a gap in the values",
        "end": "incomplete at the start or the end of a recording",
    }
    parts = "; ".join(f"{counts[kind]:,} {text}" for kind, text in words.items() if counts[kind])
    warn(
        f"{counts['cycle']:,} cycles were kept. Stretches left out: {parts}. Look at the plot of "
        f"the cuts in {listing(names)}."
        + " To keep unusual cycles, set `keep_irregular`."
        * bool(counts["pause"] + counts["irregular"])
    )
