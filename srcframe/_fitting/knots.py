"""Chooses the number of the templates' knots from the pooled, aligned values."""

import numpy as np
from scipy.ndimage import map_coordinates

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._numerics.splines import Basis, normal_matrix
from srcframe._prepare.data import Data

_COUNTS = (16, 24, 36, 54, 80, 120, 200)
_FEWEST = 4
_VALUES_PER_KNOT = 5
# The values are summed in this many bins of time, several to each span between knots.
_BINS = 1000
# More knots are not worth their time once they change the templates by less than this share.
_ENOUGH = 0.02


def enough_knots(data: Data, groups: Ints, paths: Floats) -> int:
    """The number that AIC picks for a regression spline through each group's aligned values.

    It only needs to be large enough, since the estimated penalty then sets the smoothness.
    """
    counts, totals, squares = _binned_sums(data, groups, paths)
    most = min(len(np.unique(data.times)), int(counts.sum()) // len(counts) // _VALUES_PER_KNOT)
    candidates = np.unique(np.minimum(_COUNTS, max(most, _FEWEST)))
    explained = np.array([_explained(Basis(knots), counts, totals) for knots in candidates])
    left = np.maximum(squares.sum() - explained, 1e-12)
    best = np.argmin(counts.sum() * np.log(left) + 2 * len(counts) * candidates)
    about_means = squares.sum() - np.sum(totals.sum(axis=1) ** 2 / counts.sum(axis=1))
    return int(candidates[np.argmax(left <= left[best] + _ENOUGH**2 * about_means)])


def _binned_sums(data: Data, groups: Ints, paths: Floats) -> Floats:
    """The counts, sums and sums of squares (3, rows, bins); a row is a group in a coordinate."""
    size, curves = (groups.max() + 1) * _BINS, owners_of(data.offsets)
    places = data.times.clip(0, 1) * (paths.shape[1] - 1)
    times = map_coordinates(paths, [curves, places], order=1, mode="nearest")
    cells = groups[curves] * _BINS + (times * _BINS).astype(int).clip(0, _BINS - 1)
    weights, sums = data.weights[data.subject_of[curves]], []
    for column in data.values.T:
        seen = ~np.isnan(column)
        powers = (weights[seen] * column[seen] ** power for power in range(3))
        sums.append([np.bincount(cells[seen], each, size) for each in powers])
    rows = np.array(sums, dtype=float).swapaxes(0, 1).reshape(3, -1, _BINS)
    return rows[:, rows[0].any(axis=1)]


def _explained(basis: Basis, counts: Floats, totals: Floats) -> float:
    """The sum of squares that a regression on this basis explains, over all rows."""
    design, explained = basis.design((np.arange(_BINS) + 0.5) / _BINS), 0.0
    for weights, right in zip(counts, totals @ design, strict=True):
        normal = normal_matrix(design, weights) + 1e-6 * basis.roughness
        explained += right @ np.linalg.solve(normal, right)
    return explained
