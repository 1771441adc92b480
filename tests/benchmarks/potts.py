"""What neighbours add: python -m benchmarks.potts [SEEDS], from the tests folder.

The extreme scenario's two groups fill the two halves of a 10 × 10 lattice, with no covariate.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, SrcframeWarning, simulate
from support import PAPER

LATTICE = [(i, i + 1) for i in range(100) if i % 10 < 9] + [(i, i + 10) for i in range(90)]


def score(allocation, neighbours, seed):
    warnings.simplefilter("ignore", SrcframeWarning)
    truth = simulate("extreme", seed=seed)
    model = SRC(**PAPER, allocation=allocation, random_state=seed)
    return adjusted_rand_score(truth.truth, model.fit_predict(truth.curves, None, neighbours))


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
    print(f"| Allocation | Mean ARI, seeds 0 to {seeds[-1]} | Worst |\n|---|---|---|")
    for allocation, neighbours in (("constant", None), ("potts", LATTICE)):
        scores = Parallel(-1)(delayed(score)(allocation, neighbours, seed) for seed in seeds)
        print(f"| {allocation} | {np.mean(scores):.3f} | {min(scores):.2f} |", flush=True)
