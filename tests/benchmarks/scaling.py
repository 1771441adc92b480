"""Large cohorts and start-up: python -m benchmarks.scaling, from the tests folder."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.speed import in_new_process, peak_mebibytes
from srcframe import SRC
from support import ROOT, cohort

CASES = [(1000, 100, 1), (1000, 1000, 1), (10_000, 100, 1), (10_000, 100, 2)]
FIT = "from srcframe import SRC, simulate; SRC().fit(simulate(4).curves)"


def measure(n_subjects, n_points, n_jobs, seed):
    SRC(3).fit(cohort(30)[0])
    curves, groups = cohort(n_subjects, n_points, seed)
    start = time.perf_counter()
    labels = SRC(3, n_jobs=n_jobs, random_state=seed).fit_predict(curves)
    return time.perf_counter() - start, adjusted_rand_score(groups, labels), peak_mebibytes()


def timed(*arguments, **environment):
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, cwd=ROOT, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print("| Subjects | Points | Cores | Seconds | ARI | Peak MiB |\n|---|---|---|---|---|---|")
    times = []
    # The cases take turns, so that a machine whose speed drifts treats them alike.
    runs = np.array([[in_new_process(measure, *case, seed) for case in CASES] for seed in range(3)])
    for case, (seconds, score, memory) in zip(CASES, np.median(runs, axis=0), strict=True):
        times.append(seconds)
        cells = " | ".join(f"{number:,}" for number in case)
        print(f"| {cells} | {seconds:.1f} | {score:.3f} | {memory:.0f} |", flush=True)
    small, long, many, _ = times
    print(f"\nTen times the subjects: {many / small:.1f} times as long")
    print(f"Ten times the points: {long / small:.1f} times as long")
    print(f"--help: {np.median([timed('-m', 'srcframe', '--help') for _ in range(5)]):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (timed("-c", FIT, NUMBA_CACHE_DIR=cache) for _ in range(2))
    print(f"A new process and one fit: {cold:.1f} s with an empty cache, then {warm:.1f} s")
