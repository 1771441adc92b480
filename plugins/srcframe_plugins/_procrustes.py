"""Generalised Procrustes analysis of curves with their own grids."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from srcframe import InputError, SrcframeWarning
from srcframe.seams import Preprocessor
from srcframe_plugins._poses import Moves
from srcframe_plugins._ragged import clock_of, owners_of, subjects_named
from srcframe_plugins._references import References, sample_of
from srcframe_plugins._types import Floats, Ints

if TYPE_CHECKING:
    from srcframe import Curves

_MOST_KNOTS = 200
_MOST_ROUNDS = 200


class Procrustes(Preprocessor):
    """Shift, scale and rotate each curve onto the consensus shape of all.

    The parameters are that shape, a polyline: rows of a time and the coordinates. With
    registration they have three dimensions, and hold several reference shapes.

    Notes
    -----
    It alternates between moving each curve onto the consensus and fitting the consensus to the
    moved curves. The consensus is a polyline through at most 200 of the observed times, with the
    subjects' average position, size and orientation. Scaling gives a curve the root mean square
    size that the consensus has at the same times. Rotating needs 2 or 3 coordinates, and `reflect`
    needs `rotate`. A single point, or a curve that stands still, is only shifted. A subject with
    values but no complete point is refused.

    **Matching by time** pairs points by time or, under `time_scale: subject`, by fraction of the
    duration. A curve that covers part of the time is matched to that part of the consensus. Large
    differences in timing bias the moves. A new subject's points outside the times of the fit move
    with the rest, and it needs a point inside them.

    **Matching by shape** resamples each curve at even steps of its length. Its pose then alternates
    with its correspondence to the 48 points of a reference shape, which dynamic programming finds.
    The curve keeps its own times, and the cost is linear in subjects and points.

    - One consensus of unlike shapes can give the members of a group different poses. So up to 12
      references are learnt from up to 96 curves, and each curve takes the one that it fits best.
    - If most curves end about a step from where they began, every starting point is tried. The pose
      of a symmetric outline is known only up to its symmetry; if the curves share a start, that
      decides.
    - A curve that covers less than 80% of the time is also tried on that part of each reference.
    - A part of an outline that starts anywhere, or a shape unlike every reference, may get a wrong
      pose. Detail below a tenth of a curve's radius has little say.

    By default both are tried, and compared by the mean square distance under free correspondence.
    Matching by shape is taken if it divides that distance by ten, or halves it and gains more than
    a turn of 8° would cost. Smaller gains are not worth it, since it also removes some true
    differences between groups.
    """

    name = "procrustes"
    translate: bool = True
    """Remove differences in position. Without it, curves turn and scale about the origin."""
    scale: bool = True
    """Remove differences in size."""
    rotate: bool = True
    """Remove differences in orientation."""
    reflect: bool = False
    """Treat mirror images as one shape."""
    registration: bool | None = None
    """Match points by shape, not by time. By default only where that fits clearly better."""

    @model_validator(mode="after")
    def _reflection_needs_rotation(self) -> Self:
        if self.reflect and not self.rotate:
            raise ValueError("reflect needs rotate; set rotate: true, or reflect: false")
        return self

    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        if self.rotate and (count := len(curves.coordinates)) not in (2, 3):
            raise InputError(
                f"`procrustes` rotates curves of 2 or 3 coordinates, and these have {count}. "
                "Choose the coordinates of position, or set its `rotate: false`."
            )
        clock, points, owner = _landmarks(curves, time_scale, -np.inf, np.inf)
        owner = np.unique(owner, return_inverse=True)[1]
        consensus = self._consensus(clock, points, owner)
        if self.registration is False or not (self.translate or self.scale or self.rotate):
            return consensus
        moves, rows = self._moves(), sample_of(clock, points, owner)
        if len(rows) < 2:
            return consensus
        owner = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
        clock, points = clock[np.concatenate(rows)], points[np.concatenate(rows)]
        rival = None
        if self.registration is None:
            goals = _hats(consensus[:, 0], clock) @ consensus[:, 1:]
            rival = moves.poses(points, goals, owner, len(rows)), consensus
        references = References.learn(moves, clock, points, owner, rival)
        return consensus if references is None else references.to_array()

    def _moves(self) -> Moves:
        return Moves(self.translate, self.scale, self.rotate, self.reflect)

    def _consensus(self, clock: Floats, points: Floats, owner: Ints) -> Floats:
        """Find the mean shape, with points matched by time."""
        from scipy.sparse.linalg import splu

        moves, lengths = self._moves(), np.bincount(owner)
        knots = _knots(clock, min(lengths.max(), _MOST_KNOTS))
        basis = _hats(knots, clock)
        least_squares = splu((basis.T @ basis).tocsc()).solve
        # The mean of curves that point every way is no shape at all, so start from one of them.
        first = owner == lengths.argmax()
        shape = _hats(clock[first], knots) @ points[first]
        for _ in range(_MOST_ROUNDS):
            poses = moves.poses(points, basis @ shape, owner, len(lengths))
            mean = least_squares(basis.T @ moves.moved(points, poses, owner))
            previous, shape = shape, moves.in_average_pose(mean, poses)
            if np.abs(shape - previous).max() <= 1e-11 * np.ptp(shape, axis=0).max():
                break
        poses = moves.poses(points, basis @ shape, owner, len(lengths))
        return np.column_stack([knots, moves.in_average_pose(shape, poses)])

    def transform(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> "Curves":
        moves = self._moves()
        if parameters.ndim == 3:
            clock, points, owner = _landmarks(curves, time_scale, -np.inf, np.inf)
            references = References.from_array(parameters)
            poses = references.poses(moves, clock, points, owner, len(curves))
        else:
            knots, shape = parameters[:, 0], parameters[:, 1:]
            clock, points, owner = _landmarks(curves, time_scale, knots[0], knots[-1])
            poses = moves.poses(points, _hats(knots, clock) @ shape, owner, len(curves))
        owner = owners_of(curves)
        if self.rotate and (partial := np.isnan(curves.values).any(axis=1)).any():
            warnings.warn(
                f"`procrustes` cannot rotate a point that lacks a coordinate, and left out "
                f"{partial.sum():,} of {len(owner):,} points, in "
                f"{subjects_named(curves, owner[partial])}. To keep them, fill in the gaps or set "
                "its `rotate: false`.",
                SrcframeWarning,
                stacklevel=2,
            )
        return replace(curves, values=moves.moved(curves.values, poses, owner))


def _landmarks(
    curves: "Curves", time_scale: str, first: float, last: float
) -> tuple[Floats, Floats, Ints]:
    """The time, values and subject of each point that has all coordinates and is in range."""
    clock, owner = clock_of(curves, time_scale), owners_of(curves)
    usable = ~np.isnan(curves.values).any(axis=1) & (first <= clock) & (clock <= last)
    if len(lost := np.setdiff1d(owner, owner[usable])):
        within = " within the times of the fit" if np.isfinite(first) else ""
        raise InputError(
            f"`procrustes` needs a point with all coordinates{within}, and there is none in "
            f"{subjects_named(curves, lost)}. Check their times and gaps, or leave them out."
        )
    return clock[usable], curves.values[usable], owner[usable]


def _knots(clock: Floats, most: int) -> Floats:
    """Choose the shape's knots among the observed times, so that the data fix it at each."""
    times = np.unique(clock)
    distinct = times[np.diff(times, prepend=-np.inf) > 1e-9 * np.ptp(times)]
    distinct[-1] = times[-1]
    return distinct[np.unique(np.linspace(0, len(distinct) - 1, max(most, 2)).round().astype(int))]


def _hats(knots: Floats, times: Floats) -> Any:
    """The sparse matrix that interpolates linearly from `knots` to `times`."""
    from scipy.sparse import csr_array

    place = np.interp(times, knots, np.arange(len(knots)))
    below, rows = place.astype(int), np.tile(np.arange(len(times)), 2)
    columns = np.r_[below, np.minimum(below + 1, len(knots) - 1)]
    weights = np.r_[1 - (place - below), place - below]
    return csr_array((weights, (rows, columns)), shape=(len(times), len(knots)))
