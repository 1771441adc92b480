"""The automatic noise floor, for curves that the model does not describe."""

import numpy as np

from srcframe._prepare.data import Data
from srcframe._rules import FLOOR_OVER_NEAREST, MOST_PILOT_SUBJECTS


def noise_floor(data: Data, seed: int, has_offsets: bool) -> float:
    """A floor from the distances between nearest neighbours, which are no sign of a cluster.

    It is a fraction of the standard deviation between subjects. A difference in level does not
    count where the model has offsets for it.
    """
    # Among more subjects the nearest would come ever nearer, and the floor would sink.
    data = data.take(data.some(MOST_PILOT_SUBJECTS, seed))
    rows = data.coarse_curves / np.maximum(data.spread, 1e-6)[:, None]
    rows = rows - rows.mean(axis=0)
    whole = np.sum(rows**2) / len(rows)
    rows = (rows - has_offsets * rows.mean(axis=2, keepdims=True)).reshape(len(data), -1)
    norms = np.sum(rows**2, axis=1)
    squares = (norms[:, None] + norms - 2 * rows @ rows.T) / max(2 * whole, 1e-300)
    nearest = np.where(squares > 1e-9, squares, np.inf).min(axis=1)
    most = np.sqrt(norms.mean() / whole) if has_offsets and whole else 1.0
    floor = float(min(FLOOR_OVER_NEAREST * np.sqrt(np.median(nearest)), most))
    return float(f"{floor:.2g}") if has_offsets else round(floor, 2)
