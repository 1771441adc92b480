"""The templates' basis: cubic B-splines on even knots, on an interval or on a circle."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import BSpline
from scipy.sparse import csr_array

from srcframe._arrays import Floats
from srcframe._numerics.layout import LANES, Splines, as_columns

# Row i holds the powers of u in the i-th of the four B-splines that meet on a span.
_POWERS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


@dataclass(frozen=True)
class Basis:
    """`knots` interior knots on [0, 1], and `padding` more knot spans on either side.

    Further out the end coefficients repeat. A template therefore keeps two continuous
    derivatives everywhere, and is constant from two spans beyond the padding.
    """

    knots: int
    padding: int = 0
    is_cyclic: ClassVar[bool] = False

    @property
    def size(self) -> int:
        return self.knots + 2 * self.padding + 4

    @property
    def spacing(self) -> float:
        return 1 / (self.knots + 1)

    @property
    def first_span(self) -> float:
        """The index, in `cubics`, of the span that begins at time 0."""
        return self.padding + 3.0

    def evaluate(self, coefficients: Floats, times: Floats, derivative: int = 0) -> Floats:
        """The splines with coefficients (..., q) at times (T,), as (T, ...)."""
        extended = np.moveaxis(coefficients, -1, 0).take(range(-2, self.size + 2), 0, mode="clip")
        knots = (np.arange(self.size + 8) - self.padding - 5) * self.spacing
        spline = BSpline(knots, extended, 3)
        return spline(np.clip(times, knots[3], knots[-4]), derivative)

    def evaluate_each(self, coefficients: Floats, times: Floats) -> Floats:
        """Each of S sets of splines (S, D, q) at its own times (S, T), as (S, T, D)."""
        cubics, places = self.cubics(coefficients), times / self.spacing + self.first_span
        count = cubics.shape[2]
        places = places % count if self.is_cyclic else places.clip(0, count - 1)
        spans = np.minimum(places.astype(np.int64), count - 1)
        u, rows = (places - spans)[..., None], spans + count * np.arange(len(times))[:, None]
        values = np.zeros((*times.shape, coefficients.shape[1]))
        for power in cubics.transpose(3, 0, 2, 1).reshape(4, len(times) * count, -1)[::-1]:
            values *= u
            values += power.take(rows, axis=0)
        return values

    def design(self, times: Floats) -> csr_array:
        """The B-splines at times (T,), as a sparse matrix (T, q)."""
        places = times / self.spacing + self.first_span
        spans, u = np.divmod(places if self.is_cyclic else places.clip(0, self.size + 2), 1)
        columns = spans.astype(np.int64)[:, None] + np.arange(-3, 1)
        columns = columns % self.size if self.is_cyclic else columns.clip(0, self.size - 1)
        entries = np.vander(u, 4, increasing=True) @ _POWERS.T
        starts = 4 * np.arange(len(times) + 1)
        return csr_array((entries.ravel(), columns.ravel(), starts), (len(times), self.size))

    def extended(self, coefficients: Floats) -> Floats:
        """The coefficients (..., q) with repeats, so that span s has the four from s on."""
        return coefficients.take(np.arange(-3, self.size + 3), axis=-1, mode="clip")

    def folded(self, sums: Floats, axis: int) -> Floats:
        """Add up, in place, the entries along an axis that `extended` makes of one coefficient."""
        rows, q = sums.swapaxes(0, axis), self.size
        if self.is_cyclic:
            rows[q : q + 3] += rows[:3]
        else:
            rows[3] += rows[:3].sum(axis=0)
            rows[q + 2] += rows[q + 3 : q + 6].sum(axis=0)
        return rows[3 : q + 3].swapaxes(0, axis)

    def for_loops(self, coefficients: Floats) -> Splines:
        """Templates and loadings (G, 1 + L, D, q) in the form that the compiled loops take."""
        rows = as_columns(self.extended(coefficients).transpose(0, 2, 3, 1), first=0)
        blocks = np.ascontiguousarray(rows.reshape(*rows.shape[:3], -1, LANES).swapaxes(2, 3))
        return Splines(blocks, self._powers, 1 / self.spacing, self.first_span, self.is_cyclic)

    @cached_property
    def _powers(self) -> Floats:
        """The powers of u (4, 8) in a span's four B-splines, and then in their slopes."""
        slopes = np.roll(_POWERS * np.arange(4), -1, axis=1) / self.spacing
        return np.vstack([_POWERS, slopes]).T.copy()

    def cubics(self, coefficients: Floats) -> Floats:
        """The splines (..., q) as cubics (..., spans, 4). On an interval the outer two are flat."""
        return sliding_window_view(self.extended(coefficients), 4, axis=-1) @ _POWERS

    @cached_property
    def projection(self) -> tuple[Floats, Floats]:
        """A fine grid over the padded domain, and the least-squares map from values on it."""
        reach = self.padding * self.spacing
        grid = np.linspace(-reach, 1 + reach, 4 * self.size)
        return grid, np.asarray(np.linalg.pinv(self.evaluate(np.eye(self.size), grid)), dtype=float)

    @cached_property
    def roughness(self) -> Floats:
        """The penalty matrix (q, q): second differences, and enough else to make it definite."""
        identity = np.eye(self.size)
        first, second = np.diff(identity, 1, axis=0), np.diff(identity, 2, axis=0)
        return second.T @ second + 1e-2 * first.T @ first + 1e-4 * identity


@dataclass(frozen=True)
class CyclicBasis(Basis):
    """Splines with this period, and with about as many knots in it as an interval would have."""

    period: float = 1.0
    is_cyclic: ClassVar[bool] = True

    @property
    def size(self) -> int:
        return max(self.knots + 1, 4)

    @property
    def spacing(self) -> float:
        return self.period / self.size

    @property
    def first_span(self) -> float:
        return 0.0

    def evaluate(self, coefficients: Floats, times: Floats, derivative: int = 0) -> Floats:
        extended = np.moveaxis(coefficients, -1, 0).take(range(-3, self.size), 0, mode="wrap")
        knots = np.arange(-3, self.size + 4) * self.spacing
        return BSpline(knots, extended, 3)(np.mod(times, self.period), derivative)

    def extended(self, coefficients: Floats) -> Floats:
        return coefficients.take(np.arange(-3, self.size), axis=-1, mode="wrap")

    @cached_property
    def projection(self) -> tuple[Floats, Floats]:
        grid = np.arange(4 * self.size) * self.spacing / 4
        return grid, np.asarray(np.linalg.pinv(self.evaluate(np.eye(self.size), grid)), dtype=float)

    @cached_property
    def roughness(self) -> Floats:
        identity = np.eye(self.size)
        first = np.roll(identity, 1, axis=0) - identity
        return first.T @ (first.T @ first + 1e-2 * identity) @ first + 1e-4 * identity


def normal_matrix(design: csr_array, weights: Floats) -> Floats:
    """The matrix (q, q) of a least-squares fit on this design, with a weight for each row."""
    entries = design.data * np.repeat(weights, np.diff(design.indptr))
    return (design.T @ csr_array((entries, design.indices, design.indptr), design.shape)).toarray()
