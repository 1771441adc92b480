"""Times on one thread: python -m benchmarks.speed [--quick] [SET ...], from the tests folder.

Each tool has a fresh process for each set, and a first fit that is not timed.
"""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from benchmarks.tools import REAL_SETS, TOOLS, problem

# Elastic k-means takes minutes even on these, so it has one seed, and `--quick` leaves it out.
ELASTIC_SETS = ("scenario 4", "growth")


def in_new_process(work, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_mebibytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2 ** (20 if sys.platform == "darwin" else 10)


def measure(name, tool, n_seeds):
    """The median seconds, the mean ARI, and the process's peak memory."""
    warnings.simplefilter("ignore")
    curves, _, settings = problem(name, 0)
    TOOLS[tool](curves.take(np.arange(12)), 2, 0, settings | {"covariates": None})
    seconds, scores = [], []
    for seed in range(n_seeds):
        curves, truth, settings = problem(name, seed)
        with threadpool_limits(1):
            start = time.perf_counter()
            labels = TOOLS[tool](curves, len(set(truth)), seed, settings)
            seconds.append(time.perf_counter() - start)
        scores.append(adjusted_rand_score(truth, labels))
    return np.median(seconds), np.mean(scores), peak_mebibytes()


def compare(name, elastic):
    tools = ["srcframe", "DTW k-means", *["elastic k-means"] * (elastic and name in ELASTIC_SETS)]
    times = []
    for tool in tools:
        n_seeds = 1 if tool == "elastic k-means" else 15 if name == "scenario 4" else 3
        seconds, score, memory = in_new_process(measure, name, tool, n_seeds)
        times.append(seconds)
        ratio = f"{times[0] / seconds:.2f}" if len(times) > 1 else ""
        print(f"| {name} | {tool} | {seconds:.2f} | {ratio} | {score:.2f} | {memory:.0f} |")
    return times[:2]


if __name__ == "__main__":
    print("| Set | Tool | Seconds | srcframe's time over it | ARI | Peak MiB |", flush=True)
    print("|---|---|---|---|---|---|")
    names = [name for name in sys.argv[1:] if name != "--quick"] or ["scenario 4", *REAL_SETS]
    found = {name: compare(name, "--quick" not in sys.argv) for name in names}
    if set(REAL_SETS) <= set(found):
        ours, theirs = np.sum([found[name] for name in REAL_SETS], axis=0)
        print(f"| All six real sets | srcframe | {ours:.1f} | | | |")
        print(f"| All six real sets | DTW k-means | {theirs:.1f} | {ours / theirs:.2f} | | |")
