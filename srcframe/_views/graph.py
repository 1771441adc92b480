"""Graphs of nearest neighbours, and their spectra."""

import numpy as np
from scipy.linalg import eigh

from srcframe._arrays import Floats, Ints

MOST_NEIGHBOURS = 10
_FEWEST_NEIGHBOURS = 4
# This share of each subject's links goes to everyone, or a few close subjects would be a cluster.
_REGULARISATION = 0.05


def nearest(distances: Floats) -> Ints:
    """Each subject's nearest others, the nearest first."""
    others = distances + np.diag(np.full(len(distances), np.inf))
    count = min(MOST_NEIGHBOURS, len(distances) - 1)
    # Only the nearest are sorted. Ties go to the earlier subject.
    rows, columns = np.nonzero(others <= np.partition(others, count - 1)[:, count - 1, None])
    order = np.lexsort((others[rows, columns], rows))
    return columns[order][rows.searchsorted(range(len(others)))[:, None] + np.arange(count)]


def neighbour_count(n_subjects: int, n_clusters: int) -> int:
    """A quarter of an average cluster, within limits."""
    return int(np.clip(n_subjects // (4 * n_clusters), _FEWEST_NEIGHBOURS, MOST_NEIGHBOURS))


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
