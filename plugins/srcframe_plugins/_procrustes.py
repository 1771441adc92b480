"""Generalised Procrustes analysis of curves with their own grids."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from srcframe import InputError, SrcframeWarning
from srcframe.seams import Preprocessor
from srcframe_plugins._ragged import clock_of, owners_of, subjects_named
from srcframe_plugins._types import Floats, Ints

if TYPE_CHECKING:
    from srcframe import Curves

_MOST_KNOTS = 200
_MOST_ROUNDS = 200


class _Poses(NamedTuple):
    """For each subject, the map from x to (x − source) @ rotation × scale + target."""

    source: Floats  # (N, D)
    rotation: Floats  # (N, D, D)
    scale: Floats  # (N,)
    target: Floats  # (N, D)


class Procrustes(Preprocessor):
    """Shift, scale and rotate each curve onto the consensus shape of all.

    The parameters are that shape, a polyline: rows of a time and the coordinates.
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

    @model_validator(mode="after")
    def _reflection_needs_rotation(self) -> Self:
        if self.reflect and not self.rotate:
            raise ValueError("reflect needs rotate; set rotate: true, or reflect: false")
        return self

    def learn(self, curves: "Curves", time_scale: Literal["common", "subject"]) -> Floats:
        from scipy.sparse.linalg import splu

        if self.rotate and (count := len(curves.coordinates)) not in (2, 3):
            raise InputError(
                f"`procrustes` rotates curves of 2 or 3 coordinates, and these have {count}. "
                "Choose the coordinates of position, or set its `rotate: false`."
            )
        clock, points, owner = _landmarks(curves, time_scale, -np.inf, np.inf)
        owner = np.unique(owner, return_inverse=True)[1]
        lengths = np.bincount(owner)
        knots = _knots(clock, min(lengths.max(), _MOST_KNOTS))
        basis = _hats(knots, clock)
        least_squares = splu((basis.T @ basis).tocsc()).solve
        # The mean of curves that point every way is no shape at all, so start from one of them.
        first = owner == lengths.argmax()
        shape = _hats(clock[first], knots) @ points[first]
        for _ in range(_MOST_ROUNDS):
            poses = self._poses(points, basis @ shape, owner, len(lengths))
            mean = least_squares(basis.T @ self._moved(points, poses, owner))
            previous, shape = shape, self._in_average_pose(mean, poses)
            if np.abs(shape - previous).max() <= 1e-11 * np.ptp(shape, axis=0).max():
                break
        poses = self._poses(points, basis @ shape, owner, len(lengths))
        return np.column_stack([knots, self._in_average_pose(shape, poses)])

    def transform(
        self, parameters: Floats, curves: "Curves", time_scale: Literal["common", "subject"]
    ) -> "Curves":
        knots, shape = parameters[:, 0], parameters[:, 1:]
        clock, points, owner = _landmarks(curves, time_scale, knots[0], knots[-1])
        poses = self._poses(points, _hats(knots, clock) @ shape, owner, len(curves))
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
        return replace(curves, values=self._moved(curves.values, poses, owner))

    def _poses(self, points: Floats, goals: Floats, owner: Ints, n: int) -> _Poses:
        """What brings each of n subjects' points nearest to their goals, at the goals' size."""
        counts, width = np.maximum(np.bincount(owner, minlength=n), 1), points.shape[1]

        def means(columns: Floats) -> Floats:
            return np.column_stack([np.bincount(owner, c, n) / counts for c in columns.T])

        def centred(rows: Floats) -> tuple[Floats, Floats, Floats]:
            centre = means(rows) * self.translate
            rows = rows - centre[owner]
            size = np.sqrt(means(rows**2).sum(axis=1))
            # Of a curve that stands still, only rounding is left; it must not be magnified.
            return rows, centre, size * (size > 1e-12 * np.abs(centre).max(axis=1))

        (points, source, size), (goals, target, wanted) = centred(points), centred(goals)
        has_shape = (size > 0) & (wanted > 0)
        scale = np.divide(wanted, size, out=np.ones(n), where=has_shape & self.scale)
        rotation = np.tile(np.eye(width), (n, 1, 1))
        if self.rotate:
            cross = np.stack([means(column[:, None] * goals) for column in points.T], axis=1)
            rotation[has_shape] = self._nearest_rotations(cross[has_shape])
        return _Poses(source, rotation, scale, target)

    def _nearest_rotations(self, matrices: Floats) -> Floats:
        left, _, right = np.linalg.svd(matrices)
        if not self.reflect:
            left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        return left @ right

    def _moved(self, points: Floats, poses: _Poses, owner: Ints) -> Floats:
        points = points - poses.source[owner]
        if self.rotate:  # even the identity would spread a gap to the other coordinates
            points = np.einsum("ta,tab->tb", points, poses.rotation[owner])
        return points * poses.scale[owner, None] + poses.target[owner]

    def _in_average_pose(self, shape: Floats, poses: _Poses) -> Floats:
        """Undo the subjects' average move, so that the results stay in the user's frame."""
        shape = (shape - poses.target.mean(axis=0)) / np.exp(np.log(poses.scale).mean())
        if self.rotate:
            shape = shape @ self._nearest_rotations(poses.rotation.mean(axis=0)[None])[0].T
        return shape + poses.source.mean(axis=0)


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
