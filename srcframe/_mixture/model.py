"""What is fitted, and what a fit consists of.

Subject i in cluster k has, in coordinate a,

    x = τ_ka(g(t; w)) + r + ε,    w ~ N(μ_k, H_k),    r + ε ~ N(0, V_a).

Shapes use N subjects, K clusters, D coordinates, q B-splines and m warp parameters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcframe._arrays import Bools, Floats, Ints
from srcframe._numerics.loops import Splines
from srcframe._numerics.splines import Basis
from srcframe.seams import Allocation, Kernel, Warp
from srcframe.seams._guard import array_from, call, finite, two


@dataclass(frozen=True, eq=False)
class Model:
    warp: Warp
    kernel: Kernel
    allocation: Allocation
    knots: int
    least_noise: Floats
    """For each coordinate, the floor on the noise's standard deviation."""
    penalty: float = 1.0
    shared_template: bool = False
    shared_variances: bool = False
    hard: bool = False
    typical_points: float = 100.0
    """The values in one coordinate of an average curve, by which first guesses weigh the noise."""

    @cached_property
    def m(self) -> int:
        return int(call(self.warp, "n_parameters"))

    @cached_property
    def basis(self) -> Basis:
        """Padded where warps can move the ends of the clock, and so look beyond them."""
        _, jacobian = self.linearise(np.zeros((1, self.m)), np.array([0.0, 1.0]), np.array([0, 2]))
        moves_ends = np.abs(jacobian).max(initial=0.0) > 1e-6
        return Basis(self.knots, int(np.ceil(0.15 * (self.knots + 1))) if moves_ends else 0)

    def linearise(self, warps: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        result = call(self.warp, "linearise", warps, times, offsets)
        warped, jacobian = two(self.warp, "linearise", result)
        return (
            finite(self.warp, "linearise", warped, times.shape),
            finite(self.warp, "linearise", jacobian, (len(times), self.m)),
        )

    def warped(self, warps: Floats, times: Floats, offsets: Ints) -> Floats:
        return array_from(self.warp, "apply", times.shape, warps, times, offsets)

    def warped_grid(self, warps: Floats, grid: Floats) -> Floats:
        """Each of P warps on one grid, (P, n)."""
        offsets = np.arange(len(warps) + 1) * len(grid)
        return self.warped(warps, np.tile(grid, len(warps)), offsets).reshape(-1, len(grid))

    def admissible(self, warps: Floats) -> Bools:
        return array_from(self.warp, "admissible", (len(warps),), warps) > 0

    def template_of(self, cluster: Ints) -> Ints:
        return np.zeros_like(cluster) if self.shared_template else cluster

    def splines(self, templates: Floats) -> Splines:
        basis = self.basis
        return Splines(basis.cubics(templates), 1 / basis.spacing, basis.padding + 3.0)


@dataclass(frozen=True, eq=False)
class Parameters:
    templates: Floats  # (K, D, q), or (1, D, q) where shared
    warp_means: Floats  # (K, m); zero unless the template is shared
    warp_covariances: Floats  # (K, m, m)
    variances: Floats  # (D, v): logs of the noise's sd, the amplitude's over it, the kernel's own
    allocation: Floats

    @cached_property
    def warp_precisions(self) -> Floats:
        return np.asarray(np.linalg.inv(self.warp_covariances), dtype=float)

    @cached_property
    def warp_log_dets(self) -> Floats:
        return np.linalg.slogdet(self.warp_covariances)[1]


@dataclass(frozen=True, eq=False)
class Alignment:
    """Every subject against every cluster."""

    warps: Floats  # (N, K, m): the modes
    trust: Floats  # (N, K): the share of a Gauss–Newton step that has lately worked
    log_density: Floats  # (N, K), with the warp integrated out

    def but(self, other: "Alignment", where: Bools) -> "Alignment":
        return Alignment(
            np.where(where[:, :, None], other.warps, self.warps),
            np.where(where, other.trust, self.trust),
            np.where(where, other.log_density, self.log_density),
        )

    def rows(self, subjects: Ints) -> "Alignment":
        return Alignment(self.warps[subjects], self.trust[subjects], self.log_density[subjects])

    def columns(self, clusters: Ints) -> "Alignment":
        return Alignment(
            *(part.take(clusters, axis=1) for part in (self.warps, self.trust, self.log_density))
        )


@dataclass(frozen=True, eq=False)
class State:
    """Parameters, and the E-step that goes with them."""

    parameters: Parameters
    alignment: Alignment
    responsibilities: Floats  # (N, K)
    log_likelihood: float
    objective: float
    """The log-likelihood less the templates' penalty; under hard assignment, given the labels."""

    @property
    def labels(self) -> Ints:
        return self.responsibilities.argmax(axis=1)
