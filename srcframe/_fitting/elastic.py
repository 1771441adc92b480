"""Aligns each group of curves to its medoid by dynamic time warping, without any model."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from srcframe._arrays import Floats, Ints
from srcframe._numerics.dynamic_programming import pinned_paths
from srcframe._prepare.data import Data

# The medoid is sought among this many members, since the work grows with their square.
_CANDIDATES = 16
# A step off the diagonal costs this share of a curve's variance, so flat stretches stay straight.
# The cost of a typical mismatch is added to it, so that the paths do not follow the noise.
_PENALTY = 0.02
# Warps to a reference are smoothed over this many points, or their kinks would pass for shape.
_SMOOTHING = 4.0


class Reference(NamedTuple):
    """A typical curve, to which each curve can be matched without regard to any others."""

    curve: Floats
    """On the fine grid, (n, D), with a mean of 0 and a variance of 1."""
    penalty: float

    @classmethod
    def of(cls, data: Data) -> "Reference":
        """The mean of the curves, once they are aligned to their medoid."""
        paths, fine = elastic_paths(data, np.zeros(len(data), np.int64)), _shapes(data.fine_curves)
        mean = _shapes(aligned_by(fine.mT, paths).sum(axis=0)[None])[0]
        return cls(mean, _penalty(fine, mean[None].repeat(len(fine), axis=0)))

    def paths(self, data: Data) -> Floats:
        """Each curve's smooth warp (N, n) to the reference."""
        grid = np.linspace(0, 1, len(self.curve))
        leads = _match(_shapes(data.fine_curves), self.curve, self.penalty)[0] - grid
        return np.maximum.accumulate(grid + gaussian_filter1d(leads, _SMOOTHING, mode="nearest"), 1)


def elastic_paths(data: Data, groups: Ints) -> Floats:
    """Each curve's warp on the fine grid, (N, n). The warps of a group average the identity."""
    coarse, fine = _shapes(data.coarse_curves), _shapes(data.fine_curves)
    grid = np.linspace(0, 1, fine.shape[1])
    paths, weights = np.tile(grid, (len(data), 1)), data.weights[data.subject_of]
    counted = np.intersect1d(np.flatnonzero(weights), data.seen)
    for group in np.unique(groups[counted]):
        members, few = groups == group, counted[groups[counted] == group]
        few = few[:: -(-len(few) // _CANDIDATES)]
        medoid, mismatch = _medoid(coarse[few])
        to_medoid, _ = _match(fine[members], fine[few[medoid]], _PENALTY + mismatch)
        # The small tilt makes the mean strictly increasing, so that it has an inverse.
        mean = np.average(to_medoid, axis=0, weights=weights[members]) + 1e-9 * grid
        paths[members] = np.interp(to_medoid, mean, grid)
    return paths


def paths_to_templates(data: Data, templates: Floats, groups: Ints) -> Floats:
    """Each curve's warp (N, n) to its group's template, given on the fine grid as (G, D, n)."""
    curves, targets = _shapes(data.fine_curves), _shapes(templates)[groups]
    return _match(curves, targets, _penalty(curves, targets))[0]


def aligned_by(curves: Floats, paths: Floats) -> Floats:
    """The curves (N, D, n) on the same even grid, after their warps (N, n)."""
    grid, pairs = np.linspace(0, 1, curves.shape[2]), zip(curves, paths, strict=True)
    return np.array([[np.interp(grid, path, own) for own in curve] for curve, path in pairs])


def paths_from(reference: Floats, curves: Floats) -> Floats:
    """For each point of a reference (D, n), the time (N, n) at which each curve reaches it."""
    return _match(_shapes(reference[None]).repeat(len(curves), 0), _shapes(curves), _PENALTY)[0]


def _penalty(curves: Floats, targets: Floats) -> float:
    few = slice(None, None, -(-len(curves) // _CANDIDATES))
    costs = _match(curves[few], targets[few], _PENALTY)[1]
    return _PENALTY + float(np.median(costs)) / curves.shape[1]


def _shapes(curves: Floats) -> Floats:
    """The curves (N, D, n) as (N, n, D), each with a mean of 0 and a variance of 1."""
    # Smoothed a little, or the paths would match the noise.
    centred = gaussian_filter1d(curves - curves.mean(axis=2, keepdims=True), 1.0, mode="nearest")
    sizes = np.sqrt(centred.var(axis=2).sum(axis=1))
    return np.ascontiguousarray(centred.mT / np.maximum(sizes, 1e-12)[:, None, None])


def _medoid(curves: Floats) -> tuple[int, float]:
    """The curve that is nearest to the others, and the median cost of a point in its matches."""
    first, second = np.triu_indices(len(curves), 1)
    costs = np.zeros((len(curves), len(curves)))
    costs[first, second] = _match(curves[first], curves[second], _PENALTY)[1]
    costs += costs.T
    medoid = int(np.sqrt(costs).sum(axis=1).argmin())
    return medoid, float(np.median(costs[medoid])) / curves.shape[1]


def _match(curves: Floats, targets: Floats, penalty: float) -> tuple[Floats, Floats]:
    """The paths from 0 to 1 that take curves to one target or to one each, and their costs."""
    paths, costs = np.empty(curves.shape[:2]), np.empty(len(curves))
    pinned_paths(curves, np.broadcast_to(targets, curves.shape), penalty, paths, costs)
    return paths / (curves.shape[1] - 1), costs
