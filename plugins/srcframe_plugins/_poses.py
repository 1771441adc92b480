"""Shifts, scalings and rotations that bring points onto their goals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srcframe_plugins._types import Floats, Ints


class Poses(NamedTuple):
    """For each subject, the map from x to (x − source) @ rotation × scale + target."""

    source: Floats  # (N, D)
    rotation: Floats  # (N, D, D)
    scale: Floats  # (N,)
    target: Floats  # (N, D)


@dataclass(frozen=True)
class Moves:
    """The kinds of move that a pose may use."""

    translate: bool
    scale: bool
    rotate: bool
    reflect: bool

    def poses(self, points: Floats, goals: Floats, owner: Ints, n: int) -> Poses:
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
        return Poses(source, rotation, scale, target)

    def _nearest_rotations(self, matrices: Floats) -> Floats:
        left, _, right = np.linalg.svd(matrices)
        if not self.reflect:
            left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        return left @ right

    def moved(self, points: Floats, poses: Poses, owner: Ints) -> Floats:
        points = points - poses.source[owner]
        if self.rotate:  # even the identity would spread a gap to the other coordinates
            points = np.einsum("ta,tab->tb", points, poses.rotation[owner])
        return points * poses.scale[owner, None] + poses.target[owner]

    def in_average_pose(self, shape: Floats, poses: Poses) -> Floats:
        """Undo the subjects' average move, so that the results stay in the user's frame."""
        shape = (shape - poses.target.mean(axis=0)) / np.exp(np.log(poses.scale).mean())
        if self.rotate:
            shape = shape @ self._nearest_rotations(poses.rotation.mean(axis=0)[None])[0].T
        return shape + poses.source.mean(axis=0)
