"""Two cores against one, on 10,000 subjects: python -m benchmarks.cores, from the tests folder.

The cores of a virtual machine share their hardware, so a second one may not double anything.
Two one-core fits in separate processes, side by side, show what the machine has to give.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.scaling import measure
from benchmarks.speed import in_new_process

ROUNDS, SEEDS = 4, 3
# The `n_jobs` of each fit that runs at one time.
WAYS = {"one core": [1], "two cores": [2], "side by side": [1, 1]}


def seconds(way, seed):
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(in_new_process, measure, 10_000, 100, n, seed) for n in WAYS[way]]
    return np.mean([run.result()[0] for run in runs])


def summary(ratios):
    low, middle, high = np.quantile(ratios, [0, 0.5, 1])
    return f"median {middle:.2f}, from {low:.2f} to {high:.2f}"


if __name__ == "__main__":
    print(f"| Seed | {' | '.join(f'{way}, s' for way in WAYS)} |\n|---|---|---|---|")
    rows = []
    for turn, seed in enumerate(list(range(SEEDS)) * ROUNDS):
        # The order reverses each time, so that a machine whose speed drifts favours no way.
        found = {way: seconds(way, seed) for way in list(WAYS)[:: -1 if turn % 2 else 1]}
        rows.append([found[way] for way in WAYS])
        print(f"| {seed} | {' | '.join(f'{time:.1f}' for time in rows[-1])} |", flush=True)
    one, two, beside = np.transpose(rows)
    print(f"\nTwo cores over one, by their median times: {np.median(one) / np.median(two):.2f}")
    print(f"Two cores over one, run by run: {summary(one / two)}")
    print(f"Side by side over one core, in work done: {summary(2 * one / beside)}")
