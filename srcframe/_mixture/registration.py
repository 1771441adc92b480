"""Finds each pair's most probable warp, and the density of the curve with the warp integrated out.

Linearised at its mode the model is Gaussian, with covariance V + BHBᵀ. By Woodbury's identity

    −2 log p = rᵀV⁻¹r + eᵀH⁻¹e + log det V + log det H + log det (BᵀV⁻¹B + H⁻¹) + n log 2π,

where e = w − μ. Short of the mode, the same sum understates the density and never flatters it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints, gather
from srcframe._errors import FitError
from srcframe._mixture.model import Model, Parameters
from srcframe._numerics.loops import Pairs, Splines, Whitener, grams
from srcframe._numerics.small import newton
from srcframe._prepare.data import Chunk

_LEAST_TRUST = 1 / 64


class Local(NamedTuple):
    """The quadratic model of each pair's cost at its present warp; see `newton` for the parts."""

    cost: Floats
    log_det: Floats
    root: Floats
    pull: Floats


@dataclass(frozen=True, eq=False)
class Registrar:
    """One chunk under one set of parameters. `subject` counts from the chunk's first."""

    model: Model
    parameters: Parameters
    chunk: Chunk
    whitener: Whitener

    def pairs(self, subject: Ints, cluster: Ints, warps: Floats) -> Pairs:
        chunk = self.chunk
        rows, offsets = gather(chunk.offsets, subject)
        return Pairs(
            chunk.values,
            chunk.offsets[subject],
            chunk.grid[subject],
            np.ascontiguousarray(self.model.template_of(cluster)),
            offsets,
            *self.model.linearise(warps, chunk.times[rows], offsets),
        )

    @cached_property
    def splines(self) -> Splines:
        return self.model.splines(self.parameters.templates)

    def local(self, pairs: Pairs, cluster: Ints, warps: Floats) -> Local:
        count, m = warps.shape
        gram = np.zeros((count, 1 + m, 1 + m))
        grams(pairs, self.splines, self.whitener, gram)
        root, pull, totals = np.zeros((count, m, m)), np.empty((count, m)), np.empty((2, count))
        deviation = warps - self.parameters.warp_means[cluster]
        precisions = self.parameters.warp_precisions
        newton(gram, deviation, precisions, np.ascontiguousarray(cluster), root, pull, totals)
        if not np.isfinite(totals).all():
            raise FitError(
                "The likelihood of a curve is not finite. Set a `noise_floor` above 0, "
                "or choose a warp with fewer parameters."
            )
        return Local(totals[0], totals[1], root, pull)

    def evaluate(self, subject: Ints, cluster: Ints, warps: Floats) -> Local:
        return self.local(self.pairs(subject, cluster, warps), cluster, warps)

    def register(
        self, subject: Ints, cluster: Ints, warps: Floats, trust: Floats, steps: int, slack: float
    ) -> Floats:
        """Improve `warps` and `trust` in place by damped Gauss–Newton; return log densities.

        A pair rests once a step promises less log density than `slack`.
        """
        best = self.evaluate(subject, cluster, warps)
        for _ in range(steps):
            moving = np.flatnonzero(trust * np.einsum("pm,pm->p", best.pull, best.pull) > 2 * slack)
            if not len(moving):
                break
            step = np.einsum("pij,pi->pj", best.root[moving], best.pull[moving])
            tried = advance(self.model, warps[moving], trust[moving, None] * step)
            trial = self.evaluate(subject[moving], cluster[moving], tried)
            better = trial.cost < best.cost[moving]
            trust[moving] = np.clip(trust[moving] * np.where(better, 2, 0.25), _LEAST_TRUST, 1)
            gained = moving[better]
            warps[gained] = tried[better]
            for kept, new in zip(best, trial, strict=True):
                kept[gained] = new[better]
        log_dets = best.log_det + self.parameters.warp_log_dets[cluster]
        return self._normalisers[self.chunk.grid[subject]] - (best.cost + log_dets) / 2

    @cached_property
    def _normalisers(self) -> Floats:
        """−(log det V + n log 2π)/2 for each grid."""
        chunk = self.chunk
        weights = self.whitener.weights[: len(chunk.values)] / np.sqrt(2 * np.pi)
        logs = np.log(np.where(chunk.grid_observed, weights, 1.0)).sum(axis=0)
        return np.bincount(chunk.grid_of_point, logs, len(chunk.grid_offsets) - 1).astype(float)


def advance(model: Model, warps: Floats, step: Floats) -> Floats:
    """As much of each step from an admissible warp as leaves it admissible."""
    moved = warps + step
    outside = np.flatnonzero(~model.admissible(moved))
    for share in (0.7, 0.5, 0.3, 0.15, 0.05, 0.0):
        if not len(outside):
            break
        moved[outside] = warps[outside] + share * step[outside]
        outside = outside[~model.admissible(moved[outside])]
    return moved
