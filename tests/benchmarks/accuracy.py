"""Accuracy on the public sets, with default settings: python -m benchmarks.accuracy, from tests."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from benchmarks.tools import REAL_SETS, TOOLS, problem

ENTRANTS = ("srcframe", "k-means", "DTW k-means")


def score(name, tool, seed):
    warnings.simplefilter("ignore")
    curves, truth, settings = problem(name, seed)
    return adjusted_rand_score(truth, TOOLS[tool](curves, len(set(truth)), seed, settings))


def row(name):
    jobs = (delayed(score)(name, tool, seed) for tool in ENTRANTS for seed in range(3))
    scores = np.reshape(Parallel(-1)(jobs), (len(ENTRANTS), -1))
    show(name, scores.mean(axis=1), f"{scores[0].min():.2f} to {scores[0].max():.2f}")
    return scores.mean(axis=1)


def show(name, means, spread=""):
    print("|", " | ".join([name, *(f"{mean:.2f}" for mean in means), spread]), "|", flush=True)


if __name__ == "__main__":
    print("| Set |", " | ".join(ENTRANTS), "| srcframe's seeds |\n|---|---|---|---|---|")
    show("Mean of the six", np.mean([row(name) for name in REAL_SETS], axis=0))
    row("kma90")
