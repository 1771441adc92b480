"""Graphs of nearest neighbours, and their spectra."""

import numpy as np
from scipy.linalg import eigh

from srcframe._arrays import Floats, Ints

# This share of each subject's links goes to everyone, or a few close subjects would be a cluster.
_REGULARISATION = 0.25


def nearest(distances: Floats) -> Ints:
    """Each subject's others, the nearest first. Ties go to the earlier subject."""
    others = distances + np.diag(np.full(len(distances), np.inf))
    return np.argsort(others, kind="stable")[:, :-1]


def among(neighbours: Ints, kept: Ints) -> Ints:
    """The nearest of the kept subjects among themselves, who are numbered afresh."""
    if len(kept) == len(neighbours):
        return neighbours
    numbers = np.full(len(neighbours), -1)
    numbers[kept] = np.arange(len(kept))
    rows = numbers[neighbours[kept]]
    return rows[rows >= 0].reshape(len(kept), -1)


def neighbour_count(n_subjects: int, n_clusters: int) -> int:
    """A quarter of an average cluster, so that the graph is as connected in any size of cohort."""
    return max(n_subjects // (4 * n_clusters), 4)


def adjacency(neighbours: Ints, n_clusters: int) -> Floats:
    """Symmetric weights that fall with the root of a neighbour's rank. A mean row sums to 1."""
    n = len(neighbours)
    linked = neighbours[:, : neighbour_count(n, n_clusters)]
    weights, graph = np.arange(1, linked.shape[1] + 1) ** -0.5, np.zeros((n, n))
    np.put_along_axis(graph, linked, weights / weights.sum(), axis=1)
    return (graph + graph.T) / 2


def spectrum(graph: Floats, count: int) -> tuple[Floats, Floats]:
    """The lowest eigenvalues of the regularised, normalised Laplacian, and their eigenvectors."""
    graph = graph + _REGULARISATION * graph.mean()
    scales = graph.sum(axis=1) ** -0.5
    laplacian = np.eye(len(graph)) - scales[:, None] * graph * scales
    return eigh(laplacian, subset_by_index=[0, count - 1], overwrite_a=True, check_finite=False)


def embedding(graph: Floats, n_clusters: int) -> tuple[Floats, float]:
    """Each subject as a point on the unit sphere, where clear clusters lie at right angles.

    The relative eigengap comes with it, which is large if the graph has just so many parts.
    """
    values, vectors = spectrum(graph, n_clusters + 1)
    rows = vectors[:, :-1] / np.linalg.norm(vectors[:, :-1], axis=1, keepdims=True)
    return rows, max(values[-1] / values[-2] - 1, 1e-9)
