"""Reduces curves to their shape, their size or their timing, so that the views see nothing else.

Dynamic time warping matches each curve to one reference curve. The path is its timing. The mean and
the standard deviation of its aligned values are its size, and what remains is its shape.
"""

from dataclasses import dataclass, replace

import numpy as np

from srcframe._arrays import Floats
from srcframe._fitting.elastic import Reference, aligned_by
from srcframe._prepare.data import FINE_POINTS, Data

ASPECTS = ("shape", "size", "timing")

_GRID = np.linspace(0, 1, FINE_POINTS)


@dataclass(frozen=True, eq=False)
class Aspect:
    name: str
    """One of `ASPECTS`."""
    reference: Reference

    def of(self, data: Data) -> Data:
        """Curves that differ from each other in this aspect alone."""
        paths = self.reference.paths(data)
        if self.name == "timing":  # a lead counts as far as a slope lets it show
            slopes = np.linalg.norm(np.gradient(self.reference.curve, axis=0), axis=1)
            curves = ((paths - _GRID) * slopes)[:, None].repeat(data.values.shape[1], axis=1)
        else:
            curves = self._of_aligned(aligned_by(data.fine_curves, paths))
        return replace(
            data,
            times=np.tile(_GRID, len(data)),
            values=curves.mT.reshape(-1, curves.shape[1]),
            offsets=np.arange(len(data) + 1) * len(_GRID),
        )

    def _of_aligned(self, curves: Floats) -> Floats:
        levels, sds = curves.mean(axis=2, keepdims=True), curves.std(axis=2, keepdims=True)
        if self.name == "size":  # straight lines with these means and standard deviations
            return levels + sds * (_GRID - 0.5) / _GRID.std()
        sizes = np.linalg.norm(sds, axis=1, keepdims=True)
        return (curves - levels) / np.where(sizes > 1e-9, sizes, np.inf)  # a flat curve has none
