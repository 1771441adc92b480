"""Methods that report on the worker that runs them. Workers import them from here."""

import os
import threading
import time
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_info

from srcframe import SrcframeWarning
from srcframe.seams import Clustering, Method

_fitting = set()


def _whereabouts():
    return os.getpid(), threading.get_ident()


def _guess(task):
    rng = np.random.default_rng(task.model["random_state"])
    return Clustering(rng.integers(2, size=len(task.curves)), 2)


class Witness(Method):
    """Says in a warning what it could use, and whether its process had another fit running."""

    name = "witness"

    def fit(self, task):
        _fitting.add(seed := task.model["random_state"])
        time.sleep(0.03)  # gives another thread the chance to start
        company = "alone" if _fitting == {seed} else "in company"
        threads = sorted({pool["num_threads"] for pool in threadpool_info()})
        nested = Parallel(-1)(delayed(_whereabouts)() for _ in range(2))
        place = "here" if set(nested) == {_whereabouts()} else "elsewhere"
        _fitting.remove(seed)
        report = f"seed {seed}, {company}, threads {threads}, nested work {place}"
        warnings.warn(report, SrcframeWarning, stacklevel=1)
        return _guess(task)


class Stalls(Method):
    """At one seed, the first time, it notes its process in a file and waits to be killed."""

    name = "stalls"
    at: int
    note: str

    def fit(self, task):
        if task.model["random_state"] == self.at and not Path(self.note).exists():
            from distributed import Event

            Path(self.note).write_text(str(os.getpid()))
            Event("stalled").set()
            threading.Event().wait()
        return _guess(task)
