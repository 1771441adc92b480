"""Large cohorts: python -m benchmarks.scaling [SEEDS], from the tests folder."""

import sys
import time

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.speed import in_new_process, peak_mebibytes
from srcframe import SRC
from support import cohort

CASES = [(1000, 100, 1), (1000, 1000, 1), (10_000, 100, 1)]


def measure(n_subjects, n_points, n_jobs, seed):
    SRC(3).fit(cohort(30)[0])
    curves, groups = cohort(n_subjects, n_points, seed)
    start = time.perf_counter()
    labels = SRC(3, n_jobs=n_jobs, random_state=seed).fit_predict(curves)
    return time.perf_counter() - start, adjusted_rand_score(groups, labels), peak_mebibytes()


if __name__ == "__main__":
    print("| Subjects | Points | Cores | Seconds | ARI | Peak MiB |\n|---|---|---|---|---|---|")
    times, memories = [], []
    # The cases take turns, so that a machine whose speed drifts treats them alike.
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
    runs = np.array([[in_new_process(measure, *case, seed) for case in CASES] for seed in seeds])
    for case, (seconds, score, memory) in zip(CASES, np.median(runs, axis=0), strict=True):
        times.append(seconds)
        memories.append(memory)
        cells = " | ".join(f"{number:,}" for number in case)
        print(f"| {cells} | {seconds:.1f} | {score:.3f} | {memory:.0f} |", flush=True)
    small, long, many = times
    print(f"\nTen times the subjects: {many / small:.1f} times as long")
    print(f"Ten times the points: {long / small:.1f} times as long")
    print(f"Memory: × {memories[2] / memories[0]:.1f}, and × {memories[1] / memories[0]:.1f}")
