"""Finds values that stand apart from their own curve, by the sizes that are usual in a fit."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from srcframe_plugins._noise_series import SLACK, Series
from srcframe_plugins._types import Bools, Floats

# Gaussian noise does not reach this many standard deviations, even if they are underestimated.
_DEVIATIONS = 8.0
# A departure below this share of a curve's range cannot decide its cluster.
_SHARE = 0.3
# A shorter curve does not show its own noise.
_SHORTEST = 8

IsFeature = Callable[[Floats, Floats], Bools]  # from times and signed heights


class Scales(NamedTuple):
    """What is usual for one coordinate."""

    low: float
    high: float
    """Between these lie 95% of the running medians."""
    range: float
    """How far the median curve moves."""
    noise: float
    speed: float
    """A quick change of a running median, per unit of time."""
    jump: float
    """The size of steps across the whole scale, as of angles that wrap; 0 if curves take none."""

    @classmethod
    def of(cls, series: Series) -> Self:
        low, high = np.quantile(series.smooth, [0.025, 0.975])
        bends, steps = series.bends(1e-9 * (high - low))[0], np.diff(series.clock)
        within = (np.diff(series.owners) == 0) & (steps > 0)
        noise, speed = np.median(bends) if len(bends) else 0.0, 0.0
        if within.any():
            change = np.quantile(np.abs(np.diff(series.smooth)[within]), 0.95)
            speed = change / np.median(steps[within])
        usual_range = float(np.nanmedian(series.ranges))
        return cls(low, high, usual_range, float(noise), speed, _jump(series))

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def least_spike(self) -> float:
        return SLACK * max(_DEVIATIONS * self.noise, _SHARE * self.range)

    def are_jumps(self, heights: Floats) -> Bools:
        return np.abs(np.abs(heights) - self.jump) < 0.1 * SLACK * self.jump


def _jump(series: Series) -> float:
    changes = np.abs(np.diff(series.smooth)) * (np.diff(series.owners) == 0)
    whole = changes > 0.9 * SLACK * np.ptp(series.smooth)
    return float(np.median(changes[whole])) if len(set(series.owners[1:][whole])) >= 5 else 0.0


def stray_rows(series: Series, scales: Scales, is_feature: IsFeature) -> list[int]:
    """Return the rows of the spikes and of the far values."""
    rows: list[int] = []
    # Removing a spike can uncover another that was next to it.
    for find in (_spikes, _far_values, _spikes):
        if len(series.values):
            found = find(series, scales, is_feature)
            rows += series.rows[found].tolist()
            series = series.where(~found)
    return rows


def _spikes(series: Series, scales: Scales, is_feature: IsFeature) -> Bools:
    """Mark one or two values in a row that leave a curve by more than it otherwise varies."""
    sizes, found = np.abs(series.heights), np.zeros(len(series.values), dtype=bool)
    tall = (sizes > scales.least_spike) & (series.lengths >= _SHORTEST)[series.owners]
    if not scales.noise or not tall.any():
        return found
    noise = series.medians(*series.of_subjects_with(tall).bends(1e-9 * scales.width))
    tall &= sizes > SLACK * _DEVIATIONS * noise[series.owners]
    tall &= ~scales.are_jumps(series.heights)
    at = np.flatnonzero(tall)
    owners, first, last = series.owners[at], series.ends[0][at], series.ends[1][at]
    rest = series.where(~tall)

    # The steps between the three nearest other values on each side.
    places = np.searchsorted(rest.rows, series.rows[at])[:, None] + np.arange(-3, 3)
    places = places.clip(0, len(rest.rows) - 1)
    own = rest.owners[places] == owners[:, None]
    steps = np.abs(np.diff(rest.values[places])) * (own[:, 1:] & own[:, :-1])
    steps[:, 2] /= 2  # this one spans the spike
    # At a curve's end a slope may go on and steepen, so a spike that way has to be taller.
    near = rest.values[places]
    slope = np.where(own[:, 2], near[:, 2] - near[:, 1], near[:, 3] - near[:, 4])
    goes_on = (own[:, 2] != own[:, 3]) & (slope * series.heights[at] > 0)

    # Across a gap a curve has time to rise and fall unseen.
    before = series.clock[at] - series.clock[np.maximum(at - 2, first)]
    after = series.clock[np.minimum(at + 2, last)] - series.clock[at]
    time = np.where(at - 2 < first, after, np.where(at + 2 > last, before, (before + after) / 2))

    ranges = rest.ranges[owners]
    bounds = [2 * steps.max(axis=1), scales.speed * time, _SHARE * ranges]
    bounds.append(goes_on * (scales.least_spike + 3 * np.abs(slope)))
    gains = _gains(ranges, scales)
    found[at] = sizes[at] > SLACK * np.max(bounds, axis=0)
    found[at] &= ~is_feature(series.clock[at], series.heights[at] / gains)
    return found


def _far_values(series: Series, scales: Scales, is_feature: IsFeature) -> Bools:
    """Mark values far from all curves and from the rest of their own, if few or all equal."""
    values, reach = series.values, 2 * SLACK * scales.width
    below, above = values < scales.low - reach, values > scales.high + reach
    found = np.zeros(len(values), dtype=bool)
    if not reach or not (far := below | above).any() or far.all():
        return found
    rest = series.where(~far)
    lows, highs = rest.extremes(rest.values)  # NaN for a subject that is far as a whole
    for side, edges in ((below, lows), (above, highs)):
        if not side.any():
            continue
        part = series.where(side)
        owners, (least, most) = part.owners, part.extremes(part.values)
        heights = part.values - edges[owners]
        apart = np.abs(heights) > 2 * SLACK * (highs - lows)[owners]
        apart &= ~scales.are_jumps(heights)
        at = np.flatnonzero(side)
        runs = np.cumsum((np.diff(at, prepend=-2) > 1) | (np.diff(owners, prepend=-1) > 0))
        few = (np.bincount(runs)[runs] <= 3) & (part.lengths <= rest.lengths)[owners]
        equal = ((least == most) & (part.lengths > 1))[owners]
        gains = _gains(rest.ranges[owners], scales)
        found[at] = apart & (few | equal) & ~is_feature(part.clock, heights / gains)
    return found


def _gains(ranges: Floats, scales: Scales) -> Floats:
    """How much larger than usual each curve is, and so its peaks may be."""
    return np.fmax(ranges / scales.range, 1.0) if scales.range else np.ones(len(ranges))
