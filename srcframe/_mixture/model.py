"""What is fitted.

Subject i in cluster k has, in coordinate a,

    x = f_a(g(t; w)) + r + ε,    f = τ_k + Σ_l s_l φ_kl,    r + ε ~ N(0, c_k V_a).

The warp w and the scores s are Gaussian; see `latent.py`. `tails.py` adds the heavy tail, and
`nesting.py` what a subject's trials share.
Shapes use N subjects, K clusters, G templates, D coordinates, q B-splines, L scores and m warp
parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from srcframe._arrays import Bools, Floats, Ints
from srcframe._mixture.parameters import Parameters, State
from srcframe._mixture.spline_warp import SplineWarp
from srcframe._numerics.loops import FRACTIONS
from srcframe._numerics.splines import Basis
from srcframe._numerics.time_domain import INTERVAL, Line, TimeDomain
from srcframe._settings.settings import NO_VARIATION, Settings, Variation
from srcframe.seams import Allocation, Kernel, Warp
from srcframe.seams._guard import anchor_spline_from, array_from, call, finite, two

Clusters = TypeVar("Clusters", int, Ints)


class LinearEffects(NamedTuple):
    """Splines that a subject adds to its template, each weighted by a Gaussian score."""

    loadings: Floats  # (G, L, D, q)
    covariance: Floats  # (L, L), of the scores
    scales_template: Bools | bool
    """For each loading or for all, whether it is the template itself."""
    between: Floats | None = None
    """The covariance (L, L) of a further part of the scores that a subject's trials share."""
    effects: Floats | None = None
    """What each term of the curve's covariates adds to the scores' means, (e, L)."""


class HasLinearEffects(Protocol):
    def linear_effects(self, model: "Model", parameters: Parameters) -> LinearEffects | None: ...


@dataclass(frozen=True, eq=False)
class Model:
    warp: Warp
    kernel: Kernel
    allocation: Allocation
    basis: Basis
    noise_floor: Floats
    """For each coordinate, the least standard deviation of the noise."""
    components: Sequence[HasLinearEffects] = ()
    variation: Variation = NO_VARIATION
    domain: TimeDomain = INTERVAL
    penalty: float = 1.0
    """The weight of the modes' roughness, and of the templates' until it is estimated."""
    estimates_penalties: bool = False
    shared_template: bool = False
    shared_variances: bool = False
    hard: bool = False
    typical_points: float = 100.0
    """The values in one coordinate of an average curve, by which first guesses weigh the noise."""
    integrates_warps: bool = False
    """Whether the warps are integrated out by `quadrature.py`, and not by Laplace alone."""

    @classmethod
    def from_settings(
        cls,
        settings: Settings,
        components: Sequence[HasLinearEffects],
        domain: TimeDomain,
        basis: Basis,
        noise_floor: Floats,
        typical_points: float,
    ) -> "Model":
        """The model of settings in which the choices of the pilot fits are made."""
        assert settings.allocation is not None
        return cls(
            warp=settings.warp,
            kernel=settings.kernel,
            allocation=settings.allocation,
            basis=basis,
            noise_floor=noise_floor,
            components=components,
            variation=settings.variation,
            domain=domain,
            penalty=1.0 if settings.template.penalty == "estimate" else settings.template.penalty,
            estimates_penalties=settings.template.penalty == "estimate",
            shared_template=settings.template.shared,
            shared_variances=settings.share_variances,
            hard=settings.assignment == "hard",
            typical_points=typical_points,
        )

    @property
    def is_extended(self) -> bool:
        """Whether it has any variation beyond the paper's model."""
        return self.variation != NO_VARIATION

    @cached_property
    def n_warp_parameters(self) -> int:
        """The number of the warp family's own parameters."""
        return int(call(self.warp, "n_parameters"))

    @property
    def m(self) -> int:
        """The number of a warp's parameters: the family's, and then any phase."""
        return self.n_warp_parameters + self.domain.n_phases

    def linearise(self, warps: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        """The warped times (T,), and their Jacobian (T, m)."""
        if self.spline_warp:
            found = self.spline_warp.apply(warps, times, offsets, 1 + self.m)
            return found[:, 0].copy(), found[:, 1:].copy()
        warped, jacobian = _linearise(self.warp, self._without_phase(warps), times, offsets)
        if self.domain.n_phases:
            jacobian = np.column_stack([jacobian, np.ones(len(times))])
        return self._plus_phase(warped, warps, offsets), jacobian

    def warped(self, warps: Floats, times: Floats, offsets: Ints) -> Floats:
        if self.spline_warp:
            return self.spline_warp.apply(warps, times, offsets)[:, 0]
        own = self._without_phase(warps)
        warped = array_from(self.warp, "apply", times.shape, own, times, offsets)
        return self._plus_phase(warped, warps, offsets)

    @cached_property
    def spline_warp(self) -> SplineWarp | None:
        """The warp as the compiled loops can apply it, if it describes itself by arrays."""
        arrays = anchor_spline_from(self.warp)
        return arrays and SplineWarp.of(*arrays, self.domain.n_phases)

    def _without_phase(self, warps: Floats) -> Floats:
        return np.ascontiguousarray(warps[:, : self.n_warp_parameters])

    def _plus_phase(self, times: Floats, warps: Floats, offsets: Ints) -> Floats:
        return times + np.repeat(warps[:, -1], np.diff(offsets)) if self.domain.n_phases else times

    def mean_warps(self, state: State) -> Floats:
        """The weighted mean of each cluster's warps, (K, m). A cyclic phase has none: it gets 0."""
        totals = np.einsum("nk,nkm->km", state.responsibilities, state.alignment.warps)
        totals[:, self.n_warp_parameters :] *= not self.domain.is_cyclic
        return totals / np.maximum(state.responsibilities.sum(axis=0), 1e-6)[:, None]

    def warped_grid(self, warps: Floats, grid: Floats) -> Floats:
        """Apply each of P warps to one grid, (P, n)."""
        offsets = np.arange(len(warps) + 1) * len(grid)
        return self.warped(warps, np.tile(grid, len(warps)), offsets).reshape(-1, len(grid))

    def admissible(self, warps: Floats) -> Bools:
        if self.spline_warp:
            return self.spline_warp.admissible(warps)
        return array_from(self.warp, "admissible", (len(warps),), self._without_phase(warps)) > 0

    def advance(self, warps: Floats, step: Floats) -> Floats:
        """Take as much of each step from an admissible warp as leaves it admissible."""
        moved = warps + step
        outside = np.flatnonzero(~self.admissible(moved))
        for fraction in FRACTIONS[1:]:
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


def domain_for(settings: Settings, of_data: TimeDomain) -> TimeDomain:
    """The data's time domain, or the line where the settings give each subject a free shift."""
    return Line() if settings.variation.shift is True else of_data


def basis_for(warp: Warp, knots: int, domain: TimeDomain) -> Basis:
    """The templates' basis, which reaches as far as this family's warps do."""
    identity = np.zeros((1, call(warp, "n_parameters")))
    _, jacobian = _linearise(warp, identity, domain.grid(2), np.array([0, 2]))
    return _shared(domain.basis(knots, np.abs(jacobian).max(initial=0.0) > 1e-6))


@lru_cache(maxsize=8)
def _shared(basis: Basis) -> Basis:
    """The first of the equal bases, so that a fit's many models compute its matrices once."""
    return basis


def _linearise(warp: Warp, warps: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
    warped, jacobian = two(warp, "linearise", call(warp, "linearise", warps, times, offsets))
    return (
        finite(warp, "linearise", warped, times.shape),
        finite(warp, "linearise", jacobian, (len(times), warps.shape[1])),
    )
