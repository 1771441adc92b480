"""Two cores against one: python -m benchmarks.cores [ROUNDS] [--large], from the tests folder.

The cores of a virtual machine share their hardware, so a second one may not double anything.
Two one-core fits in separate processes, side by side, show what the machine has to give.
"""

import argparse
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.scaling import measure
from benchmarks.sets import read_set
from benchmarks.speed import in_new_process
from srcframe import SRC
from support import PUBLIC_DATA

# The `n_jobs` of each fit that runs at one time.
WAYS = {"one core": [1], "two cores": [2], "side by side": [1, 1]}
SETS = ("CricketX", "Fish", "SwedishLeaf", "Yoga")


def large_cohort(n_jobs, seed):
    return measure(10_000, 100, n_jobs, seed)[0]


def sets_of_240(n_jobs, seed):
    warnings.simplefilter("ignore")
    sets = [read_set([PUBLIC_DATA / "archive" / f"{name}.tsv"]) for name in SETS]
    SRC(2).fit(sets[0][0])
    start = time.perf_counter()
    for curves, labels, _ in sets:
        SRC(len(set(labels)), n_jobs=n_jobs, random_state=seed).fit(curves)
    return time.perf_counter() - start


def seconds(work, way, seed):
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(in_new_process, work, n_jobs, seed) for n_jobs in WAYS[way]]
    return np.mean([run.result() for run in runs])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rounds", nargs="?", type=int, default=3)
    parser.add_argument("--large", action="store_true", help="also fit 10,000 curves")
    given = parser.parse_args()
    for work in [sets_of_240] + [large_cohort] * given.large:
        rows = []
        for seed in range(given.rounds):
            # The order reverses each time, so that a machine whose speed drifts favours no way.
            found = {way: seconds(work, way, seed) for way in list(WAYS)[:: -1 if seed % 2 else 1]}
            rows.append([found[way] for way in WAYS])
        one, two, beside = np.median(rows, axis=0)
        print(f"{work.__name__}: {one:.1f} s on one core, {two:.1f} s on two: × {one / two:.2f}")
        print(f"Side by side, the machine does × {2 * one / beside:.2f} the work", flush=True)
