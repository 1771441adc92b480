"""Poses a curve on a shape by alternating pose and correspondence."""

from typing import NamedTuple

import numpy as np

from srcframe_plugins._poses import Moves, Poses
from srcframe_plugins._types import Floats, Ints

SIZE = 48
"""The points of a shape."""
FINENESS = 3
"""The steps of a path to each of a shape's."""
NEGLIGIBLE = 1e-4
"""A misfit too small to tell fits apart: distances of 1% of the size."""

_STARTS = 4
_TRIAL_ROUNDS = 2
_ROUNDS = 6


class Match(NamedTuple):
    misfit: Floats  # (N,), the mean square distance over the shape's square size
    rows: Floats  # (N, SIZE, 1 + D), each path's time and position at the shape's points
    start: Floats  # (N,), how far the shape's start is from the path's, as a share of the path


def path_of(clock: Floats, points: Floats, closed: bool) -> Floats:
    """Resample a curve at even steps of its length, as rows of a time and the coordinates."""
    from srcframe_plugins._correspondence import runs_within

    # Noise would add length wherever the curve is slow or densely sampled.
    radius = np.linalg.norm(points - points.mean(axis=0), axis=1).max() / 10
    runs = runs_within(np.ascontiguousarray(points), radius)
    sums = np.column_stack([np.bincount(runs, column) for column in (clock, *points.T)])
    rows: Floats = sums / np.bincount(runs)[:, None]
    if closed:
        rows = np.vstack([rows, np.r_[rows[-1, 0], rows[0, 1:]]])
    length = np.r_[0, np.linalg.norm(np.diff(rows[:, 1:], axis=0), axis=1).cumsum()]
    count = FINENESS * SIZE if closed else FINENESS * (SIZE - 1) + 1
    even = np.linspace(0, length[-1], count, endpoint=not closed)
    return np.column_stack([np.interp(even, length, column) for column in rows.T])


def poses_onto(moves: Moves, points: Floats, goals: Floats) -> Poses:
    """The poses that bring each of a stack of point sets onto its goal."""
    n, size, width = points.shape
    goals, owner = np.broadcast_to(goals, points.shape), np.repeat(np.arange(n), size)
    return moves.poses(points.reshape(-1, width), goals.reshape(-1, width), owner, n)


def in_pose(points: Floats, poses: Poses) -> Floats:
    """Move each of a stack of point sets."""
    turned = (points - poses.source[:, None]) @ poses.rotation
    return turned * poses.scale[:, None, None] + poses.target[:, None]


def misfit_of(points: Floats, goals: Floats) -> Floats:
    """The mean square distance of each point set from its goal, over the goal's square size."""
    size = np.maximum(goals.var(axis=-2).sum(axis=-1), np.finfo(float).tiny ** 0.5)
    return np.asarray(((points - goals) ** 2).sum(axis=-1).mean(axis=-1) / size)


def match(moves: Moves, paths: Floats, goals: Floats, closed: bool, anchored: bool) -> Match:
    """Match each path to its goal, or all to one goal. If `anchored`, near starts are preferred."""
    n, even = len(paths), np.arange(0.0, FINENESS * SIZE, FINENESS, dtype=np.float64)
    goals, places = np.broadcast_to(goals, (n, *goals.shape[-2:])), np.tile(even, (n, 1))
    if closed:
        places = even + _likely_starts(moves, paths, goals).reshape(-1, 1)
        copies = paths.repeat(_STARTS, axis=0), goals.repeat(_STARTS, axis=0)
        tried, places = _alternate(moves, *copies, places, closed, _TRIAL_ROUNDS)
        # A symmetric shape fits about as well from several starts, and noise must not choose.
        score = (tried.misfit + NEGLIGIBLE) * (1 + anchored * np.minimum(4 * tried.start, 1))
        places = places[score.reshape(n, _STARTS).argmin(axis=1) + _STARTS * np.arange(n)]
    return _alternate(moves, paths, goals, places, closed, _ROUNDS)[0]


def _alternate(
    moves: Moves, paths: Floats, goals: Floats, places: Floats, closed: bool, rounds: int
) -> tuple[Match, Floats]:
    """Improve pose and correspondence in turn. Also return the new places along the paths."""
    from srcframe_plugins._correspondence import correspond

    goals = np.array(goals, order="C")
    for _ in range(rounds):
        poses = poses_onto(moves, _at(paths, places)[..., 1:], goals)
        first = places[:, 0].round().astype(np.int64)
        places = correspond(in_pose(paths[..., 1:], poses), goals, first, closed, FINENESS)
    rows = _at(paths, places)
    misfit = misfit_of(in_pose(rows[..., 1:], poses_onto(moves, rows[..., 1:], goals)), goals)
    return Match(misfit, rows, np.abs((places[:, 0] / paths.shape[1] + 0.5) % 1 - 0.5)), places


def _likely_starts(moves: Moves, paths: Floats, goals: Floats) -> Ints:
    """Try every start with even progress, and keep the best local minima and the paths' own."""
    even, misfits = FINENESS * np.arange(SIZE), np.empty((len(paths), SIZE))
    for start in range(SIZE):
        points = paths[:, np.roll(even, -start), 1:]
        misfits[:, start] = misfit_of(in_pose(points, poses_onto(moves, points, goals)), goals)
    is_slope = misfits > np.minimum(np.roll(misfits, 1, axis=1), np.roll(misfits, -1, axis=1))
    best = np.lexsort((misfits, is_slope))[:, : _STARTS - 1]
    return np.column_stack([np.zeros(len(paths), np.int64), even[best]])


def _at(paths: Floats, places: Floats) -> Floats:
    """Interpolate each path at its places, which wrap around."""
    below, each = np.floor(places).astype(int), np.arange(len(paths))[:, None]
    low, high = (paths[each, (below + step) % paths.shape[1]] for step in (0, 1))
    return np.asarray(low + (places - below)[..., None] * (high - low))
