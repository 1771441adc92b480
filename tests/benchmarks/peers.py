"""Other tools' clusterings, each a function of curves on one grid (N, D, n), K and a seed."""

from itertools import pairwise

import numpy as np
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import StandardScaler


def on_one_grid(curves, time_scale):
    """Interpolate to the longest curve's length, and standardise each coordinate over the set."""
    size, rows = np.diff(curves.offsets).max(), []
    for start, stop in pairwise(curves.offsets):
        times = curves.times[start:stop]
        span = times if time_scale == "subject" else curves.times
        grid = np.linspace(span.min(), span.max(), size)
        columns = curves.values[start:stop].T
        rows.append([np.interp(grid, times[~np.isnan(x)], x[~np.isnan(x)]) for x in columns])
    rows = np.array(rows)
    return (rows - rows.mean(axis=(0, 2), keepdims=True)) / rows.std(axis=(0, 2), keepdims=True)


def resized(rows, size):
    old, new = np.linspace(0, 1, rows.shape[2]), np.linspace(0, 1, size)
    return np.apply_along_axis(lambda values: np.interp(new, old, values), 2, rows)


def k_means(rows, n_clusters, seed):
    return KMeans(n_clusters, n_init=10, random_state=seed).fit_predict(rows.reshape(len(rows), -1))


def ward(rows, n_clusters, seed):
    return AgglomerativeClustering(n_clusters).fit_predict(rows.reshape(len(rows), -1))


def pca_mixture(rows, n_clusters, seed):
    flat = rows.reshape(len(rows), -1)
    scores = PCA(min(10, *flat.shape), random_state=seed).fit_transform(flat)
    return GaussianMixture(n_clusters, n_init=3, random_state=seed).fit_predict(scores)


def k_shape(rows, n_clusters, seed):
    from tslearn.clustering import KShape
    from tslearn.preprocessing import TimeSeriesScalerMeanVariance

    series = resized(rows, min(rows.shape[2], 200)).transpose(0, 2, 1)
    series = TimeSeriesScalerMeanVariance().fit_transform(series)
    return KShape(n_clusters, max_iter=30, random_state=seed).fit_predict(series)


def dtw_k_means(rows, n_clusters, seed):
    from tslearn.clustering import TimeSeriesKMeans

    series = resized(rows, min(rows.shape[2], 150)).transpose(0, 2, 1)
    means = TimeSeriesKMeans(n_clusters, metric="dtw", max_iter=10, random_state=seed)
    return means.fit_predict(series)


def kasba(rows, n_clusters, seed):
    from aeon.clustering import KASBA

    return KASBA(n_clusters, random_state=seed).fit_predict(rows)


def r_clustering(rows, n_clusters, seed):
    """After Marco-Blanco and Cuevas (2024), with the features of aeon's MiniRocket.

    It takes 500 kernels, the principal components that each explain 1% or more, and k-means.
    """
    from aeon.transformations.collection.convolution_based import MiniRocket

    rows = resized(rows, max(rows.shape[2], 9))  # a kernel's length
    features = MiniRocket(n_kernels=500, random_state=seed).fit_transform(rows)
    pca = PCA(svd_solver="full")
    scores = pca.fit_transform(StandardScaler().fit_transform(features))
    return k_means(
        scores[:, : max(np.sum(pca.explained_variance_ratio_ >= 0.01), 1)], n_clusters, seed
    )


CLASSIC = {
    "k-means": k_means,
    "Ward": ward,
    "PCA mixture": pca_mixture,
    "k-Shape": k_shape,
    "DTW k-means": dtw_k_means,
    "KASBA": kasba,
}
PEERS = CLASSIC | {"R-Clustering": r_clustering}
