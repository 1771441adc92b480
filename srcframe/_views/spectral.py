"""Spectral clustering under several views at once.

Each view's graph of nearest neighbours is embedded by itself, and k-means runs on all the
embeddings side by side. In a sum of the graphs, a view that sees no groups would bridge the gaps
that another sees. Here it only adds noise, and its narrow eigengap gives it little weight.
"""

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats
from srcframe._numerics.graph import embedding
from srcframe._numerics.k_means import k_means
from srcframe._prepare.data import Data
from srcframe._search.starts import with_labels

# Even where every view agrees, another sample of subjects could have given other clusters.
_LEAST_VARIANCE = 0.15


def spectral_support(graphs: list[Floats], n_clusters: int, data: Data, seed: int) -> Floats:
    """Each subject's support (S, K) for each cluster, from the views' graphs."""
    if n_clusters == 1:
        return np.ones((len(data.cohort), 1))
    blocks, gaps = zip(*(embedding(graph, n_clusters) for graph in graphs), strict=True)
    weights = np.array(gaps) / sum(gaps)
    points = np.hstack([rows * w**0.5 for rows, w in zip(blocks, weights, strict=True)])
    rng = np.random.default_rng([seed, n_clusters])
    squares = _squares_to_centres(points, n_clusters, data, rng)
    variance = max(squares.min(axis=1).mean(), _LEAST_VARIANCE)
    support, graph = softmax(-squares / variance, axis=1), np.tensordot(weights, graphs, 1)
    # A subject whose neighbours lie in other clusters is in doubt, wherever it is embedded.
    return (support + graph @ support / graph.sum(axis=1, keepdims=True)) / 2


def _squares_to_centres(
    points: Floats, n_clusters: int, data: Data, rng: np.random.Generator
) -> Floats:
    """Each subject's squared distances (S, K) from the centres of k-means, with any labels held."""
    members = np.eye(n_clusters)[k_means(points, n_clusters, 20, rng, data.cohort.weights)]
    allowed = data.allowed(n_clusters)[data.first_curves]
    for _ in range(20 if data.n_classes else 1):
        members = with_labels(members, allowed) if data.n_classes else members
        members = members * data.weights[:, None]
        centres = members.T @ points / np.maximum(members.sum(axis=0), 1e-300)[:, None]
        squares = np.column_stack([np.sum((points - centre) ** 2, axis=1) for centre in centres])
        members = np.eye(n_clusters)[squares.argmin(axis=1)]
    return squares
