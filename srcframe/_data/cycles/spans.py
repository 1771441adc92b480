"""From the times at which cycles start and end to trials, and back."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from srcframe._arrays import Floats, offsets_of
from srcframe._data.curves import Curves
from srcframe._data.cycles.labels import Key, cycle_label, recording_keys, recording_of
from srcframe._data.cycles.signal import longest_step
from srcframe._data.trials import by_trial
from srcframe._input.cells.trial_labels import as_labels


def spans_of(cycles: Curves) -> dict[Key, Floats]:
    """Return the first and last times (n, 2) of each recording's cycles, from `by_trial`."""
    found: dict[Key, list[Floats]] = {}
    for pair, (a, b) in zip(cycles.ids, pairwise(cycles.offsets), strict=True):
        if b > a:
            found.setdefault(recording_of(pair), []).append(cycles.times[[a, b - 1]])
    return {key: np.array(spans) for key, spans in found.items()}


def count_ends_left_out(recordings: Curves, cycles: Curves) -> int:
    """Count the incomplete stretches before the recordings' first cycles and after their last."""
    spans, curves = spans_of(by_trial(cycles)[0]), by_trial(recordings)[0]
    return sum(
        int(np.count_nonzero(curves.times[[a, b - 1]] != spans[key].ravel()[[0, -1]]))
        for key, (a, b) in zip(recording_keys(recordings), pairwise(curves.offsets), strict=True)
        if key in spans
    )


def cut_at_cycles(signal: Curves, cycles: Curves) -> Curves:
    """Cut another signal of the same recordings at these cycles, which are from `by_trial`.

    A signal with other ids, such as one that is cut already, comes back as it is.
    """
    spans, keys = spans_of(cycles), recording_keys(signal)
    if set(by_trial(signal)[0].ids) & set(cycles.ids) or not spans.keys() & set(keys):
        return signal
    cycles.time_format.require_same_clock(signal.time_format)
    cut = as_trials(signal, [spans.get(key, np.empty((0, 2))) for key in keys])
    return cut.take(np.diff(cut.offsets) > 0)


def as_trials(recordings: Curves, spans: Sequence[Floats]) -> Curves:
    """Make a trial of each span (start, end) of each recording."""
    curves, owner = by_trial(recordings)
    times, values, labels, owners = [], [], [], []
    for i, (_, recording) in enumerate(recording_keys(recordings)):
        rows = slice(*curves.offsets[i : i + 2])
        own_times, own_values = curves.times[rows], curves.values[rows]
        boundaries = _at_boundaries(own_times, own_values, spans[i])
        for k, (start, end) in enumerate(spans[i]):
            inside = slice(own_times.searchsorted(start, "right"), own_times.searchsorted(end))
            times.append(np.concatenate([[start], own_times[inside], [end]]))
            values.append(np.vstack([boundaries[k, 0], own_values[inside], boundaries[k, 1]]))
            labels.append(cycle_label(recording, k + 1))
            owners.append(owner[i])
    lengths = list(map(len, times))
    return replace(
        recordings,
        times=np.concatenate(times),
        values=np.concatenate(values),
        offsets=offsets_of(np.bincount(owners, lengths, len(recordings)).astype(np.int64)),
        trials=as_labels(labels).repeat(lengths),
    )


def _at_boundaries(times: Floats, values: Floats, spans: Floats) -> Floats:
    """Interpolate the values (N, 2, D) at the ends of the spans, except within a gap."""
    found = np.full((*spans.shape, values.shape[1]), np.nan)
    for d, column in enumerate(values.T):
        if len(spans) and len(seen := times[~np.isnan(column)]) > 1:
            after = seen.searchsorted(spans).clip(1, len(seen) - 1)
            longest = longest_step(seen, np.diff(spans))
            is_known = (seen[after] - seen[after - 1] <= longest) | np.isin(spans, seen)
            between = np.interp(spans, seen, column[~np.isnan(column)], np.nan, np.nan)
            found[..., d] = np.where(is_known, between, np.nan)
    return found
