"""A warp family that describes itself by arrays, and so is applied by the compiled loops."""

from typing import NamedTuple

import numpy as np

from srcframe._arrays import Bools, Floats, Ints
from srcframe._numerics.layout import Warps, Work, as_columns, with_leading_one
from srcframe._numerics.loops import LEAST_SLOPE, warp_times


class SplineWarp(NamedTuple):
    """The family of `Warp.anchor_spline`, with m parameters that include any phase."""

    knots: Floats  # (k,)
    anchors: Floats  # (k, 2, 1 + m): takes (1, parameters) to a knot's image and its spline slope

    @classmethod
    def of(cls, knots: Floats, moves: Floats, slopes: Floats, n_phases: int = 0) -> "SplineWarp":
        images, phases = np.column_stack([knots, moves]), np.ones((len(knots), n_phases))
        rows = np.hstack([images, phases]), np.hstack([slopes @ images, 0 * phases])
        return cls(knots, np.stack(rows, axis=1))

    def for_loops(self, n_scores: int) -> Warps:
        """The family as the compiled loops take it, after so many scores."""
        anchors = as_columns(self.anchors[:, :, 1:], 1 + n_scores)
        anchors[:, :, 0] = self.anchors[:, :, 0]
        return Warps(self.knots, anchors, np.empty((0, anchors.shape[2])), np.empty(0, np.int64))

    def admissible(self, warps: Floats) -> Bools:
        """Mark the admissible warps. They may come without their phase, which does not matter."""
        rises = np.diff(self.anchors[:, 0, : 1 + warps.shape[1]], axis=0)
        return np.asarray((warps @ rises[:, 1:].T > (LEAST_SLOPE - 1) * rises[:, 0]).all(axis=1))

    def apply(self, warps: Floats, times: Floats, offsets: Ints, width: int = 1) -> Floats:
        """Warp each part of `times` by its row of `warps`.

        The first of the `width` columns has the warped times, and any others their Jacobian.
        """
        latent, found = with_leading_one(warps), np.empty((len(times), width))
        work = Work.of(int(np.diff(offsets).max(initial=0)), latent.shape[1], len(self.knots))
        times, offsets = np.array(times, np.float64), np.array(offsets, np.int64)
        warp_times(self.for_loops(0), latent, times, offsets, work, found)
        return found
