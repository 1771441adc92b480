"""How near a clustering is to the truth."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, rand_score

from srcframe._arrays import Floats, Ints
from srcframe._data.dataset import Dataset
from srcframe._data.simulation.simulate import Simulation
from srcframe.seams import Clustering


def score(found: Clustering, data: Dataset) -> dict[str, float | None]:
    """Those scores that the data's truth and the method's result allow."""
    if data.truth is None:
        return {}
    groups = pd.factorize(data.truth)[0]
    scores: dict[str, float | None] = {
        "rand_index": float(rand_score(groups, found.labels)),
        "adjusted_rand_index": float(adjusted_rand_score(groups, found.labels)),
    }
    if isinstance(data, Simulation) and found.means is not None:
        scores["rase"] = rase(found.labels, found.means, data.truth.to_numpy(), data.means)
    return scores


def rase(labels: Ints, means: Floats, groups: Ints, true_means: Floats) -> float | None:
    """√(mean of ‖μ̂(t) − μ(t)‖² over the grid and the groups); None with too few clusters.

    Groups and clusters are paired so as to share the most subjects.
    """
    shared = np.zeros((len(true_means), len(means)))
    np.add.at(shared, (groups, labels), 1)
    present = np.unique(groups)
    if len(means) < len(present):
        return None
    rows, partners = linear_sum_assignment(shared[present], maximize=True)
    errors = means[partners] - true_means[present[rows]]
    return float(np.sqrt(np.mean(np.sum(errors**2, axis=2))))
