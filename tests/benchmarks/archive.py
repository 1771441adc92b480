"""Default fits to folders of labelled sets: python -m benchmarks.archive [FOLDER ...], from tests.

Each set is fitted once, with its true number of clusters. `sets.py` has the layouts of the files.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from benchmarks.sets import find_sets, read_set, set_aside
from srcframe import SRC
from support import PUBLIC_DATA


def measure(paths):
    """The ARI, and the seconds of processor time."""
    warnings.simplefilter("ignore")
    curves, labels, time_scale = read_set(paths)
    model = SRC(len(set(labels)), time_scale=time_scale)
    start = time.process_time()
    model.fit(curves)
    return adjusted_rand_score(labels, model.labels_), time.process_time() - start


if __name__ == "__main__":
    folders = list(map(Path, sys.argv[1:])) or [PUBLIC_DATA / "archive", PUBLIC_DATA / "field"]
    sets = {name: paths for folder in folders for name, paths in find_sets(folder).items()}
    if not sets:
        sys.exit("There are no sets. Give a folder of UCR files, or of pairs of CSV files.")
    found = np.array(Parallel(-1)(map(delayed(measure), sets.values())))
    is_aside = np.isin(list(sets), set_aside(list(sets)))
    print("| Set | ARI | Seconds |\n|---|---|---|")
    for name, (score, seconds) in zip(sets, found, strict=True):
        print(f"| {name} | {score:.3f} | {seconds:.1f} |")
    for name, rows in {
        "All": found,
        "Set aside": found[is_aside],
        "Others": found[~is_aside],
    }.items():
        print(f"| {name}: {len(rows)} sets | {rows[:, 0].mean():.3f} | {rows[:, 1].sum():.0f} |")
