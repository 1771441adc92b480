"""Velocities, from a penalised spline through each curve."""

import warnings
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from srcframe import InputError, SrcframeWarning
from srcframe.seams import Preprocessor
from srcframe_plugins._ragged import clock_of, owners_of, subjects_named
from srcframe_plugins._types import Floats, Ints

if TYPE_CHECKING:
    from srcframe import Curves

Series = tuple[Floats, Floats]  # the sorted times and the values of one coordinate of one curve

_MOST_CURVES_TRIED = 40
_N_CANDIDATES = 16
# Detail finer than this share of the mean step between points cannot be seen.
_FINEST = 0.25
# The cubic B-splines on a unit segment: a row for each power of the place, a column for each.
_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_THIRD_DIFFERENCE = (-1, 3, -3, 1)


class Derivative(Preprocessor):
    """Replace each curve by its smoothed velocity, at the times at which it was observed.

    The parameters are each coordinate's bandwidth, on the time axis that `time_scale` sets.

    Notes
    -----
    The smoother is the penalised cubic spline f that minimises mean time step × Σ (x − f(t))² + h⁶
    ∫ f‴(t)² dt, where h is the bandwidth. So a wave of period 2πh is halved, parabolas pass
    unchanged, and dense and sparse curves are smoothed alike. For each curve, h is kept between a
    quarter of its mean time step and its duration. By default each coordinate gets the h that best
    predicts every fourth time from the others, in up to 40 curves.

    A gap stays a gap, and several values at one time give one velocity. Two or three times give the
    slope of the line or parabola through them.
    """

    name = "derivative"
    bandwidth: Annotated[float, Field(gt=0, le=1)] | None = None
    """The smoothing, as a fraction of the time span. By default chosen by cross-validation."""

    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        clock = clock_of(curves, time_scale)
        bandwidths = []
        for name, column in zip(curves.coordinates, curves.values.T, strict=True):
            series = []
            for start, stop in pairwise(curves.offsets):
                rows = start + np.flatnonzero(~np.isnan(column[start:stop]))
                if len(rows) and np.ptp(clock[rows]):
                    series.append((clock[rows], column[rows]))
            if not series:
                raise InputError(
                    f"`derivative` needs values at two times, and no subject has them for "
                    f"{name!r}. Leave that coordinate out, or check the time column."
                )
            given = self.bandwidth
            bandwidths.append(_cross_validate(series) if given is None else given * np.ptp(clock))
        return np.array(bandwidths)

    def transform(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> "Curves":
        clock, seen = clock_of(curves, time_scale), ~np.isnan(curves.values)
        velocities, too_short = np.full(seen.shape, np.nan), np.zeros(len(clock), dtype=bool)
        for start, stop in pairwise(curves.offsets):
            for a, bandwidth in enumerate(parameters):
                rows = start + np.flatnonzero(seen[start:stop, a])
                times = np.unique(clock[rows])
                if len(times) < 2:
                    too_short[rows] = True
                    continue
                # One row for each time: copies of a velocity would pass for noiseless replicates.
                firsts = start + np.searchsorted(clock[start:stop], times)
                series = clock[rows], curves.values[rows, a]
                velocities[firsts, a] = _smooth(series, bandwidth, times)[1]
        if too_short.any():
            warnings.warn(
                "`derivative` left out coordinates seen at one time only, which have no velocity, "
                f"in {subjects_named(curves, owners_of(curves)[too_short])}. The subjects are "
                "kept; give them more points, or leave them out.",
                SrcframeWarning,
                stacklevel=2,
            )
        return replace(curves, values=velocities)


def _cross_validate(series: list[Series]) -> float:
    """The bandwidth that best predicts every fourth time from the others, over many curves."""
    longest = max(float(np.ptp(times)) for times, _ in series)
    series = [each for each in series if len(np.unique(each[0])) > 4]
    if not series:
        return longest
    # Which curves are tried must follow neither from their order nor from their units.
    series.sort(key=lambda each: np.average(each[1], weights=1 + np.arange(len(each[1]))))
    series = series[:: -(-len(series) // _MOST_CURVES_TRIED)]
    step = np.median([np.ptp(times) / len(times) for times, _ in series])
    candidates = np.geomspace(_FINEST * step, longest / 2, _N_CANDIDATES)
    errors = np.zeros(len(candidates))
    for times, values in series:
        rank = np.unique(times, return_inverse=True)[1]
        for fold in (1, 3):
            out = (rank % 4 == fold) & (rank < rank[-1])
            for c, bandwidth in enumerate(candidates):
                predicted = _smooth((times[~out], values[~out]), bandwidth, times[out])[0]
                errors[c] += np.sum((predicted - values[out]) ** 2)
    return float(candidates[errors.argmin()])


def _smooth(series: Series, bandwidth: float, at: Floats) -> tuple[Floats, Floats]:
    """f and f′ at these times, where f minimises mean step × Σ residual² + bandwidth⁶ × ∫ f‴².

    The mean step gives curves of any density the same smoothing. Knots half a bandwidth apart
    resolve all that the penalty lets through, and keep the system well conditioned.
    """
    from scipy.linalg import solveh_banded

    times, values = series
    duration, n = times[-1] - times[0], len(times)
    own, wanted = (times - times[0]) / duration, (at - times[0]) / duration
    width = min(max(bandwidth / duration, _FINEST / n), 1.0)
    segments = int(np.ceil(2 / width - 1e-6))

    # The penalty leaves a parabola free. With that taken out, a tiny ridge can pin the rest.
    terms = min(3, 1 + int(np.count_nonzero(np.diff(times))))
    powers, rises = np.vander(own, terms), values - values[0]
    trend = np.linalg.lstsq(powers, rises)[0]
    residuals = rises - powers @ trend

    first, place = _locate(own, segments)
    basis, size = np.vander(place, 4, increasing=True) @ _CUBICS, segments + 3
    stiffness = n / segments * (width * segments) ** 6
    bands, right = np.zeros((4, size)), np.zeros(size)
    bands[0] = 1e-11 * stiffness
    for i in range(4):
        right += np.bincount(first + i, basis[:, i] * residuals, size)
        for j in range(i, 4):
            bands[j - i] += np.bincount(first + i, basis[:, i] * basis[:, j], size)
            bands[j - i, i : i + segments] += (
                stiffness * _THIRD_DIFFERENCE[i] * _THIRD_DIFFERENCE[j]
            )
    coefficients = solveh_banded(bands, right, lower=True, check_finite=False)

    first, place = _locate(wanted, segments)
    c0, c1, c2, c3 = _CUBICS @ coefficients[first + np.arange(4)[:, None]]
    level = values[0] + np.polyval(trend, wanted) + c0 + place * (c1 + place * (c2 + place * c3))
    slope = np.polyval(np.polyder(trend), wanted) + segments * (
        c1 + place * (2 * c2 + place * 3 * c3)
    )
    return level, slope / duration


def _locate(shares: Floats, segments: int) -> tuple[Ints, Floats]:
    """Return the segment that each fraction of the duration is in, and its place there (0 to 1)."""
    segment = np.minimum((shares * segments).astype(np.int64), segments - 1)
    return segment, shares * segments - segment
