"""The built-in noise models."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, field_validator

from srcframe.seams import Noise
from srcframe_plugins._noise_peaks import N_BINS, Peaks
from srcframe_plugins._noise_series import Series
from srcframe_plugins._noise_spikes import Scales, stray_rows
from srcframe_plugins._noise_ties import MOST_CODES, find_codes, find_limits
from srcframe_plugins._ragged import clock_of, owners_of
from srcframe_plugins._types import Bools, Floats

if TYPE_CHECKING:
    from srcframe import Curves

_OPEN = np.array([-np.inf, np.inf])
_Pair = Annotated[list[float | None], Field(min_length=2, max_length=2)]


class Gaussian(Noise):
    """Keep every value, and assume no floor or ceiling."""

    name = "gaussian"

    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        return np.zeros(0)

    def wild(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> Bools:
        return np.zeros(curves.values.shape, dtype=bool)


class _Learnt(NamedTuple):
    """What `robust` knows of one coordinate. As finite numbers, it is a row of the parameters."""

    limits: Floats
    codes: Floats
    scales: Scales
    peaks: Peaks

    def to_row(self) -> Floats:
        closed, codes = np.isfinite(self.limits), np.resize(self.codes, MOST_CODES)
        limits, (start, span, allowed) = np.where(closed, self.limits, 0.0), self.peaks
        return np.hstack(
            [closed, limits, len(self.codes), codes, self.scales, start, span, allowed.ravel()]
        )

    @classmethod
    def from_row(cls, row: Floats) -> Self:
        sizes = [2, 2, 1, MOST_CODES, len(Scales._fields), 2]
        closed, limits, count, codes, scales, clock, allowed = np.split(row, np.cumsum(sizes))
        peaks = Peaks(clock[0], clock[1], allowed.reshape(2, N_BINS))
        limits = np.where(closed > 0, limits, _OPEN)
        return cls(limits, codes[: int(count[0])], Scales(*scales), peaks)


class Robust(Noise):
    """Leave out spikes and missing-value codes, and allow for a floor and a ceiling.

    Notes
    -----
    Each coordinate is judged by itself. These values are wild:

    - A *spike* is one or two values in a row that leave the running median of five by more than 8
      standard deviations of the noise, 0.3 of a curve's range, and twice the steps nearby. The
      noise and the range are the subject's own or the usual ones, whichever is larger. Beside a gap
      it takes more. The curve needs 8 values.
    - A *missing-value code* is a value that several subjects have exactly, and that is further from
      the measured values than twice their range.
    - A *far value* is that far from the bulk of all curves and from the rest of its own, and is one
      of at most three in a row, or one of several equal ones.
    - A value outside stated `limits` is always wild.

    Errors are taken to fall on cells at random. Narrow peaks that do not are features, and stay:

    - peaks of like height that gather at some time, in three or more subjects;
    - peaks that come at steady intervals, or about equally often in every subject;
    - peaks of one sign that mark a subgroup, or are all that happens in a flat record.

    Steps, wider events, angles that wrap, rough curves, and whole subjects that are unlike the rest
    also stay.

    `detect` takes a coordinate's least or greatest value for a limit if three or more subjects have
    it, it is clearly more frequent than the next two values, and it adjoins them. So −999 is no
    floor. The coordinate needs five distinct values.

    A score of at most 101 levels, at up to 20 visits, need not pile up at its limit. It is enough
    that ten subjects have its last value, and that the counts of the last three promise ten of a
    further one. Whole scores from 0 up that have a ceiling also get a floor of 0.
    """

    name = "robust"
    limits: Literal["detect", "none"] | _Pair = "detect"
    """The floor and ceiling of all coordinates as `[low, high]`, with `null` for an open side.
    `detect` finds each coordinate's own, if it has any."""

    @field_validator("limits")
    @classmethod
    def _rising(cls, limits: str | list[float | None]) -> str | list[float | None]:
        if not isinstance(limits, str):
            low, high = limits
            if low is not None and high is not None and low >= high:
                raise ValueError("the floor must be below the ceiling, as in [0, 30]")
        return limits

    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        return np.array([self._learn(each).to_row() for each in _columns(curves, time_scale)])

    def wild(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> Bools:
        low, high = self._stated()
        wild = (curves.values < low) | (curves.values > high)
        for row, series, marks in zip(
            parameters, _columns(curves, time_scale), wild.T, strict=True
        ):
            learnt = _Learnt.from_row(row)
            marks[series.rows[np.isin(series.values, learnt.codes)]] = True
            rest = series.where(~marks[series.rows])
            marks[stray_rows(rest, learnt.scales, learnt.peaks.hold)] = True
            marks[series.rows[np.isin(series.values, learnt.limits)]] = False
        return wild

    def bounds(self, parameters: Floats, n_coordinates: int) -> Floats:
        return np.array([_Learnt.from_row(row).limits for row in parameters])

    def _stated(self) -> Floats:
        if isinstance(self.limits, str):
            return _OPEN
        pairs = zip(self.limits, _OPEN, strict=True)
        return np.array([default if given is None else given for given, default in pairs])

    def _learn(self, series: Series) -> _Learnt:
        limits = self._stated()
        series = series.where((series.values >= limits[0]) & (series.values <= limits[1]))
        codes = np.setdiff1d(find_codes(series), limits)
        series = series.where(~np.isin(series.values, codes))
        if not len(series.values):
            nothing = Scales(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), Peaks(0.0, 1.0, np.zeros((2, N_BINS)))
            return _Learnt(limits, codes, *nothing)
        scales = Scales.of(series)
        peaks = Peaks.of(series, scales)
        if self.limits == "detect":
            limits = find_limits(series)
            # A spike beyond a limit hides it.
            if np.isinf(limits).any() and (strays := stray_rows(series, scales, peaks.hold)):
                rest = series.where(~np.isin(series.rows, strays))
                limits = np.where(np.isinf(limits), find_limits(rest), limits)
        return _Learnt(limits, codes, scales, peaks)


def _columns(curves: "Curves", time_scale: str) -> Iterator[Series]:
    clock, owners = clock_of(curves, time_scale), owners_of(curves)
    for column in np.ascontiguousarray(curves.values.T):
        series = Series(column, clock, owners, np.arange(len(clock)), len(curves))
        yield series.where(~np.isnan(column))
