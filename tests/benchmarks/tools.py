"""The tools that the benchmarks compare, each as a function of (curves, K, seed, settings)."""

import contextlib
import io
from itertools import pairwise

import numpy as np

from srcframe import SRC, simulate
from support import PAPER, public_set

REAL_SETS = ("growth", "weather", "characters", "libras", "ering", "trace")


def problem(name, seed):
    """The curves, their true labels, and what srcframe is told besides K."""
    if name == "scenario 4":
        truth = simulate(4, seed=seed)
        return truth.curves, np.asarray(truth.truth), PAPER | {"covariates": truth.covariates}
    curves, subjects = public_set(name)
    scale = "subject" if np.ptp(np.diff(curves.offsets)) else "common"
    return curves, subjects.label.to_numpy(), {"time_scale": scale}


def scaled(curves):
    values = curves.values / curves.values.std(axis=0)
    return [values[start:stop] for start, stop in pairwise(curves.offsets)]


def on_one_grid(curves, most=None):
    """(N, n, D), each curve stretched to the longest's length, or to `most` points."""
    each = scaled(curves)
    grid = np.linspace(0, 1, min(max(map(len, each)), most or np.inf))
    return np.array(
        [[np.interp(grid, np.linspace(0, 1, len(c)), column) for column in c.T] for c in each]
    ).transpose(0, 2, 1)


def srcframe(curves, n_clusters, seed, settings):
    options = {key: value for key, value in settings.items() if key != "covariates"}
    model = SRC(**options | {"n_clusters": n_clusters, "random_state": seed})
    return model.fit_predict(curves, settings.get("covariates"))


def k_means(curves, n_clusters, seed, settings):
    from sklearn.cluster import KMeans

    rows = on_one_grid(curves).reshape(len(curves), -1)
    return KMeans(n_clusters, n_init=10, random_state=seed).fit_predict(rows)


def dtw_k_means(curves, n_clusters, seed, settings):
    from tslearn.clustering import TimeSeriesKMeans
    from tslearn.utils import to_time_series_dataset

    means = TimeSeriesKMeans(n_clusters, metric="dtw", random_state=seed)
    return means.fit_predict(to_time_series_dataset(scaled(curves)))


def elastic_k_means(curves, n_clusters, seed, settings):
    """fdasrsf's takes one coordinate, so it gets the first, on at most 100 points."""
    from fdasrsf import kmeans_align

    columns = np.ascontiguousarray(on_one_grid(curves, 100)[:, :, 0].T)
    seeds = np.random.default_rng(seed).choice(len(curves), n_clusters, replace=False)
    with contextlib.redirect_stdout(io.StringIO()):
        grid = np.linspace(0, 1, len(columns))
        return kmeans_align(columns, grid, n_clusters, seeds, showplot=False)["labels"]


TOOLS = {
    "srcframe": srcframe,
    "k-means": k_means,
    "DTW k-means": dtw_k_means,
    "elastic k-means": elastic_k_means,
}
