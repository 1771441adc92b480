"""Levels and coverage of the tests of groups: python -m benchmarks.groups [REPLICATIONS]"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from known_groups import FLAT, overlapping, two_groups
from srcframe import SRC, compare_groups


def permutation_tests(seed, **difference):
    warnings.simplefilter("ignore")
    tests = compare_groups(*two_groups(seed, **difference), model={"random_state": seed}).tests
    return dict(zip(tests.aspect, tests.p_value <= 0.05, strict=True)) | {
        "any, adjusted": tests.p_adjusted.min() <= 0.05
    }


def three_step(seed, effect):
    warnings.simplefilter("ignore")
    values, clusters, covariate, outcome = overlapping(seed, effect, effect)
    model = SRC(**FLAT).fit(values)
    raised = int(np.mean(model.labels_ == clusters) > 0.5)  # the cluster with the bump
    slope = model.results_.covariate_test(covariate, reference=1 - raised).iloc[0]
    mean = model.results_.outcome_test(outcome).iloc[raised]
    return {
        "largest probability": model.responsibilities_.max(axis=1).mean(),
        "covariate rejects": slope.p_overall <= 0.05,
        "outcome rejects": mean.p_overall <= 0.05,
        "slope covered": slope.lower <= effect <= slope.upper,
        "mean covered": mean.lower <= effect <= mean.upper,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replications", type=int, nargs="?", default=500)
    parser.add_argument("--only", choices=["permutation_tests", "three_step"])
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    count = given.replications
    for name, work, settings, replications in (
        ("No difference", permutation_tests, {}, count),
        ("Timing alone", permutation_tests, {"delay": 0.06}, count // 5),
        ("Size alone", permutation_tests, {"gain": 0.2}, count // 5),
        ("Shape alone", permutation_tests, {"bump": 0.15}, count // 5),
        ("Three steps, no effect", three_step, {"effect": 0.0}, count),
        ("Three steps, an effect of 1", three_step, {"effect": 1.0}, count),
    ):
        if given.only not in (None, work.__name__):
            continue
        rows = Parallel(given.n_jobs)(
            delayed(work)(seed, **settings) for seed in range(replications)
        )
        print(
            f"{name}, {replications} times:",
            pd.DataFrame(rows).mean().round(3).to_dict(),
            flush=True,
        )
