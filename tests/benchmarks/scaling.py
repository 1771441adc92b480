"""Large cohorts, two cores and start-up: python -m benchmarks.scaling, from the tests folder."""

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


def measure(n_subjects, n_points, n_jobs):
    SRC(3).fit(cohort(30)[0])
    seconds, scores = [], []
    for seed in range(3):
        curves, groups = cohort(n_subjects, n_points, seed)
        start = time.perf_counter()
        labels = SRC(3, n_jobs=n_jobs, random_state=seed).fit_predict(curves)
        seconds.append(time.perf_counter() - start)
        scores.append(adjusted_rand_score(groups, labels))
    return np.median(seconds), np.mean(scores), peak_mebibytes()


def timed(*arguments, **environment):
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, cwd=ROOT, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print("| Subjects | Points | Cores | Seconds | ARI | Peak MiB |\n|---|---|---|---|---|---|")
    times = []
    for case in CASES:
        seconds, score, memory = in_new_process(measure, *case)
        times.append(seconds)
        cells = " | ".join(f"{number:,}" for number in case)
        print(f"| {cells} | {seconds:.1f} | {score:.3f} | {memory:.0f} |", flush=True)
    small, long, many, shared = times
    print(f"\nTen times the subjects: {many / small:.1f} times as long")
    print(f"Ten times the points: {long / small:.1f} times as long")
    print(f"Two cores: {many / shared:.2f} times as fast")
    print(f"--help: {np.median([timed('-m', 'srcframe', '--help') for _ in range(5)]):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (timed("-c", FIT, NUMBA_CACHE_DIR=cache) for _ in range(2))
    print(f"A new process and one fit: {cold:.1f} s with an empty cache, then {warm:.1f} s")
