"""Warp families. Their parameters are displacements in time."""

from functools import cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator

from srcframe.seams import Warp
from srcframe_plugins._hyman import interpolate
from srcframe_plugins._types import Bools, Floats, Ints

# No stretch of time may shrink below this share of its length, so that warps stay invertible.
_LEAST_SLOPE = 0.02
_MAX_ANCHORS = 50
_Covariance = Literal["unstructured", "brownian-bridge", "brownian-motion", "spectral", "auto"]


class _Affine(Warp):
    """A family whose displacement is a fixed basis times the parameters."""

    def _basis(self, times: Floats) -> Floats:
        return np.ones((len(times), self.n_parameters()))

    def apply(self, parameters: Floats, times: Floats, offsets: Ints) -> Floats:
        return self.linearise(parameters, times, offsets)[0]

    def linearise(self, parameters: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        basis = self._basis(times)
        spread = np.repeat(parameters, np.diff(offsets), axis=0)
        return times + np.einsum("tm,tm->t", basis, spread), basis

    def admissible(self, parameters: Floats) -> Bools:
        return np.ones(len(parameters), dtype=bool)

    def _as_line(self) -> tuple[Floats, Floats, Floats]:
        ends = np.array([0.0, 1.0])
        return ends, self._basis(ends), np.array([[-1.0, 1.0], [-1.0, 1.0]])


class NoWarp(_Affine):
    """No warping: g(t) = t."""

    name = "none"

    def n_parameters(self) -> int:
        return 0

    def anchor_spline(self) -> tuple[Floats, Floats, Floats]:
        return self._as_line()


class Shift(_Affine):
    """A delay: g(t) = t + w."""

    name = "shift"

    def n_parameters(self) -> int:
        return 1

    def anchor_spline(self) -> tuple[Floats, Floats, Floats]:
        return self._as_line()


class Linear(_Affine):
    """A delay and a change of pace: g(t) = t + (1 − t) w₀ + t w₁."""

    name = "linear"

    def n_parameters(self) -> int:
        return 2

    def _basis(self, times: Floats) -> Floats:
        return np.column_stack([1 - times, times])

    def admissible(self, parameters: Floats) -> Bools:
        return 1 + parameters[:, 1] - parameters[:, 0] > _LEAST_SLOPE

    def anchor_times(self) -> Floats:
        return np.array([0.0, 1.0])

    def anchor_spline(self) -> tuple[Floats, Floats, Floats]:
        return self._as_line()


class Hermite(Warp):
    """A monotone cubic through displaced anchors: spline slopes, then Hyman's filter.

    Notes
    -----
    The slopes are those of a not-a-knot spline. No stretch between anchors may shrink below 2% of
    its length. A Brownian covariance is one scale times that of the process at the anchors, and a
    free end adds the variance that the middle of the bridge has.

    With every option at `auto`, the final fit chooses within the clusters among 24, 12, 6 and 3
    anchors with a `spectral` covariance and free or fixed ends, and `linear` and `shift`. A warp
    needs two values of a curve for each parameter.

    The search for clusters starts from 3 anchors, free ends and `brownian-bridge`. Where the model
    is trusted, BIC may take 4 anchors with fixed ends or 6 with free ones, `unstructured`; or 2
    with fixed ends, for very short curves or under `variation: none`. Except under `variation:
    none`, it takes 12 or 24 anchors if they halve the unexplained variance. After 12, 24 need only
    cut it by 30%. If you set some of the options, the final fit chooses among these forms too.
    """

    name = "hermite"
    anchors: Annotated[int, Field(ge=1, le=_MAX_ANCHORS)] | list[float] | Literal["auto"] = "auto"
    """The number of evenly spaced interior anchors, or their positions between 0 and 1.
    `auto` chooses from 2 to 24."""
    ends: Literal["fixed", "free", "auto"] = "auto"
    """Whether the start and the end of the time domain stay in place. `auto` holds them where
    `anchors` is given, and else chooses."""
    covariance: _Covariance = "auto"  # type: ignore[assignment]
    """The form of the covariance of the random warp's parameters. `spectral` gives each sine wave
    between the ends its own variance, and so estimates how rough the warps are."""

    @field_validator("anchors")
    @classmethod
    def _increasing(cls, anchors: object) -> object:
        if isinstance(anchors, list) and not (
            1 <= len(anchors) <= _MAX_ANCHORS and np.all(np.diff([0, *anchors, 1]) > 0)
        ):
            raise ValueError(
                f"give 1 to {_MAX_ANCHORS} positions that increase strictly between 0 and 1; "
                "they are shares of the time span"
            )
        return anchors

    def candidates(self) -> list[Self]:
        forms = [self.model_copy(update={"anchors": a, "ends": e}) for a, e in self._forms()]
        if self.covariance != "auto":
            return forms
        safest = forms[0].model_copy(update={"covariance": "brownian-bridge"})
        return [safest, *(form.model_copy(update={"covariance": "unstructured"}) for form in forms)]

    def flexible_candidates(self) -> list[Self]:
        if self.anchors != "auto":
            return []
        safest = self.candidates()[0]
        return [safest.model_copy(update={"anchors": anchors}) for anchors in (12, 24)]

    def _forms(self) -> list[tuple[int | list[float], str]]:
        """The anchors and ends to choose from. Until a choice is made, the first holds."""
        if self.anchors != "auto":
            return [(self.anchors, "fixed" if self.ends == "auto" else self.ends)]
        if self.ends != "auto":
            return [(3, self.ends), (2, self.ends), (6, self.ends)]
        return [(3, "free"), (2, "fixed"), (4, "fixed"), (6, "free")]

    def n_parameters(self) -> int:
        return self._layout()[1].shape[1]

    def anchor_times(self) -> Floats:
        knots, moves, _ = self._layout()
        return knots @ moves

    def admissible(self, parameters: Floats) -> Bools:
        knots, moves, _ = self._layout()
        images = knots + parameters @ moves.T
        rises = images[:, 1:] - images[:, :-1]
        return np.asarray((rises > _LEAST_SLOPE * (knots[1:] - knots[:-1])).all(axis=1))

    def apply(self, parameters: Floats, times: Floats, offsets: Ints) -> Floats:
        return self.linearise(parameters, times, offsets)[0]

    def linearise(self, parameters: Floats, times: Floats, offsets: Ints) -> tuple[Floats, Floats]:
        knots, moves, slopes = self._layout()
        warped, jacobian = interpolate(knots, slopes, knots + parameters @ moves.T, times, offsets)
        return warped, jacobian @ moves

    def anchor_spline(self) -> tuple[Floats, Floats, Floats]:
        return self._layout()

    def _layout(self) -> tuple[Floats, Floats, Floats]:
        anchors, ends = self._forms()[0]
        return _layout(anchors if isinstance(anchors, int) else tuple(anchors), ends == "free")


@cache
def _layout(anchors: int | tuple[float, ...], free_ends: bool) -> tuple[Floats, Floats, Floats]:
    """The knots; the map from parameters to their moves; the map from values to spline slopes."""
    from scipy.interpolate import CubicSpline

    knots = (
        np.linspace(0, 1, anchors + 2) if isinstance(anchors, int) else np.array([0, *anchors, 1.0])
    )
    identity = np.eye(len(knots))
    # Not-a-knot ends: natural ones are stiff enough to make false clusters.
    slopes = np.ascontiguousarray(CubicSpline(knots, identity)(knots, 1))
    return knots, identity if free_ends else identity[:, 1:-1].copy(), slopes
