"""Accuracy with labels for all, half or a tenth of the subjects: python -m benchmarks.labels JOB"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from benchmarks.peers import on_one_grid, resized
from benchmarks.sets import add_set_arguments, chosen_sets, read_set
from srcframe import SRC
from srcframe.sklearn import CurveClassifier


def classify(curves, labels, time_scale):
    """Train on the first half, and test on the second."""
    from aeon.classification.convolution_based import MiniRocketClassifier
    from aeon.classification.distance_based import KNeighborsTimeSeriesClassifier

    order = np.arange(len(labels))
    if np.count_nonzero(labels[1:] != labels[:-1]) < len(set(labels)):  # sorted by class
        order = np.random.default_rng(0).permutation(order)
    train, test = np.split(order, [len(labels) // 2])
    # srcframe refuses a class of one. Its subjects in the test then count as wrong.
    ours = train[pd.Series(labels[train]).duplicated(keep=False)]
    model = CurveClassifier(time_scale=time_scale).fit(curves.take(ours), labels[ours])
    probabilities = model.predict_proba(curves.take(test))
    accuracy = np.mean(model.classes_[probabilities.argmax(axis=1)] == labels[test])
    rows = on_one_grid(curves, time_scale)
    long, short = resized(rows, max(rows.shape[2], 9)), resized(rows, min(rows.shape[2], 150))
    rocket = MiniRocketClassifier(random_state=0).fit(long[train], labels[train])
    nearest = KNeighborsTimeSeriesClassifier(distance="dtw").fit(short[train], labels[train])
    return {
        "srcframe": accuracy,
        "|confidence − accuracy|": abs(probabilities.max(axis=1).mean() - accuracy),
        "MiniRocket": rocket.score(long[test], labels[test]),
        "nearest under DTW": nearest.score(short[test], labels[test]),
    }


def a_tenth(curves, labels, time_scale):
    """The ARI of the other nine tenths, without and with labels for a random tenth."""
    is_known = np.random.default_rng(0).permutation(len(labels)) < len(labels) // 10
    model, found = SRC(len(set(labels)), time_scale=time_scale), {}
    for name, given in {"no labels": None, "a tenth": np.where(is_known, labels, None)}.items():
        clusters = model.fit(curves, labels=given).labels_
        found[name] = adjusted_rand_score(labels[~is_known], clusters[~is_known])
    return found


def forty(curves, labels, time_scale):
    """What `confusion()` claims from 40 curves, with true labels and with coin flips."""
    rng = np.random.default_rng(len(curves.times))
    train, test = np.split(rng.permutation(len(labels)), [min(40, len(labels) // 2)])
    model = SRC("auto", time_scale=time_scale)
    flipped = model.fit(curves.take(train), labels=rng.integers(2, size=len(train)))
    found = {"coin flips": flipped.results_.summary()["cross_validated_accuracy"]}
    train = train[pd.Series(labels[train]).duplicated(keep=False)]
    classes, test = np.unique(labels[train]), test[np.isin(labels[test], labels[train])][:60]
    summary = model.fit(curves.take(train), labels=labels[train]).results_.summary()
    claimed = summary["cross_validated_accuracy"]
    accuracy = np.mean(classes[model.predict(curves.take(test))] == labels[test])
    return found | {"claimed": claimed, "held out": accuracy, "|gap|": abs(claimed - accuracy)}


def measure(job, paths, most):
    warnings.simplefilter("ignore")
    return job(*read_set(paths, most))


if __name__ == "__main__":
    jobs = {"classify": classify, "tenth": a_tenth, "forty": forty}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=jobs)
    add_set_arguments(parser)
    given = parser.parse_args()
    sets = chosen_sets(given)
    rows = Parallel(-1)(
        delayed(measure)(jobs[given.job], paths, given.most) for paths in sets.values()
    )
    table = pd.DataFrame(rows, list(sets))
    table.loc["Mean"] = table.mean()
    print(table.round(3).to_string())
