"""Learns which narrow peaks are features of the curves.

Errors fall on cells at random, whatever the time or the subject. Peaks of one sign and of like
height that do not fall so are features.
"""

from typing import NamedTuple, Self

import numpy as np

from srcframe_plugins._noise_series import SLACK, Series
from srcframe_plugins._noise_spikes import Scales
from srcframe_plugins._types import Bools, Floats, Ints

N_BINS = 64
# A log likelihood ratio that chance seldom reaches, over all the heights and times that are tried.
_EVIDENCE = 10.0
# A feature may be this many times as tall as its median.
_HEADROOM = 2.5
_MARGIN = 3  # bins, for features that come a little earlier or later


class Peaks(NamedTuple):
    """The height up to which a narrow peak is a feature, by sign and by time."""

    start: float
    span: float
    allowed: Floats  # (2, N_BINS): troughs, then peaks

    @classmethod
    def of(cls, series: Series, scales: Scales) -> Self:
        peaks = cls(series.clock.min(), np.ptp(series.clock) or 1.0, np.zeros((2, N_BINS)))
        # Peaks too low to be removed still show where the taller ones belong.
        least = min(scales.least_spike / 2, scales.width or np.inf)
        signs = np.sign(series.heights) * (np.abs(series.heights) > least)
        new_run = (np.diff(signs, prepend=0) != 0) | (np.diff(series.owners, prepend=-1) != 0)
        at = np.flatnonzero(new_run & (signs != 0))
        if not least or len(at) < 3:
            return peaks
        sizes = np.maximum.reduceat(np.abs(series.heights) * (signs != 0), at)
        bins, signs, owners = peaks.bins(series.clock), signs[at], series.owners[at]
        exposure = np.bincount(bins, minlength=N_BINS) / len(bins)
        is_flat = scales.width < 4 * scales.noise
        octaves = np.floor(np.log2(sizes / least))
        for octave in np.unique(octaves):
            band = (octaves == octave) | (octaves == octave + 1)
            is_even = _is_even(owners[band], series.lengths)
            for allowed, sign in zip(peaks.allowed, (-1, 1), strict=True):
                chosen = band & (signs == sign)
                if len(np.unique(owners[chosen])) < 3:
                    continue
                middle = np.median(sizes[chosen])
                like = (sizes > middle / 3) & (sizes < middle * 3)
                alike = like & (signs == sign)
                one_sided = alike.sum() >= 5 + 5 * (like & ~alike).sum()
                anywhere = (
                    is_even
                    or _is_even(owners[chosen], series.lengths)
                    or _is_rhythmic(owners[alike], series.clock[at[alike]])
                    or chosen.sum() > len(bins) / 12
                    or (one_sided and is_flat)
                    or (one_sided and _marks_a_group(owners[alike], sizes[alike], series.lengths))
                )
                when = anywhere or _crowded(bins[at[chosen]], exposure)
                np.maximum(allowed, _HEADROOM * middle * when, out=allowed)
        return peaks

    def bins(self, clock: Floats) -> Ints:
        places = (clock - self.start) / self.span * N_BINS + 1e-4  # grid times fall on the edges
        return places.clip(0, N_BINS - 1).astype(np.int64)

    def hold(self, clock: Floats, heights: Floats) -> Bools:
        """Tell which departures, at these times and of these signed heights, are features."""
        return np.abs(heights) <= self.allowed[(heights > 0).astype(int), self.bins(clock)]


def _dispersion(owners: Ints, lengths: Ints) -> tuple[float, float]:
    """Return the variance of the subjects' counts over that of chance, and the evidence in it."""
    seen = lengths > 0
    counts = np.bincount(owners, minlength=len(lengths))[seen]
    expected, freedom = len(owners) * lengths[seen] / lengths.sum(), max(len(counts) - 1, 1)
    ratio = max(float(((counts - expected) ** 2 / expected).sum()) / freedom, 1e-3)
    return ratio, freedom / 2 * (ratio - 1 - np.log(ratio))


def _is_even(owners: Ints, lengths: Ints) -> bool:
    """Whether the subjects have more nearly equal numbers of peaks than chance would give."""
    ratio, evidence = _dispersion(owners, lengths)
    return len(np.unique(owners)) >= 3 and ratio < 1 and evidence > _EVIDENCE


def _is_rhythmic(owners: Ints, clock: Floats) -> bool:
    """Whether most intervals between a subject's peaks are about as long as the one before."""
    intervals, own = np.diff(clock), owners[2:] == owners[:-2]
    first, second = intervals[:-1][own], intervals[1:][own]
    # Between random times, this difference is a uniform share of the sum.
    chance = 0.15
    steady = int(np.count_nonzero(SLACK * np.abs(first - second) < chance * (first + second)))
    return bool(steady > len(first) / 2 and _surprise(steady, len(first), chance) > _EVIDENCE)


def _surprise(found: Floats | int, total: int, chance: Floats | float) -> Floats:
    """Return the log likelihood ratio of binomial counts, at their own rates against `chance`."""
    hits, misses = np.asarray(found), total - np.asarray(found)
    return np.asarray(
        hits * np.log(np.maximum(hits, 1) / (total * chance))
        + misses * np.log(np.maximum(misses, 1) / (total * (1 - chance)))
    )


def _marks_a_group(owners: Ints, sizes: Floats, lengths: Ints) -> bool:
    """Whether some subjects have many peaks or just one each, and the others none."""
    ratio, evidence = _dispersion(owners, lengths)
    if ratio > 1 and evidence > _EVIDENCE:
        return True
    holders = len(np.unique(owners))
    holders_by_chance = (1 - (1 - lengths / lengths.sum()) ** len(owners)).sum()
    repeats, by_chance = len(owners) - holders, len(owners) - holders_by_chance
    if repeats == 0 and by_chance > 2.5:
        return True
    return bool(repeats <= by_chance / 3 and np.log(sizes).std() < 0.25)


def _crowded(bins: Ints, exposure: Floats) -> Bools:
    """Mark the stretches of time that have more of the peaks than their share of the values."""
    counts, marked = np.bincount(bins, minlength=N_BINS), np.zeros(N_BINS, dtype=bool)
    for width in (1, 2, 4, 8, 16, 32):
        window = np.ones(width)
        inside, share = np.convolve(counts, window, "valid"), np.convolve(exposure, window, "valid")
        evidence = _surprise(inside, len(bins), share.clip(1e-12, 1 - 1e-12))
        starts = (inside >= 3) & (inside > len(bins) * share) & (evidence > _EVIDENCE)
        marked |= np.convolve(starts, np.ones(width + 2 * _MARGIN))[_MARGIN:-_MARGIN] > 0
    return marked
