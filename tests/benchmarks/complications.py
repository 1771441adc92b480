"""Accuracy under complications: python -m benchmarks.complications [SEEDS], from tests."""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from complications import CASES
from srcframe import SRC


def score(name, seed):
    """The ARI of the subjects that have a group, and whether the number of clusters is right."""
    warnings.simplefilter("ignore")
    curves, groups, settings = CASES[name](seed)
    model, grouped = SRC(**settings).fit(curves), groups >= 0
    is_right = model.n_clusters_ == len(set(groups[grouped]))
    return adjusted_rand_score(groups[grouped], model.labels_[grouped]), is_right


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
    print("| Case | Mean ARI | Right K |\n|---|---|---|")
    for name in CASES:
        scores, right = np.transpose(Parallel(-1)(delayed(score)(name, seed) for seed in seeds))
        chosen = f"{right.sum():.0f} of {len(seeds)}" if "K is chosen" in name else ""
        print(f"| {name} | {scores.mean():.2f} | {chosen} |", flush=True)
