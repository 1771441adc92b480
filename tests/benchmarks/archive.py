"""Scores srcframe and its peers on labelled sets: python -m benchmarks.archive, from tests.

Each method is told the true number of clusters. Every finished fit is kept in the output folder,
so the same command resumes. `sets.py` has the layouts of the files.
"""

import argparse
import hashlib
import json
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from benchmarks import standings
from benchmarks.peers import PEERS, on_one_grid
from benchmarks.sets import add_set_arguments, chosen_sets, read_set
from srcframe import SRC
from support import ROOT

# Changes from srcframe's defaults. The others run only when `--methods` names them.
OURS = {
    "srcframe": {},
    "srcframe, views alone": {"views": "always"},
    "srcframe, no views": {"views": "none"},
    "srcframe, auto K": {"n_clusters": "auto"},
}


def code_of(method):
    """A digest of the code that a method runs, so that a resumed run never reuses a stale score."""
    if method in OURS:
        paths = [*ROOT.glob("srcframe/**/*.py"), *ROOT.glob("plugins/srcframe_plugins/*.py")]
        parts = [path.read_bytes() for path in sorted(paths)]
    else:
        parts = [version(name).encode() for name in ("scikit-learn", "tslearn", "aeon")]
        parts.append((ROOT / "tests" / "benchmarks" / "peers.py").read_bytes())
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


def measure(key, paths):
    """The key of a fit, with its ARI and its seconds of processor time on one thread."""
    warnings.simplefilter("ignore")
    curves, labels, time_scale = read_set(paths, key["most"])
    method, seed, n_clusters = key["method"], key["seed"], len(set(labels))
    rows = None if method in OURS else on_one_grid(curves, time_scale)
    with threadpool_limits(1):
        start = time.process_time()
        if method in OURS:
            settings = {"n_clusters": n_clusters, "time_scale": time_scale, "random_state": seed}
            found = SRC(**settings | OURS[method]).fit_predict(curves)
        else:
            found = PEERS[method](rows, n_clusters, seed)
        seconds = time.process_time() - start
    counts = {"classes": n_clusters, "clusters": len(set(found))}
    return key | counts | {"ari": adjusted_rand_score(labels, found), "seconds": seconds}


def scores(sets, methods, seeds, most, out, n_jobs):
    """A row for each set, method and seed, from `out` where it is there, and else measured."""
    out.mkdir(parents=True, exist_ok=True)
    journal, codes = out / "fits.jsonl", {method: code_of(method) for method in methods}
    lines = journal.read_text().splitlines() if journal.exists() else []
    rows = [json.loads(line) for line in lines if line.endswith("}")]  # one may have been cut short
    keys = [
        {"set": name, "bytes": sum(path.stat().st_size for path in paths), "most": most}
        | {"method": method, "code": codes[method], "seed": seed}
        for seed in range(seeds)
        for name, paths in sets.items()
        for method in methods
    ]

    def row_of(key):
        return next((row for row in rows if key.items() <= row.items()), None)

    jobs = [delayed(measure)(key, sets[key["set"]]) for key in keys if not row_of(key)]
    for row in Parallel(n_jobs, return_as="generator_unordered")(jobs):
        rows.append(row)
        with journal.open("a") as file:
            file.write("\n" + json.dumps(row))
    return pd.DataFrame(map(row_of, keys))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_set_arguments(parser)
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "archive")
    parser.add_argument(
        "--methods", nargs="+", choices=[*OURS, *PEERS], default=["srcframe", *PEERS]
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    fits = scores(
        chosen_sets(given), given.methods, given.seeds, given.most, given.out, given.n_jobs
    )
    print(standings.write(fits, given.out))
