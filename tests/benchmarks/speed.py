"""Times beside other tools: python -m benchmarks.speed [FOLDER ...], from the tests folder.

Each tool has a process of its own, with one thread. They take turns on each set, after a first
fit that is not timed. So a machine whose speed drifts treats them alike.
"""

import argparse
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from benchmarks import peers, tools
from benchmarks.sets import add_set_arguments, chosen_sets, read_set

TOOLS = ["srcframe", "KASBA", "k-Shape", "DTW k-means"]
SCENARIO_SEEDS = 15
_warm = set()


def new_process():
    return ProcessPoolExecutor(1, get_context("spawn"))


def in_new_process(work, *arguments):
    with new_process() as pool:
        return pool.submit(work, *arguments).result()


def peak_mebibytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2 ** (20 if sys.platform == "darwin" else 10)


def timed(fit, truth):
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        start = time.perf_counter()
        labels = fit()
        seconds = time.perf_counter() - start
    return {"seconds": seconds, "ARI": adjusted_rand_score(truth, labels), "MiB": peak_mebibytes()}


def on_a_set(tool, paths, most, seed):
    curves, truth, scale = read_set(paths, most)
    rows, count = peers.on_one_grid(curves, scale), len(set(truth))

    def fit(chosen, count):
        if tool == "srcframe":
            return tools.srcframe(curves.take(chosen), count, seed, {"time_scale": scale})
        return peers.PEERS[tool](rows[chosen], count, seed)

    # Some loops are compiled or loaded only for some kinds of curves.
    if (kind := rows.shape[1] > 1) not in _warm:
        _warm.add(kind)
        timed(lambda: fit(np.arange(len(truth))[:40], 2), truth[:40])
    return timed(lambda: fit(np.arange(len(truth)), count), truth)


def on_scenario_4(tool, seed):
    curves, truth, settings = tools.problem("scenario 4", seed)
    return timed(lambda: tools.TOOLS[tool](curves, len(set(truth)), seed, settings), truth)


def in_turns(work, names, problems):
    """A table of what `work(tool, *problem)` gives, by problem and tool."""
    found = {}
    with ExitStack() as stack:
        pools = {tool: stack.enter_context(new_process()) for tool in names}
        for key, problem in problems.items():
            for tool, pool in pools.items():
                found[key, tool] = pool.submit(work, tool, *problem).result()
            print(key, *(f"{found[key, tool]['seconds']:.2f}" for tool in names), flush=True)
    return pd.DataFrame(found).T


def report(table):
    summary = table.groupby(level=1, sort=False).agg(
        {"seconds": "sum", "ARI": "mean", "MiB": "max"}
    )
    seconds = table["seconds"].unstack()
    summary["srcframe's time over it"] = summary["seconds"]["srcframe"] / summary["seconds"]
    summary["median ratio"] = seconds.rdiv(seconds["srcframe"], axis=0).median()
    print(f"\n{summary.round(3).to_string()}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_set_arguments(parser)
    parser.add_argument("--tools", nargs="+", default=TOOLS[1:], choices=TOOLS[1:])
    given = parser.parse_args()
    # The first seed comes twice, and the first time only warms the tools.
    seeds = {"warming": (0,)} | {f"seed {seed}": (seed,) for seed in range(SCENARIO_SEEDS)}
    report(in_turns(on_scenario_4, ["srcframe", "DTW k-means"], seeds).drop("warming", level=0))
    sets = {name: (paths, given.most, 0) for name, paths in chosen_sets(given).items()}
    report(in_turns(on_a_set, ["srcframe", *given.tools], sets))
