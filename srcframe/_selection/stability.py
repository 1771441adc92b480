"""How well a partition survives a fresh search on a part of the subjects."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from srcframe._arrays import Floats, Ints

# Two thirds stay, about as many distinct subjects as a bootstrap sample has.
_FOLDS = 3


@dataclass(frozen=True, eq=False)
class Stability:
    clusters: Floats
    """(K,): the mean Jaccard index of each cluster with its match."""
    subjects: Floats
    """(N,): the fraction of its resamples in which each subject stayed with its cluster."""


def resamples(subjects: Ints, count: int, seed: int) -> list[Ints]:
    """Draw subsets that each leave out a third; three in a row leave out everyone once."""
    rng = np.random.default_rng([seed, 0])
    folds = [rng.permutation(len(subjects)) % _FOLDS for _ in range(0, count, _FOLDS)]
    return [subjects[folds[r // _FOLDS] != r % _FOLDS] for r in range(count)]


def stability(labels: Ints, n_clusters: int, chosen: list[Ints], found: list[Ints]) -> Stability:
    """Compare the resamples' labels with the fit's. NaN marks what no resample held."""
    jaccards, held = np.zeros((2, n_clusters))
    stayed, drawn = np.zeros((2, len(labels)))
    for subjects, theirs in zip(chosen, found, strict=True):
        # The views give no label to a curve that is too short for them.
        subjects, theirs = subjects[theirs >= 0], theirs[theirs >= 0]
        both = np.zeros((n_clusters, n_clusters))
        np.add.at(both, (labels[subjects], theirs), 1)
        sizes = both.sum(axis=1)
        overlap = both / np.maximum(sizes[:, None] + both.sum(axis=0) - both, 1)
        ours, match = linear_sum_assignment(overlap, maximize=True)
        jaccards += overlap[ours, match]
        held += sizes > 0
        stayed[subjects] += match[labels[subjects]] == theirs
        drawn[subjects] += 1
    with np.errstate(invalid="ignore"):
        return Stability(jaccards / held, stayed / drawn)
