"""Finds the warps of a family that are nearest to any given ones."""

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.components.warp_covariance import form_of
from srcframe._mixture.model import Model
from srcframe._numerics.small import resample
from srcframe._prepare.data import Data

# Each warp gets the first of these weights on its prior that leaves it increasing.
_STIFFNESSES = 10.0 ** np.arange(-5, 1, 0.5)


def nearest_warps(model: Model, data: Data, paths: Floats, labels: Ints) -> Floats:
    """The warps (N, m) nearest to paths (N, n) on the fine grid, with any phase at 0.

    The family is linearised at the identity. Each time counts by the squared slope of its cluster's
    mean aligned curve, since a path is arbitrary where that is flat.
    """
    grid, m = model.domain.grid(paths.shape[1]), model.n_warp_parameters
    jacobian = model.linearise(np.zeros((1, model.m)), grid, np.array([0, len(grid)]))[1][:, :m]
    weights = _squared_slopes(data, paths, labels)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    normal = np.tensordot(weights, jacobian[:, :, None] * jacobian[:, None], 1)
    right = (weights * (paths - grid) @ jacobian)[..., None]
    precision = np.linalg.inv(form_of(model.warp).shape)
    warps, rows = np.zeros((len(paths), model.m)), np.arange(len(paths))
    for stiffness in _STIFFNESSES:
        found = np.zeros((len(rows), model.m))
        found[:, :m] = np.linalg.solve(normal[rows] + stiffness * precision, right[rows])[..., 0]
        is_increasing = model.admissible(found)
        warps[rows[is_increasing]] = found[is_increasing]
        if not len(rows := rows[~is_increasing]):
            break
    return warps


def _squared_slopes(data: Data, paths: Floats, labels: Ints) -> Floats:
    """At each point of each path (N, n), the squared slope of the cluster's mean aligned curve."""
    size, found = paths.shape[1], np.empty(paths.shape)
    grid, values = np.linspace(0, 1, size), data.fine_curves.mT.reshape(paths.size, -1)
    aligned = np.zeros(data.fine_curves.shape)
    resample(paths.ravel(), values.copy(), size * np.arange(len(paths) + 1), aligned)
    for k in np.unique(labels):
        slopes = np.gradient(aligned[labels == k].mean(axis=0), axis=1)
        found[labels == k] = np.interp(paths[labels == k], grid, np.sum(slopes**2, axis=0))
    return found
