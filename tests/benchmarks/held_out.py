"""Reconstruction of real curves: python -m benchmarks.held_out, from the tests folder.

Three in ten inner points of each public set are held back from a fit with default settings.
"""

import argparse
import warnings

import numpy as np

from benchmarks.tools import REAL_SETS, problem
from srcframe import SRC, Curves

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="chooses the hidden points")
    parser.add_argument("--sets", nargs="+", choices=REAL_SETS, default=REAL_SETS)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Set | Coverage of the 95% band | Error over that of straight lines |\n|---|---|---|")
    for name in given.sets:
        curves, truth, settings = problem(name, 0)
        table, names = curves.to_frame(), list(curves.coordinates)
        inner = table.subject.duplicated() & table.subject.duplicated(keep="last")
        hidden = inner & (np.random.default_rng(given.seed).uniform(size=len(table)) < 0.3)
        model = SRC(len(set(truth)), **settings).fit(Curves.from_frame(table[~hidden]))
        held, kept = (table[rows].groupby("subject", sort=False) for rows in (hidden, ~hidden))
        found = model.results_.reconstruct({id_: list(own.time) for id_, own in held}, noise=True)
        lines = [
            np.interp(own.time, *kept.get_group(id_)[["time", column]].to_numpy(float).T)
            for column in names
            for id_, own in held
        ]
        values = table.loc[hidden, names].to_numpy()
        ours = np.std(found.value.to_numpy().reshape(values.shape) - values, axis=0)
        theirs = np.std(np.concatenate(lines).reshape(len(names), -1).T - values, axis=0)
        covered = np.mean((found.lower < values.ravel()) & (values.ravel() < found.upper))
        print(f"| {name} | {covered:.1%} | {np.mean(ours / theirs):.2f} |", flush=True)
