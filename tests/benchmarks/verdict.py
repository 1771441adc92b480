"""Measures `auto`, the verdict, rare groups and `cluster_by`: python -m benchmarks.verdict PART."""

import argparse
import runpy
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import known_populations
import known_warps
from benchmarks.sets import add_set_arguments, chosen_sets, read_set
from srcframe import SRC, Curves


def timed(curves, **settings):
    start = time.process_time()
    return SRC(**settings).fit(curves), time.process_time() - start


def with_auto(curves, **settings):
    """The fit under `auto`, with its seconds and those of a fit at the number that it chose."""
    model, seconds = timed(curves, n_clusters="auto", **settings)
    _, given = timed(curves, n_clusters=model.n_clusters_, **settings)
    return model, {"chosen": model.n_clusters_, "auto_seconds": seconds, "given_seconds": given}


def without_groups(make, seed):
    case = make(seed)
    curves = Curves.from_arrays(case["values"], case["times"]) if isinstance(case, dict) else case
    model, row = with_auto(curves)
    verdict = SRC(3).fit(curves).results_.summary()["verdict"]
    return row | {
        "answers_one": model.n_clusters_ == 1,
        "three_unsupported": verdict == "unsupported",
        "has_alternative": model.results_.alternatives().shape[1] > 1,
    }


def labelled(paths, seed):
    curves, labels, time_scale = read_set(paths)
    settings = {"time_scale": time_scale, "random_state": seed}
    given, (auto, row) = (
        SRC(len(set(labels)), **settings).fit(curves),
        with_auto(curves, **settings),
    )
    row |= {"classes": given.n_clusters_}
    for name, model in ("given", given), ("auto", auto):
        others = model.results_.alternatives().iloc[:, 1:].fillna(-1).to_numpy(int).T
        scores = [adjusted_rand_score(labels, each) for each in (model.labels_, *others)]
        row |= {f"{name}_ari": scores[0], f"{name}_best_of_three": max(scores)}
    return row


def rare(paths, add, seed):
    values = add(as_array(paths)[:120, :, 0], seed)
    labels = SRC("auto").fit_predict(values["values"] if isinstance(values, dict) else values)
    own = np.flatnonzero(labels == labels[-1])
    return {"is_a_cluster": own.tolist() == [*range(len(labels) - 4, len(labels))]}


def aspects(make, seed):
    case = make(seed)
    curves, groups = (case["values"], case) if isinstance(case, dict) else case
    row = {
        aspect: adjusted_rand_score(groups[aspect], SRC(2, cluster_by=aspect).fit_predict(curves))
        for aspect in ("shape", "size", "timing")
    }
    model = SRC(2).fit(curves)
    found = [model.labels_, *model.results_.alternatives().iloc[:, 1:].to_numpy(int).T]
    hits = [max(adjusted_rand_score(groups[aspect], each) for each in found) for aspect in row]
    return row | {"all_three_found": min(hits) >= 0.9}


def as_array(paths):
    """The curves (N, n, D) of a set, or None if they differ in length or have gaps."""
    curves = read_set(paths)[0]
    if np.ptp(np.diff(curves.offsets)) or np.isnan(curves.values).any():
        return None
    return curves.values.reshape(len(curves), -1, curves.values.shape[1])


def twin(paths, seed):
    return known_populations.gaussian_twin(as_array(paths), seed)


def tasks_of(given):
    """For each name, a function from a seed to a row."""
    source = {name: each for path in given.source for name, each in runpy.run_path(path).items()}
    if given.part == "none":
        own = {"ONE_GROUP": known_populations.WITHOUT_GROUPS, "CASES": known_warps.CASES}
        source = source or own
        cases = source.get("ONE_GROUP", {}) | source.get("CASES", {})
        return {
            name: partial(without_groups, make)
            for name, make in cases.items()
            if name.replace(" ", "_") != "two_groups"
        }
    if given.part == "aspects":
        return {"aspects": partial(aspects, source.get("two_ways", known_populations.crossed))}
    sets = chosen_sets(given)
    if given.part == "sets":
        return {name: partial(labelled, paths) for name, paths in sets.items()}
    even = {name: (paths, x) for name, paths in sets.items() if (x := as_array(paths)) is not None}
    if given.part == "twins":
        return {name: partial(without_groups, partial(twin, p)) for name, (p, _) in even.items()}
    add = source.get("with_rare_group", known_populations.with_rare_group)
    return {name: partial(rare, p, add) for name, (p, x) in even.items() if x.shape[2] == 1}


def measure(name, task, seed):
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for views in "always", "none":  # so that no timed fit loads compiled code
            SRC(2, views=views, max_iter=2).fit(known_populations.blends(0, 20)[:, ::4])
        return {"name": name} | task(seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["none", "twins", "sets", "rare", "aspects"])
    add_set_arguments(parser)
    parser.add_argument("--source", type=Path, nargs="+", default=[], help="files of other cases")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    jobs = (
        delayed(measure)(*each, seed) for each in tasks_of(given).items() for seed in given.seeds
    )
    table = pd.DataFrame(Parallel(given.n_jobs)(jobs)).set_index("name")
    print(table.groupby("name", sort=False).mean().round(2).to_string())
    parts = {"all": table}
    if given.part == "sets":
        table["above_one"], is_good, is_few = (
            table["chosen"] > 1,
            table["given_ari"] > 0.5,
            table["classes"] <= 8,
        )
        parts |= {
            "ARI > 0.5": table[is_good],
            "≤ 8 classes": table[is_few],
            "both": table[is_good & is_few],
        }
    means = {f"{name} ({len(rows)})": rows.mean() for name, rows in parts.items()}
    print(pd.DataFrame(means).round(3).to_string())
