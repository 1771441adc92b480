"""Dilated filters over many curves, compiled. The inner loops run over the curves, and vectorise.

A row of `filters` holds a dilation, whether the filter runs over the ends, nine weights for each
coordinate, and any thresholds. The `curves` are (D, n, N), and are held level beyond their ends.
"""

import numpy as np

from srcframe.seams import compiled
from srcframe_plugins._types import Floats


@compiled
def _respond(row: Floats, curves: Floats, point: int, out: Floats) -> None:
    """Write one filter's output at one point of every curve."""
    last, dilation = curves.shape[1] - 1, int(row[0])
    out.fill(0.0)
    for a in range(len(curves)):
        for tap in range(0, 9, 3):
            u, v, w = row[2 + 9 * a + tap], row[3 + 9 * a + tap], row[4 + 9 * a + tap]
            if u == 0 and v == 0 and w == 0:
                continue
            first = point + (tap - 4) * dilation
            x = curves[a, min(max(first, 0), last)]
            y = curves[a, min(max(first + dilation, 0), last)]
            z = curves[a, min(max(first + 2 * dilation, 0), last)]
            for i in range(len(out)):
                out[i] += u * x[i] + v * y[i] + w * z[i]


@compiled
def responses(row: Floats, curves: Floats) -> Floats:
    """One filter's output (points, N)."""
    margin = 0 if row[1] else 4 * int(row[0])
    out = np.empty((curves.shape[1] - 2 * margin, curves.shape[2]))
    for j in range(len(out)):
        _respond(row, curves, margin + j, out[j])
    return out


@compiled
def count_excesses(filters: Floats, curves: Floats, fractions: Floats) -> None:
    """Add to fractions (filters, thresholds, N) the part of each output above each threshold."""
    n_thresholds, out = fractions.shape[1], np.empty(curves.shape[2])
    for f in range(len(filters)):
        row = filters[f]
        margin = 0 if row[1] else 4 * int(row[0])
        points = curves.shape[1] - 2 * margin
        for j in range(points):
            _respond(row, curves, margin + j, out)
            for k in range(n_thresholds):
                threshold, counts = row[len(row) - n_thresholds + k], fractions[f, k]
                for i in range(len(out)):
                    counts[i] += 1.0 if out[i] > threshold else 0.0
        for k in range(n_thresholds):
            for i in range(len(out)):
                fractions[f, k, i] /= points
