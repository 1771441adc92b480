"""Views that compare two curves point by point: as they lie, at the best shift, or warped."""

import numpy as np
from pydantic import Field

from srcframe.seams import View
from srcframe_plugins._types import Floats

_COMPONENTS = 20
# So many curves' rows of a warping table stay in the processor's cache.
_BLOCK = 64
# Warping costs the square of the points, and on public sets more did not help.
_MOST_WARPED_POINTS = 80


class Pointwise(View):
    """Squared differences at equal times."""

    name = "pointwise"
    whiten: bool = False
    """Shrink each of 20 principal components to the root of its size, so that details count."""
    explained: float = Field(1.0, gt=0, le=1)
    """Below 1, keep only the principal components that explain this share of the variance."""

    def learn(self, curves: Floats, rng: np.random.Generator) -> Floats:
        if not self.whiten and self.explained == 1:
            return np.empty(0)
        squares, axes = _principal_axes(curves.reshape(len(curves), -1))
        is_kept = np.cumsum(squares) > (1 - self.explained) * squares.sum()
        return (axes * squares ** (-0.25 * self.whiten))[:, is_kept]

    def features(self, parameters: Floats, curves: Floats) -> Floats:
        return curves.reshape(len(curves), -1) @ parameters if parameters.size else curves


class Correlation(View):
    """One less the correlation at the best shift, which ignores size and level."""

    name = "correlation"

    def features(self, parameters: Floats, curves: Floats) -> Floats:
        centred = curves - curves.mean(axis=2, keepdims=True)
        return centred / np.maximum(np.linalg.norm(centred, axis=(1, 2), keepdims=True), 1e-12)

    def distances(self, parameters: Floats, first: Floats, second: Floats) -> Floats:
        a, b = (np.float32(x.transpose(0, 2, 1)).reshape(len(x), -1) for x in (first, second))
        best, step = a @ b.T, first.shape[1]
        for lag in range(step, a.shape[1], step):
            np.maximum(best, a[:, lag:] @ b[:, :-lag].T, out=best)
            if first is not second:
                np.maximum(best, a[:, :-lag] @ b[:, lag:].T, out=best)
        best = np.maximum(best, best.T) if first is second else best
        # A flat curve has norm 0, and is then at distance 0 from another such.
        return np.maximum((np.sum(a**2, axis=1)[:, None] + np.sum(b**2, axis=1)) / 2 - best, 0)


class Elastic(View):
    """Dynamic time warping, with a penalty on each step that warps."""

    name = "elastic"
    derivative: bool = False
    """Compare smoothed slopes in place of values."""
    band: float = Field(0.25, ge=0, le=1)
    """The greatest move in time, as a fraction of the time domain."""
    penalty: float = Field(0.3, ge=0)
    """The cost of a step that warps, as a fraction of the variance between curves."""

    def learn(self, curves: Floats, rng: np.random.Generator) -> Floats:
        """Each coordinate's scale, and then the penalty in the units of the features."""
        scales = np.ones(curves.shape[1])
        if self.derivative:
            scales = np.maximum(slopes(curves).std(axis=(0, 2)), 1e-9)
        between = self.features(np.append(scales, 0), curves).var(axis=0).mean(axis=1).sum()
        return np.append(scales, self.penalty * between)

    def features(self, parameters: Floats, curves: Floats) -> Floats:
        curves = (slopes(curves) if self.derivative else curves) / parameters[:-1, None]
        if curves.shape[2] <= _MOST_WARPED_POINTS:
            return curves
        return (curves[:, :, :-1:2] + curves[:, :, 1::2]) / 2

    def distances(self, parameters: Floats, first: Floats, second: Floats) -> Floats:
        from srcframe_plugins._dtw import warping_costs

        rows = np.ascontiguousarray(first.transpose(0, 2, 1), np.float32)
        band, found = int(self.band * first.shape[2]), np.zeros((len(first), len(second)))
        for start in range(0, len(second), _BLOCK):
            block = np.ascontiguousarray(second[start : start + _BLOCK].T, np.float32)
            skipped = start if first is second else 0  # these follow by symmetry
            costs = np.empty((len(rows) - skipped, block.shape[2]), np.float32)
            warping_costs(rows[skipped:], block, band, float(parameters[-1]), costs)
            found[skipped:, start : start + _BLOCK] = costs
        return np.maximum(found, found.T) if first is second else found


def slopes(curves: Floats) -> Floats:
    """The change from point to point, smoothed over a hundredth of the curve."""
    from scipy.ndimage import gaussian_filter1d

    width = max(curves.shape[2] / 100, 0.3)
    return np.gradient(gaussian_filter1d(curves, width, axis=2, mode="nearest"), axis=2)


def half_whitener(rows: Floats) -> Floats:
    """The leading principal axes (F, 20) of rows (N, F), each over the root of its spread.

    Unscaled, the first axis would decide every distance; fully whitened, noise would.
    """
    squares, axes = _principal_axes(rows)
    return axes * squares**-0.25


def _principal_axes(rows: Floats) -> tuple[Floats, Floats]:
    """The 20 largest sums of squares of rows (N, F), in rising order, and their axes (F, 20)."""
    from scipy.linalg import eigh

    centred, count = rows - rows.mean(axis=0), min(_COMPONENTS, *rows.shape)
    is_wide = rows.shape[1] > len(rows)
    gram = centred @ centred.T if is_wide else centred.T @ centred
    squares, axes = eigh(gram, subset_by_index=[len(gram) - count, len(gram) - 1])
    squares = np.maximum(squares, max(1e-12 * squares[-1], 1e-30))
    return squares, centred.T @ axes / np.sqrt(squares) if is_wide else axes
