"""A few reference shapes, posed alike, of which each curve takes the one that it fits best."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from srcframe_plugins._poses import Moves, Poses
from srcframe_plugins._registration import (
    FINENESS,
    NEGLIGIBLE,
    SIZE,
    Match,
    in_pose,
    match,
    misfit_of,
    path_of,
    poses_onto,
)
from srcframe_plugins._types import Floats, Ints

_MOST_CURVES = 96
_MOST_SHAPES = 12
_CHUNK = 256
# One fit is clearly better than another if it divides the misfit by this.
_CLEARLY = 2
# Posing by shape also removes some true differences between groups. So it replaces poses that are
# only slightly off, by less than a turn of 8° would add, only if it divides the misfit by ten.
_SLIGHT = np.radians(8) ** 2
_DECISIVELY = 10
# A curve that covers less than this share of the time may be only a part of its shape.
_WHOLE = 0.8
_NO_MOVES = Moves(translate=False, scale=False, rotate=False, reflect=False)


@dataclass(frozen=True, eq=False)
class References:
    shapes: Floats  # (R, SIZE, 1 + D), rows of a typical time and the coordinates
    closed: bool
    anchored: bool
    """Whether the curves start at about the same place on their shape."""

    def to_array(self) -> Floats:
        flags = np.broadcast_to([self.closed, self.anchored], (*self.shapes.shape[:2], 2))
        return np.concatenate([self.shapes, flags], axis=2)

    @classmethod
    def from_array(cls, array: Floats) -> Self:
        return cls(array[..., :-2], bool(array[0, 0, -2]), bool(array[0, 0, -1]))

    @classmethod
    def learn(
        cls,
        moves: Moves,
        clock: Floats,
        points: Floats,
        owner: Ints,
        rival: tuple[Poses, Floats] | None,
    ) -> Self | None:
        """Find the shapes, unless the `rival` poses and consensus, matched by time, will do."""
        curves = _rows_of(owner, owner[-1] + 1)
        closed = bool(np.mean([_is_closed(points[rows]) for rows in curves]) > 0.5)
        paths = np.array([path_of(clock[rows], points[rows], closed) for rows in curves])
        examples, misfits = _examples(moves, paths, closed)
        if rival is not None and not _beats(*rival, paths, examples, misfits, closed):
            return None
        found = cls(paths[examples, ::FINENESS], closed, anchored=True)
        if closed and np.quantile(found._best(moves, paths)[1].start, 0.9) > 0.1:
            found = replace(found, anchored=False)
        found = found._averaged(moves, paths)._averaged(moves, paths)._posed_alike(moves)
        choice, best = found._best(moves, paths)
        poses = poses_onto(moves, best.rows[..., 1:], found.shapes[choice, :, 1:])
        shapes = found.shapes.copy()
        shapes[..., 1:] = moves.in_average_pose(shapes[..., 1:], poses)
        return replace(found, shapes=shapes)

    def poses(self, moves: Moves, clock: Floats, points: Floats, owner: Ints, n: int) -> Poses:
        """What brings each of n subjects onto the shape that it fits best."""
        curves, pieces = _rows_of(owner, n), []
        for first in range(0, max(n, 1), _CHUNK):
            chunk = [(clock[rows], points[rows]) for rows in curves[first : first + _CHUNK]]
            pieces.append(poses_onto(moves, *self._pairs(moves, chunk)))
        return Poses(*map(np.concatenate, zip(*pieces, strict=True)))

    def _pairs(self, moves: Moves, curves: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        """Each curve's matched points and their goals. Both are zero for one without points."""
        points, goals = np.zeros((2, len(curves), SIZE, self.shapes.shape[2] - 1))
        if not (seen := [i for i, (clock, _) in enumerate(curves) if len(clock)]):
            return points, goals
        choice, best = self._best(moves, np.array([path_of(*curves[i], self.closed) for i in seen]))
        points[seen], goals[seen] = best.rows[..., 1:], self.shapes[choice, :, 1:]
        misfits = dict(zip(seen, best.misfit, strict=True))
        for shape in self.shapes if self.anchored else ():
            parts = {i: part for i in seen if (part := _part(shape, curves[i][0])) is not None}
            if parts:
                paths = np.array([path_of(*curves[i], closed=False) for i in parts])
                found = match(moves, paths, np.array(list(parts.values())), False, True)
                for i, misfit, rows in zip(parts, found.misfit, found.rows, strict=True):
                    if misfit < misfits[i]:
                        misfits[i], points[i], goals[i] = misfit, rows[:, 1:], parts[i]
        return points, goals

    def _best(self, moves: Moves, paths: Floats) -> tuple[Ints, Match]:
        """The shape that each path fits best, and its match to that shape."""
        found = [match(moves, paths, s[:, 1:], self.closed, self.anchored) for s in self.shapes]
        choice, each = np.argmin([one.misfit for one in found], axis=0), np.arange(len(paths))
        return choice, Match(*(np.array(field)[choice, each] for field in zip(*found, strict=True)))

    def _averaged(self, moves: Moves, paths: Floats) -> Self:
        """Replace each shape by the mean of the paths that take it."""
        choice, best = self._best(moves, paths)
        points = best.rows[..., 1:]
        points = in_pose(points, poses_onto(moves, points, self.shapes[choice, :, 1:]))
        shapes = []
        for taken in choice == np.unique(choice)[:, None]:
            clock = np.sort(np.median(best.rows[taken, :, 0], axis=0))
            shapes.append(np.column_stack([clock, points[taken].mean(axis=0)]))
        return replace(self, shapes=np.array(shapes))

    def _posed_alike(self, moves: Moves) -> Self:
        """Pose the shapes one by one, each on the most similar of those already posed."""
        posed, rest = [self.shapes[0]], list(self.shapes[1:])
        while rest:
            paths = np.array([path_of(each[:, 0], each[:, 1:], self.closed) for each in rest])
            choice, best = replace(self, shapes=np.array(posed))._best(moves, paths)
            i = int(best.misfit.argmin())
            pose = poses_onto(moves, best.rows[[i], :, 1:], posed[choice[i]][:, 1:])
            shape = rest.pop(i)
            posed.append(np.column_stack([shape[:, 0], in_pose(shape[None, :, 1:], pose)[0]]))
        return replace(self, shapes=np.array(posed))


def sample_of(clock: Floats, points: Floats, owner: Ints) -> list[Ints]:
    """The rows of a bounded number of whole curves with a shape, chosen by their values alone."""
    curves = [rows for rows in _rows_of(owner, owner[-1] + 1) if np.ptp(points[rows], axis=0).any()]
    if not curves:
        return []
    spans = np.array([np.ptp(clock[rows]) for rows in curves])
    curves = [curves[i] for i in np.flatnonzero(spans >= _WHOLE * np.quantile(spans, 0.75))]
    curves.sort(key=lambda rows: (points[rows[:8]].tolist(), points[rows].tobytes()))
    places = np.linspace(0, len(curves) - 1, min(len(curves), _MOST_CURVES))
    return [curves[i] for i in places.round().astype(int)]


def _rows_of(owner: Ints, n: int) -> list[Ints]:
    return np.split(np.arange(len(owner)), np.searchsorted(owner, np.arange(1, n)))[:n]


def _is_closed(points: Floats) -> bool:
    """Whether the way back to the start is like any other step, and short for the curve."""
    gap, steps = np.linalg.norm(points[-1] - points[0]), np.diff(points, axis=0)
    reach = np.linalg.norm(points - points[0], axis=1).max()
    return bool(gap <= min(2 * np.linalg.norm(steps, axis=1).max(), reach / 2))


def _part(shape: Floats, clock: Floats) -> Floats | None:
    """The shape between a curve's first and last time, if that is well short of all of it."""
    times, index = shape[:, 0], np.arange(SIZE)
    first, last = np.clip(clock[[0, -1]], times[0], times[-1])
    if not 0 < last - first < _WHOLE * np.ptp(times):
        return None
    low, high = np.interp([first, last], times, index)
    places = np.linspace(low, high, SIZE)
    return np.column_stack([np.interp(places, index, column) for column in shape[:, 1:].T])


def _examples(moves: Moves, paths: Floats, closed: bool) -> tuple[list[int], Floats]:
    """Choose paths to stand for the shapes, and give every path's misfit to each of them.

    The path that fits all candidates worst is the next candidate. It is kept if other paths fit it
    clearly better than any kept before, so that an odd curve gets no shape of its own.
    """
    kept: list[int] = []
    misfits: list[Floats] = []
    candidate, nearest = 0, np.full(len(paths), np.inf)
    for _ in range(min(_MOST_SHAPES, (len(paths) + 1) // 2)):
        misfit = match(moves, paths, paths[candidate, ::FINENESS, 1:], closed, False).misfit
        misfit += NEGLIGIBLE
        so_far = np.min(misfits, axis=0) if kept else nearest
        won = (misfit < so_far) & (np.arange(len(paths)) != candidate)
        if _CLEARLY * misfit[won].sum() < so_far[won].sum():
            kept.append(candidate)
            misfits.append(misfit)
        nearest = np.minimum(nearest, misfit)
        nearest[candidate] = 0
        candidate = int(nearest.argmax())
    return kept, np.array(misfits)


def _beats(
    poses: Poses,
    consensus: Floats,
    paths: Floats,
    examples: list[int],
    misfits: Floats,
    closed: bool,
) -> bool:
    """Whether the paths fit their examples clearly better than in the poses found by time.

    Free correspondence lowers any misfit, so the rival poses get it too: only the poses differ.
    The misfit must also be clearly below that to the consensus, which parts of one shape fit well.
    """
    points, others = in_pose(paths[..., 1:], poses), np.delete(np.arange(len(paths)), examples)
    at_times = [np.interp(paths[..., 0], consensus[:, 0], each) for each in consensus[:, 1:].T]
    by_time = misfit_of(points, np.stack(at_times, axis=-1))[others]
    goals = points[examples, ::FINENESS][misfits.argmin(axis=0)]
    posed = np.concatenate([paths[..., :1], points], axis=2)
    by_shape = match(_NO_MOVES, posed[others], goals[others], closed, False).misfit
    ours, theirs = misfits.min(axis=0)[others].mean(), min(by_time.mean(), by_shape.mean())
    return bool(theirs > min(_DECISIVELY * ours, max(_CLEARLY * ours, ours + _SLIGHT)))
