"""Whether the probabilities are honest on real sets: python -m benchmarks.certainty, from tests.

For each seed, a set is fitted whole and again on a random two thirds of its subjects.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, roc_auc_score
from sklearn.metrics.cluster import contingency_matrix

from benchmarks.sets import add_set_arguments, chosen_sets, read_set
from srcframe import SRC

SURE, LEAST_ARI = 0.9, 0.3


def agree(first, second):
    """Which subjects lie in the matching cluster, when the clusters are matched one to one."""
    first, second = (np.unique(labels, return_inverse=True)[1] for labels in (first, second))
    table = contingency_matrix(first, second)
    matched = np.zeros(table.shape, dtype=bool)
    matched[linear_sum_assignment(table, maximize=True)] = True
    return matched[first, second]


def measure(name, paths, most, seed):
    warnings.simplefilter("ignore")
    curves, labels, time_scale = read_set(paths, most)
    settings = {"n_clusters": len(set(labels)), "time_scale": time_scale, "random_state": seed}
    model = SRC(**settings).fit(curves)
    kept = np.sort(np.random.default_rng(seed).permutation(len(labels))[: 2 * len(labels) // 3])
    stayed = agree(model.labels_[kept], SRC(**settings).fit_predict(curves.take(kept)))
    certainty, is_right = model.responsibilities_.max(axis=1), agree(model.labels_, labels)
    is_sure = certainty[kept] >= SURE
    return {
        "set": name,
        "by_views": model.results_.summary()["decided_by"] == "views",
        "ari": adjusted_rand_score(labels, model.labels_),
        "auc": np.nan if is_right.all() else roc_auc_score(is_right, certainty),
        "probability": certainty.mean(),
        "right": is_right.mean(),
        "refitted": len(kept),
        "sure": is_sure.sum(),
        "sure_and_stayed": (stayed & is_sure).sum(),
        "moved_from_1.000": (~stayed & (certainty[kept] >= 0.9995)).sum(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_set_arguments(parser)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    jobs = (
        delayed(measure)(name, paths, given.most, seed)
        for name, paths in chosen_sets(given).items()
        for seed in range(given.seeds)
    )
    sets = pd.DataFrame(Parallel(given.n_jobs)(jobs)).groupby("set").mean()
    totals, good = sets.sum(), sets[sets.ari > LEAST_ARI].auc.dropna()
    print(sets.round(3).to_string())
    print(f"Mean probability {sets.probability.mean():.3f}; rightly placed {sets.right.mean():.3f}")
    print(f"Given {SURE} or more: {totals.sure / totals.refitted:.3f} of the subjects")
    print(f"Of those, kept their cluster: {totals.sure_and_stayed / totals.sure:.3f}")
    print(f"The same as a mean over the sets: {(sets.sure_and_stayed / sets.sure).mean():.3f}")
    print(f"Shown 1.000, and moved: {totals['moved_from_1.000'] / totals.refitted:.3f} of all")
    print(f"Mean AUC on the {len(good)} sets with an ARI above {LEAST_ARI}: {good.mean():.3f}")
