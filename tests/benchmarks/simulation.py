"""Accuracy on the paper's simulation: python -m benchmarks.simulation, from the tests folder."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, SrcframeWarning, simulate
from support import PAPER, roughed_up

CASES = {
    **{f"scenario {s}": (s, PAPER, False) for s in (1, 2, 3, 4, "extreme")},
    "scenario 4, ragged with gaps and odd units": (4, PAPER, True),
    "scenario 4, default settings": (4, {}, False),
    "scenario extreme, default settings": ("extreme", {}, False),
}


def score(scenario, options, rough, seed):
    warnings.simplefilter("ignore", SrcframeWarning)
    truth = simulate(scenario, seed=seed)
    curves = roughed_up(truth, seed) if rough else truth.curves
    model = SRC(**options | {"random_state": seed}).fit(curves, truth.covariates)
    return adjusted_rand_score(truth.truth, model.labels_)


if __name__ == "__main__":
    print("| Case | Mean ARI, seeds 0 to 19 | Worst |\n|---|---|---|")
    for name, case in CASES.items():
        scores = Parallel(-1)(delayed(score)(*case, seed) for seed in range(20))
        print(f"| {name} | {np.mean(scores):.3f} | {min(scores):.2f} |", flush=True)
