"""The M-step for the mean and the covariance of the random warps."""

from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats
from srcframe._mixture.model import Model
from srcframe._mixture.registration import advance
from srcframe.seams._guard import array_from, call

_INITIAL_SD = 0.05
_LEAST_VARIANCE = 1e-10


class WarpSums(NamedTuple):
    sizes: Floats  # (K,)
    first: Floats  # (K, m): Σ E[w]
    second: Floats  # (K, m, m): Σ E[wwᵀ]
    doubt: Floats  # (K, m, m): Σ Var[w], a part of `second`


def warp_sums(membership: Floats, warps: Floats, root: Floats) -> WarpSums:
    """`membership` is (K, P): each pair's share, in the row of its cluster."""
    doubt = np.tensordot(membership, root.transpose(0, 2, 1) @ root, 1)
    second = doubt + (membership[:, None] * warps.T) @ warps
    return WarpSums(membership.sum(axis=1), membership @ warps, second, doubt)


def initial_covariance(model: Model) -> Floats:
    shape = _shape(model)
    return _INITIAL_SD**2 * shape / shape.diagonal().max(initial=1e-300)


def update_warp_prior(model: Model, sums: WarpSums, old: Floats) -> tuple[Floats, Floats]:
    """The means (K, m) and the covariances (K, m, m).

    A cluster's own template absorbs any mean warp, so its mean is held at zero. Under a shared
    template the means are free, but for their average, which sets the template's clock.
    """
    sizes, first, second, doubt = sums
    means = np.zeros_like(first)
    if model.shared_template:
        centred = first - sizes[:, None] * first.sum(axis=0) / sizes.sum()
        means = advance(model, means, centred / np.maximum(sizes, 1e-6)[:, None])
    cross = means[:, :, None] * (first - sizes[:, None] * means / 2)[:, None, :]
    covariances = _average(model, second - cross - cross.transpose(0, 2, 1), sizes)
    if model.warp.covariance == "unstructured" and model.m:
        covariances = _hastened(old, covariances, _average(model, doubt, sizes))
    elif model.m:
        shape = _shape(model)
        scales = np.einsum("ij,kji->k", np.linalg.inv(shape), covariances) / model.m
        covariances = scales[:, None, None] * shape
    return means, covariances + _LEAST_VARIANCE * np.eye(model.m)


def _average(model: Model, totals: Floats, sizes: Floats) -> Floats:
    pooled = totals.sum(axis=0) / sizes.sum()
    if model.warp.pooled:
        return np.repeat(pooled[None], len(sizes), axis=0)
    # A trace of the pooled one gives an empty cluster a covariance.
    return (totals + 1e-3 * pooled) / (sizes + 1e-3)[:, None, None]


def _hastened(old: Floats, new: Floats, doubt: Floats) -> Floats:
    """EM's change of H, scaled up along directions of which the curves say little.

    The fixed point is the same. This is MacKay's update; EM's own takes a variance to zero only
    as one over the number of iterations.
    """
    root = np.linalg.cholesky(old)
    inverse = np.linalg.inv(root)
    change, unknown = (inverse @ each @ inverse.mT for each in (new - old, doubt))
    shares, axes = np.linalg.eigh(unknown)
    scaling = axes * np.clip(1 - shares, 0.01, 1)[:, None] ** -0.5 @ axes.mT
    changes, axes = np.linalg.eigh(scaling @ change @ scaling)
    axes = root @ axes
    return axes * np.maximum(1 + changes, 0.1)[:, None] @ axes.mT


def count_warp_parameters(model: Model, n_clusters: int) -> int:
    m = model.m
    each = m * (m + 1) // 2 if model.warp.covariance == "unstructured" else min(m, 1)
    means = m * (n_clusters - 1) if model.shared_template else 0
    return means + each * (1 if model.warp.pooled else n_clusters)


def _shape(model: Model) -> Floats:
    """The Brownian covariance at the anchors, up to its scale. An unstructured one starts here."""
    if call(model.warp, "anchor_times") is None:
        return np.eye(model.m)
    t = array_from(model.warp, "anchor_times", (model.m,))
    motion, free_start, free_end = np.minimum.outer(t, t), np.any(t <= 0), np.any(t >= 1)
    # An end that is free to move does so with variance 1/4, as the middle of a bridge does.
    if model.warp.covariance == "brownian-motion":
        return motion + free_start / 4
    ends = free_start * np.outer(1 - t, 1 - t) + free_end * np.outer(t, t)
    return motion - np.outer(t, t) + ends / 4
