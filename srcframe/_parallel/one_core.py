"""Confines to one core a piece of work that joblib has handed to a worker."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import RLock

from joblib import parallel_config
from threadpoolctl import threadpool_limits

_LOCK = RLock()


@contextmanager
def one_core() -> Iterator[None]:
    """Limit joblib, numba, BLAS and OpenMP to one thread within the block.

    More would oversubscribe the machine, and make rounding depend on the number of workers.

    Thread limits and warning filters belong to the whole process, so its threads take turns, and
    `warnings.catch_warnings` is safe inside. Never wait in here for a thread that needs a turn.
    """
    import sklearn.cluster  # noqa: F401  # loads its OpenMP, so that it can be limited

    # Dask's backend would send nested work to the cluster even under `n_jobs=1`.
    with _LOCK, parallel_config("sequential", n_jobs=1), ExitStack() as stack:
        if numba := sys.modules.get("numba"):  # it has a pool of its own
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(1)
        # Only now, since asking numba may have loaded another OpenMP.
        with threadpool_limits(1):
            yield
