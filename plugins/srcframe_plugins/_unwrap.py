"""Angles without jumps, and on one branch."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from srcframe import InputError, SrcframeWarning
from srcframe.seams import Preprocessor
from srcframe_plugins._ragged import clock_of, owners_of
from srcframe_plugins._turns import DEGREES, RADIANS, in_range, turn_shown
from srcframe_plugins._types import Floats, Ints

if TYPE_CHECKING:
    from srcframe import Curves

_KNOTS = 65
# The fewest points whose median two wild values cannot decide.
_FIRST_POINTS = 5


class Unwrap(Preprocessor):
    """Remove jumps of a whole turn from angles, and bring all subjects to one branch.

    The parameters have a row for each coordinate: its turn (0 if it is no angle), whether whole
    curves or their starts decide the branch, the first and last time, and the branch's middle at
    even times between those.

    Notes
    -----
    The cut between branches lies in the widest gap between the subjects' levels. A level is a
    curve's mean or its start, less the average course at those times, whichever leaves the wider
    gap; it is the start if any curve goes all the way round. Levels spread evenly round the circle
    must be cut somewhere, which separates some neighbours.

    Without `coordinates`, a coordinate is an angle if it lies within ±180, 0 to 360, ±π or 0 to 2π,
    and either jumps by a turn plus an ordinary step, or has whole curves near both ends of the
    range and half of the range empty between them. Steps of more than a third of a turn, or a code
    such as −999, can hide an angle: name it then, and give its `period`.

    With `period`, the range is any of that width, and a sole coordinate is always an angle. A
    coordinate named without a `period` is in radians if it lies in one of their ranges and is not
    all whole numbers, and otherwise in degrees.
    """

    name = "unwrap"
    period: Annotated[float, Field(gt=0)] | None = None
    """One turn, in the unit of the values. By default 360 or 2π, as the values show."""
    coordinates: Annotated[list[str], Field(min_length=1)] | None = None
    """The coordinates that are angles. By default those that are seen to wrap around."""

    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        clock, parameters = clock_of(curves, time_scale), []
        knots = np.linspace(clock.min(), clock.max(), _KNOTS)
        for column, turn in zip(curves.values.T, self._turns(curves), strict=True):
            whole, middle = False, np.zeros(_KNOTS)
            if turn:
                series = [(clock[r], _joined(column[r], turn)) for r in _rows(curves, column)]
                whole, middle = _branch(series, knots, turn)
            parameters.append(np.r_[turn, whole, knots[0], knots[-1], middle])
        return np.array(parameters)

    def transform(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> "Curves":
        clock, values = clock_of(curves, time_scale), curves.values.copy()
        for name, column, row in zip(curves.coordinates, values.T, parameters, strict=True):
            (turn, whole, first, last), middle = row[:4], row[4:]
            if turn:
                expected = np.interp(clock, np.linspace(first, last, len(middle)), middle)
                for rows in _rows(curves, column):
                    angles = _joined(column[rows], turn)
                    level = _level(angles - expected[rows], bool(whole))
                    column[rows] = angles - turn * np.round(level / turn)
            elif self.coordinates is None and self._turn_shown(curves, column):
                warnings.warn(
                    f"{name!r} seems to wrap around in these curves, but did not at fit, so "
                    "`unwrap` left it alone. If it is an angle, fit again with it among the "
                    "`coordinates` of `unwrap`.",
                    SrcframeWarning,
                    stacklevel=2,
                )
        return replace(curves, values=values)

    def _turn_shown(self, curves: "Curves", column: Floats) -> float:
        seen = ~np.isnan(column)
        return turn_shown(column[seen], owners_of(curves)[seen], self.period)

    def _turns(self, curves: "Curves") -> list[float]:
        """Each coordinate's turn, or 0 if it is to be left alone."""
        named = self.coordinates
        if named is None and self.period and len(curves.coordinates) == 1:
            named = list(curves.coordinates)
        if named is None:
            return [self._turn_shown(curves, column) for column in curves.values.T]
        if unknown := [name for name in named if name not in curves.coordinates]:
            raise InputError(
                f"`unwrap` finds no coordinate {unknown[0]!r}. Choose its `coordinates` among "
                f"{', '.join(map(repr, curves.coordinates))}."
            )
        turns = []
        for name, column in zip(curves.coordinates, curves.values.T, strict=True):
            if name in named and len(values := column[~np.isnan(column)]):
                turns.append(self.period or (RADIANS if in_range(values, RADIANS) else DEGREES))
            else:
                turns.append(0.0)
        return turns


def _rows(curves: "Curves", column: Floats) -> Iterator[Ints]:
    """The rows at which each subject has a value, for those that have any."""
    for start, stop in pairwise(curves.offsets):
        if len(rows := start + np.flatnonzero(~np.isnan(column[start:stop]))):
            yield rows


def _joined(angles: Floats, turn: float) -> Floats:
    """Take each step the short way round. Unlike `np.unwrap`, this gathers no rounding."""
    return angles - turn * np.cumsum(np.round(np.diff(angles, prepend=angles[0]) / turn))


def _level(angles: Floats, whole: bool) -> float:
    return float(angles.mean() if whole else np.median(angles[:_FIRST_POINTS]))


def _branch(series: list[tuple[Floats, Floats]], knots: Floats, turn: float) -> tuple[bool, Floats]:
    """Whether whole curves decide the branch, and its middle at the knots."""
    # The average course places a curve that starts late, when the others have already turned.
    rises = np.diff([np.interp(knots, *each, left=np.nan, right=np.nan) for each in series])
    counts = np.maximum((~np.isnan(rises)).sum(axis=0), 1)
    course = np.r_[0, np.cumsum(np.nansum(rises, axis=0) / counts)]
    apart = [angles - np.interp(times, knots, course) for times, angles in series]
    starts, means = (np.array([_level(each, whole) for each in apart]) for whole in (False, True))
    # The means of curves that go round at different speeds may agree by chance.
    goes_round = any(np.ptp(angles) >= turn for _, angles in series)
    whole = not goes_round and _widest_gap(means, turn)[0] > _widest_gap(starts, turn)[0]
    levels = means if whole else starts
    middle = _widest_gap(levels, turn)[1] + turn / 2
    moves, n_moved = np.unique(np.round((levels - middle) / turn), return_counts=True)
    return whole, course + middle + turn * moves[n_moved.argmax()]


def _widest_gap(angles: Floats, turn: float) -> tuple[float, float]:
    """The width and the middle of the widest arc that holds none of the angles."""
    around = np.sort(angles % turn)
    gaps = np.diff(around, append=around[0] + turn)
    return float(gaps.max()), float(around[gaps.argmax()] + gaps.max() / 2)
