"""Where some subjects have labels: carries them to the others, along the graphs and the views."""

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats, Ints
from srcframe._prepare.data import Data
from srcframe._views.kernel_ridge import fit_ridge, stacking_weights

# The share of a label that goes on at each step of its diffusion (Zhou et al., 2004).
_ONWARD = 0.95


def propagated(
    support: Floats, graphs: list[Floats], distances: list[Floats], data: Data
) -> Floats:
    """The subjects' support (S, K), from the clusters' `support` and the labels that `data` holds.

    The labels decide among the clusters that have some here, and leave the others their support.
    """
    assert data.held is not None
    held = data.held[data.first_curves]
    known, rows = np.flatnonzero(held >= 0), np.flatnonzero(data.held >= 0)
    if len(named := np.unique(held[known])) < 2:
        return support
    members = (held[known, None] == named).astype(float)
    scores = [support[:, named], *(_diffused(graph, known, members) for graph in graphs)]
    for each in distances:
        ridge = fit_ridge(each[np.ix_(rows, rows)], data.take(rows), members - members.mean(axis=0))
        scores.append(
            data.mean_by_subject(np.exp(-each[:, rows] / ridge.bandwidth) @ ridge.coefficients)
        )
        scores[-1][known] = ridge.held_out
        scores[-1] += members.mean(axis=0)
    weights = stacking_weights(np.array(scores)[:, known], members * data.weights[known, None])
    within = softmax(np.tensordot(weights, scores, 1), axis=1)
    found = support.copy()
    found[:, named] = within * support[:, named].sum(axis=1, keepdims=True)
    return found


def _diffused(graph: Floats, known: Ints, members: Floats) -> Floats:
    """The share of each class among the labels that reach a subject, its own left out."""
    scales = graph.sum(axis=1) ** -0.5
    system = np.eye(len(graph)) - _ONWARD * scales[:, None] * graph * scales
    reach = np.linalg.solve(system, np.eye(len(graph))[:, known])
    reach[known, np.arange(len(known))] = 0.0
    totals = np.maximum(reach @ members, 0) + 1e-9
    return totals / totals.sum(axis=1, keepdims=True)
