"""Views that compare summaries of a curve, and so ignore where exactly its features lie."""

import numpy as np

from srcframe.seams import View
from srcframe_plugins._types import Floats
from srcframe_plugins._views import half_whitener

_POINTS = 512
_BANDS = 32


class IntervalQuantiles(View):
    """The quantiles of a curve's values in the whole, its halves, its quarters and its eighths."""

    name = "interval-quantiles"

    def most_points(self) -> int:
        return _POINTS

    def learn(self, curves: Floats, rng: np.random.Generator) -> Floats:
        """The loadings of the standardised quantiles on their principal components."""
        quantiles = _quantiles(curves)
        sds = np.where(np.ptp(quantiles, axis=0) > 1e-9, quantiles.std(axis=0), np.inf)
        return half_whitener(quantiles / sds) / sds[:, None]

    def features(self, parameters: Floats, curves: Floats) -> Floats:
        return _quantiles(curves) @ parameters


class BandPowers(View):
    """The log of a curve's power in bands of frequency, which are evenly spaced on a log scale."""

    name = "band-powers"

    def most_points(self) -> int:
        return _POINTS

    def learn(self, curves: Floats, rng: np.random.Generator) -> Floats:
        """For each coordinate a small power to add, so that empty bands do not decide."""
        return 1e-4 * _band_powers(curves).mean(axis=(0, 2)) + 1e-12

    def features(self, parameters: Floats, curves: Floats) -> Floats:
        return np.log(_band_powers(curves) + parameters[:, None])


def _quantiles(curves: Floats) -> Floats:
    found = []
    for n_parts, n_levels in (1, 16), (2, 8), (4, 4), (8, 3):
        for part in np.array_split(curves, min(n_parts, curves.shape[2] // 2), axis=2):
            levels = np.linspace(0, 1, min(n_levels, part.shape[2]))
            found.append(np.hstack(list(np.quantile(part, levels, axis=2))))
    return np.hstack(found)


def _band_powers(curves: Floats) -> Floats:
    powers = np.abs(np.fft.rfft(curves)[:, :, 1:]) ** 2
    firsts = np.unique(np.geomspace(1, powers.shape[2] + 1, _BANDS, endpoint=False).astype(int))
    return np.add.reduceat(powers, firsts - 1, axis=2)
