"""What is fitted.

Subject i in cluster k has, in coordinate a,

    x = τ_ka(g(t; w)) + r + ε,    w ~ N(μ_k, H_k),    r + ε ~ N(0, V_a).

Shapes use N subjects, K clusters, G templates, D coordinates, q B-splines and m warp parameters.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from srcframe._arrays import Bools, Floats, Ints
from srcframe._numerics.loops import Splines
from srcframe._numerics.splines import Basis
from srcframe._numerics.time_domain import INTERVAL, TimeDomain
from srcframe._settings.settings import Settings
from srcframe.seams import Allocation, Kernel, Warp
from srcframe.seams._guard import array_from, call, finite, two

Clusters = TypeVar("Clusters", int, Ints)


@dataclass(frozen=True, eq=False)
class Model:
    warp: Warp
    kernel: Kernel
    allocation: Allocation
    basis: Basis
    noise_floor: Floats
    """For each coordinate, the least standard deviation of the noise."""
    domain: TimeDomain = INTERVAL
    penalty: float = 1.0
    shared_template: bool = False
    shared_variances: bool = False
    hard: bool = False
    typical_points: float = 100.0
    """The values in one coordinate of an average curve, by which first guesses weigh the noise."""

    @classmethod
    def from_settings(
        cls,
        settings: Settings,
        domain: TimeDomain,
        basis: Basis,
        noise_floor: Floats,
        typical_points: float,
    ) -> "Model":
        """The model of settings in which nothing is left at `auto`."""
        assert settings.allocation is not None
        return cls(
            warp=settings.warp,
            kernel=settings.kernel,
            allocation=settings.allocation,
            basis=basis,
            noise_floor=noise_floor,
            domain=domain,
            penalty=settings.template.penalty,
            shared_template=settings.template.shared,
            shared_variances=settings.share_variances,
            hard=settings.assignment == "hard",
            typical_points=typical_points,
        )

    @cached_property
    def m(self) -> int:
        return int(call(self.warp, "n_parameters"))

    def linearise(self, warps: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        """The warped times (T,), and their Jacobian (T, m)."""
        return _linearise(self.warp, warps, times, offsets)

    def warped(self, warps: Floats, times: Floats, offsets: Ints) -> Floats:
        return array_from(self.warp, "apply", times.shape, warps, times, offsets)

    def warped_grid(self, warps: Floats, grid: Floats) -> Floats:
        """Apply each of P warps to one grid, (P, n)."""
        offsets = np.arange(len(warps) + 1) * len(grid)
        return self.warped(warps, np.tile(grid, len(warps)), offsets).reshape(-1, len(grid))

    def admissible(self, warps: Floats) -> Bools:
        return array_from(self.warp, "admissible", (len(warps),), warps) > 0

    def advance(self, warps: Floats, step: Floats) -> Floats:
        """Take as much of each step from an admissible warp as leaves it admissible."""
        moved = warps + step
        outside = np.flatnonzero(~self.admissible(moved))
        for fraction in (0.7, 0.5, 0.3, 0.15, 0.05, 0.0):
            if not len(outside):
                break
            moved[outside] = warps[outside] + fraction * step[outside]
            outside = outside[~self.admissible(moved[outside])]
        return moved

    def template_of(self, cluster: Clusters) -> Clusters:
        """The index of the template of each cluster."""
        return 0 * cluster if self.shared_template else cluster

    def n_templates(self, n_clusters: int) -> int:
        return self.template_of(n_clusters - 1) + 1

    def splines(self, templates: Floats) -> Splines:
        """The templates in the form that the compiled loops take."""
        basis = self.basis
        return Splines(basis.cubics(templates), 1 / basis.spacing, basis.padding + 3.0)


def basis_for(warp: Warp, knots: int, domain: TimeDomain) -> Basis:
    """The templates' basis, which reaches as far as this family's warps do."""
    identity = np.zeros((1, call(warp, "n_parameters")))
    _, jacobian = _linearise(warp, identity, domain.grid(2), np.array([0, 2]))
    return domain.basis(knots, np.abs(jacobian).max(initial=0.0) > 1e-6)


def _linearise(warp: Warp, warps: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
    warped, jacobian = two(warp, "linearise", call(warp, "linearise", warps, times, offsets))
    return (
        finite(warp, "linearise", warped, times.shape),
        finite(warp, "linearise", jacobian, (len(times), warps.shape[1])),
    )
