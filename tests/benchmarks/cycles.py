"""Measures the cutting of recordings into cycles: python -m benchmarks.cycles PART."""

import argparse
import runpy
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import known_cycles
from known_cycles import as_curves, scores, spans
from srcframe import SRC, Curves, InputError


def with_clocks(made):
    """Recordings of another source have only `starts`. A long cycle there ends in a pause."""
    clocks = []
    for starts in made["starts"]:
        usual = np.median(np.diff(starts))
        knots = np.r_[starts[0] - 2 * usual, starts, starts[-1] + 2 * usual]
        turns = np.r_[-2, np.arange(len(starts)), len(starts) + 1]
        for k in np.flatnonzero(np.diff(starts) > 1.5 * usual):
            knots = np.r_[knots, starts[k] + 0.8 * usual, starts[k + 1] - 0.2 * usual]
            turns = np.r_[turns, k + 0.8, k + 0.8]
        clocks.append((np.sort(knots), np.sort(turns)))
    return made | {"clocks": clocks}


def cases(given):
    if given.source is None:
        return known_cycles.CASES
    make = runpy.run_path(given.source)["recordings"]
    return {"recordings": lambda seed: with_clocks(make(seed))}


def cuts(given):
    """How many cycles are found, and how far their cuts lie from one phase."""
    for name, make in cases(given).items():
        made = [make(seed) for seed in given.seeds]
        table = pd.DataFrame([scores(each, as_curves(each).split_cycles()) for each in made])
        errors, total = 100 * np.concatenate(table["errors"]), table["complete"].sum()
        yield {
            "case": name,
            "cycles": total,
            "found %": 100 * table["found"].sum() / total,
            "false": table["false"].sum(),
            "phase %": 100 * table["phase"].median(),
            "within 3 %": 100 * np.mean(errors <= 3),
            "worst %": errors.max(),
        }


def groups(given):
    """Whether a fit to the cycles recovers the two groups."""
    make = cases(given).get("recordings", lambda seed: known_cycles.walkers(seed, n=12))
    for seed in given.seeds:
        made = make(seed)
        cycles, row = as_curves(made).split_cycles(), {"seed": seed}
        for count in (2, "auto"):
            labels = SRC(count).fit(cycles).labels_
            row[f"ARI, {count}"] = adjusted_rand_score(made["labels"], labels)
        yield row


def none(given):
    """How often cycles are found in one signal that has none, and in a set of six."""
    for name, make in known_cycles.WITHOUT_CYCLES.items():
        row = {"case": name, "signals": 6 * len(given.seeds), "alone": 0, "in sets": 0}
        for seed in given.seeds:
            rng = np.random.default_rng(seed)
            curves = Curves.from_arrays([make(rng, n) for n in (100, 100, 300, 300, 2000, 2000)])
            for key, chosen in [*(("alone", curves[[i]]) for i in range(6)), ("in sets", curves)]:
                with suppress(InputError):
                    chosen.split_cycles()
                    row[key] += 1
        yield row


def walks(given):
    """Counts in a file of real forces, beside those between plain crossings of a threshold."""
    curves = Curves.from_frame(pd.read_csv(given.file))
    found = spans(curves.split_cycles()), spans(curves.split_cycles(threshold=given.threshold))
    for i, (own, other) in enumerate(zip(*found, strict=True)):
        above = curves[[i]].values[:, 0] > given.threshold
        yield {
            "subject": curves.ids[i],
            "by shape": len(own),
            "by threshold": len(other),
            "between crossings": np.sum(above[1:] & ~above[:-1]) - 1,
            "median distance, ms": 1000 * np.median(np.abs(own[:, :1] - other[:, 0]).min(axis=1)),
        }


def hour(given):
    """The CPU time for one recording at 100 Hz."""
    for shape in (known_cycles.force, known_cycles.sensors):
        for seconds in (360.0, 3600.0):
            made = known_cycles.walkers(given.seeds[0], shape, n=1, seconds=seconds)
            curves, start = as_curves(made), time.process_time()
            cycles = curves.split_cycles()
            row = {"case": shape.__name__, "seconds": seconds, "CPU": time.process_time() - start}
            yield row | {key: scores(made, cycles)[key] for key in ("complete", "found", "false")}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cuts, groups, none, walks, hour)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--source", type=Path, help="a file with another function `recordings`")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(100, 120))
    parser.add_argument("--file", type=Path, help="for walks: a table of subject, time and force")
    parser.add_argument("--threshold", type=float, default=50.0)
    given = parser.parse_args()
    if given.part == "walks" and given.file is None:
        parser.error("walks needs --file")
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        print(pd.DataFrame(parts[given.part](given)).round(2).to_string(index=False))
