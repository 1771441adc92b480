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
    """Filter slopes in place of values."""
    smooth: bool = True
    """Smooth those slopes. Without that, the view compares the finest texture."""
    points: int = Field(128, ge=4, le=10_000)
    """Longer curves are averaged down to this many points."""
    filters: int = Field(150, ge=1, le=10_000)
    """The number of filters. Each gives four features."""

    def most_points(self) -> int:
        return self.points

    def learn(self, curves: Floats, rng: np.random.Generator) -> Floats:
        from srcframe_plugins._filters import responses

        curves = self._filtered(curves)
        count, n_coordinates, n = curves.shape
        rows = []
        for index in range(self.filters):
            dilation = int(max((n - 1) / (_LENGTH - 1), 1) ** rng.uniform())
            is_padded = index % 2 or n <= (_LENGTH - 1) * dilation + 2
            used = int((min(n_coordinates, _MOST_COORDINATES) + 1) ** rng.uniform())
            weights = rng.normal(size=(n_coordinates, _LENGTH))
            weights -= weights.mean(axis=1, keepdims=True)
            weights[rng.permutation(n_coordinates)[used:]] = 0.0
            row = np.concatenate([[dilation, is_padded], weights.ravel()])
            levels = 0.05 + 0.9 * (np.arange(_THRESHOLDS) + rng.uniform()) / _THRESHOLDS
            examples = _by_coordinate(curves[rng.integers(count, size=_EXAMPLES)])
            outputs = np.sort(responses(row, examples), axis=None)
            quantiles = np.interp(levels * (len(outputs) - 1), np.arange(len(outputs)), outputs)
            # Raised a little, so that rounding cannot decide for a flat stretch.
            rows.append(np.concatenate([row, quantiles + 1e-6]))
        fractions = _fractions(np.array(rows), curves)
        sds = np.where(np.ptp(fractions, axis=0) > 0, fractions.std(axis=0), np.inf)
        loadings = half_whitener(fractions / sds) / sds[:, None]
        return np.hstack([rows, loadings.reshape(self.filters, -1)])

    def features(self, parameters: Floats, curves: Floats) -> Floats:
        curves = self._filtered(curves)
        rows, loadings = np.hsplit(parameters, [2 + curves.shape[1] * _LENGTH + _THRESHOLDS])
        return _fractions(rows, curves) @ loadings.reshape(_THRESHOLDS * len(rows), -1)

    def _filtered(self, curves: Floats) -> Floats:
        if not self.derivative:
            return curves
        return slopes(curves) if self.smooth else np.diff(curves, axis=2)


def _by_coordinate(curves: Floats) -> Floats:
    """The curves (N, D, n) as (D, n, N)."""
    return np.array(curves.transpose(1, 2, 0), np.float64, order="C")


def _fractions(rows: Floats, curves: Floats) -> Floats:
    from srcframe_plugins._filters import count_excesses

    fractions = np.zeros((len(rows), _THRESHOLDS, len(curves)))
    count_excesses(rows.copy(), _by_coordinate(curves), fractions)
    return fractions.reshape(-1, len(curves)).T
