"""A view of texture and short motifs, after ROCKET (Dempster, Petitjean and Webb, 2020)."""

import numpy as np
from pydantic import Field

from srcframe.seams import View
from srcframe_plugins._types import Floats
from srcframe_plugins._views import half_whitener, slopes

_LENGTH = 9
_THRESHOLDS = 4
_MOST_COORDINATES = 8
_EXAMPLES = 8


class Convolution(View):
    """How much of a curve exceeds a threshold, under each of many random filters.

    The parameters have a row for each filter: its dilation, whether it runs over the ends, its
    weights, its thresholds, and the loadings of its features on their principal components.
    """

    name = "convolution"
    derivative: bool = False
    """Filter smoothed slopes in place of values."""
    filters: int = Field(150, ge=1, le=10_000)
    """The number of filters. Each gives four features."""

    def learn(self, curves: Floats, rng: np.random.Generator) -> Floats:
        curves = slopes(curves) if self.derivative else curves
        count, n_coordinates, n = curves.shape
        rows = []
        for index in range(self.filters):
            dilation = int(max((n - 1) / (_LENGTH - 1), 1) ** rng.uniform())
            is_padded = index % 2 or n <= (_LENGTH - 1) * dilation + 2
            used = int((min(n_coordinates, _MOST_COORDINATES) + 1) ** rng.uniform())
            weights = rng.normal(size=(n_coordinates, _LENGTH))
            weights -= weights.mean(axis=1, keepdims=True)
            weights[rng.permutation(n_coordinates)[used:]] = 0.0
            row = np.r_[dilation, is_padded, weights.ravel()]
            levels = 0.05 + 0.9 * (np.arange(_THRESHOLDS) + rng.uniform()) / _THRESHOLDS
            examples = _filtered(row, _padded(curves[rng.integers(count, size=_EXAMPLES)]))
            # Raised a little, so that rounding cannot decide for a flat stretch.
            rows.append(np.r_[row, np.quantile(examples, levels) + 1e-6])
        fractions = _fractions(np.array(rows), curves)
        sds = np.where(np.ptp(fractions, axis=0) > 0, fractions.std(axis=0), np.inf)
        loadings = half_whitener(fractions / sds) / sds[:, None]
        return np.hstack([rows, loadings.reshape(self.filters, -1)])

    def features(self, parameters: Floats, curves: Floats) -> Floats:
        curves = slopes(curves) if self.derivative else curves
        rows, loadings = np.hsplit(parameters, [2 + curves.shape[1] * _LENGTH + _THRESHOLDS])
        return _fractions(rows, curves) @ loadings.reshape(_THRESHOLDS * len(rows), -1)


def _padded(curves: Floats) -> Floats:
    """The curves (D, 3n, N), held level for their own length at each end."""
    n = curves.shape[2]
    return curves.T[np.clip(np.arange(-n, 2 * n), 0, n - 1)].transpose(1, 0, 2).copy()


def _filtered(row: Floats, padded: Floats) -> Floats:
    """One filter's output (points, N)."""
    n, dilation = padded.shape[1] // 3, int(row[0])
    reach, weights = (
        _LENGTH // 2 * dilation,
        row[2 : 2 + len(padded) * _LENGTH].reshape(-1, _LENGTH),
    )
    first, count = (n - reach, n) if row[1] else (n, n - 2 * reach)
    output = np.zeros((count, padded.shape[2]))
    for a, j in np.argwhere(weights):
        output += weights[a, j] * padded[a, first + j * dilation :][:count]
    return output


def _fractions(rows: Floats, curves: Floats) -> Floats:
    padded = _padded(curves)
    parts = [(_filtered(row, padded) > row[-_THRESHOLDS:, None, None]).mean(axis=1) for row in rows]
    return np.vstack(parts).T
