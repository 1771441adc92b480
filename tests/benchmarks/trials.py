"""Measures the level for the subject: python -m benchmarks.trials PART, from the tests folder."""

import argparse
import runpy
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import t as student
from sklearn.metrics import adjusted_rand_score

from benchmarks.speed import in_new_process, peak_mebibytes
from known_subjects import mean_curve, subjects
from srcframe import SRC, Curves
from support import PUBLIC_DATA

DESIGNS = {
    "20 × 6": {"each": (6,) * 20},
    "10 × 15": {"each": (15,) * 10},
    "20 × 1 or 12": {"each": (1, 1, 12, 12) * 5},
    "16 × 5, 3 coordinates": {"n_coordinates": 3},
    "16 × 5, 12 coordinates": {"n_coordinates": 12},
}


def population(design, seed):
    """Curves without groups, and their mean as a function. A design may be a file's `trials`."""
    if isinstance(design, Path):
        case = runpy.run_path(str(design))["trials"](seed)
        labels = range(len(case["values"]))
        curves = Curves.from_arrays(case["values"], case["times"], case["subjects"], trial=labels)
        return curves, case["mean"]
    case = subjects(seed, **DESIGNS[design])
    return case.curves, lambda times: mean_curve(times, 0, case.values.shape[2]).ravel()


def bands(design, seed):
    (curves, mean), times = population(design, seed), np.linspace(0, 1, 51)
    table = SRC(1).fit(curves).results_.templates(times)
    return {"covered": table.lower.le(mean(times)).mul(table.upper.ge(mean(times))).mean()}


def none(design, seed):
    return {"one cluster": SRC("auto").fit(population(design, seed)[0]).n_clusters_ == 1}


def groups(design, seed):
    case = subjects(seed, n_groups=2, **DESIGNS[design])
    given, auto = (SRC(count).fit(case.curves) for count in (2, "auto"))
    return {
        "ARI": adjusted_rand_score(case.groups, given.labels_),
        "ARI of auto": adjusted_rand_score(case.groups, auto.labels_),
    }


def measure(part, design, seed):
    warnings.simplefilter("ignore")
    start = time.process_time()
    return {"design": str(design)} | part(design, seed) | {"seconds": time.process_time() - start}


def walking():
    """The band's mean width on real trials, beside Student's from the subjects' means."""
    table = pd.read_csv(PUBLIC_DATA / "studies" / "walking_speeds.csv")
    table["trial"] = table.condition + table.trial.astype(str)
    model = SRC(1).fit(Curves.from_frame(table, "subject", "stance", "vgrf", trial="trial"))
    band, means = model.results_.templates(), table.pivot_table("vgrf", "subject", "stance")
    width = 2 * student.ppf(0.975, len(means) - 1) * means.sem().mean()
    print(f"The band is {(band.upper - band.lower).mean():.3f} wide, and Student's {width:.3f}.")


def cost(n_subjects, n_trials):
    warnings.simplefilter("ignore")
    SRC(2).fit(subjects(0, n_groups=2).curves)
    curves = subjects(1, (n_trials,) * n_subjects, n_groups=2, points=100).curves
    start, before = time.process_time(), peak_mebibytes()
    SRC(2).fit(curves)
    return time.process_time() - start, peak_mebibytes(), peak_mebibytes() - before


if __name__ == "__main__":
    parts = {each.__name__: each for each in (bands, none, groups)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[*parts, "walking", "cost"])
    parser.add_argument("--source", type=Path, help="a file whose `trials` draws the population")
    parser.add_argument("--designs", type=int, nargs="+", default=range(len(DESIGNS)))
    parser.add_argument("--seeds", type=int, nargs=2, default=[100, 120], metavar=("FROM", "TO"))
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    if given.part == "walking":
        walking()
    elif given.part == "cost":
        for size in (20, 20), (20, 200), (200, 20):
            text = "{} subjects × {} trials: {:.1f} s, a peak of {:.0f} MiB, {:.0f} from this fit"
            print(text.format(*size, *in_new_process(cost, *size)), flush=True)
    else:
        for design in [given.source] if given.source else [[*DESIGNS][i] for i in given.designs]:
            jobs = (delayed(measure)(parts[given.part], design, s) for s in range(*given.seeds))
            table = pd.DataFrame(Parallel(given.n_jobs)(jobs))
            print(table.groupby("design").mean().round(3).to_string(), flush=True)
