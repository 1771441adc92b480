"""Clusterers for the tests of studies. Specs and worker processes import them from here."""

import os
import sys
from typing import ClassVar

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from threadpoolctl import threadpool_info


# The stored checkpoint knows this class by its source, which must therefore stay as it is.
class Threshold(ClusterMixin, BaseEstimator):
    def __init__(self, level=0.0):
        self.level = level

    def fit(self, array, y=None):
        self.labels_ = (array[:, 0] > self.level).astype(int)
        return self


class Spy(ClusterMixin, BaseEstimator):
    """Guesses at random, and notes what it is given."""

    calls: ClassVar[list] = []

    def __init__(self, n_clusters=5, random_state=None, n_jobs=None, fails_at=None):
        self.n_clusters = n_clusters
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.fails_at = fails_at

    def fit(self, array, y=None):
        threads = {pool["num_threads"] for pool in threadpool_info()}
        self.calls.append({"array": array, "threads": threads, **self.get_params()})
        if self.random_state == self.fails_at:
            raise ZeroDivisionError("no luck")
        if str(self.random_state) == os.environ.get("SPY_STALLS_AT"):
            print("stalled", flush=True)
            sys.stdin.read()
        rng = np.random.default_rng(self.random_state)
        self.labels_ = rng.integers(self.n_clusters, size=len(array))
        return self


class Dies(ClusterMixin, BaseEstimator):
    def fit(self, array, y=None):
        os._exit(1)
