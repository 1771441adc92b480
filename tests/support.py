"""Settings and data that tests and benchmarks share."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from srcframe import Curves

ROOT = Path(__file__).parents[1]
PUBLIC_DATA = ROOT.parent / "shared" / "data"
PAPER = yaml.safe_load((ROOT / "specs" / "paper.yaml").read_text(encoding="utf-8"))["model"]


def public_set(name):
    """The curves, and the table of subjects in the same order."""
    curves = Curves.from_frame(pd.read_csv(PUBLIC_DATA / f"{name}_curves.csv"))
    subjects = pd.read_csv(PUBLIC_DATA / f"{name}_subjects.csv", index_col="subject")
    return curves, subjects.loc[list(curves.ids)]


def as_array(simulation):
    return simulation.curves.values.reshape(len(simulation.curves), len(simulation.grid), -1)


def roughed_up(simulation, seed):
    """40 to 100 points a subject, a tenth of the values missing, and wildly different units."""
    rng, n = np.random.default_rng(seed), len(simulation.grid)
    values, times = [], []
    for curve in as_array(simulation):
        kept = np.sort(rng.choice(n, rng.integers(40, n + 1), replace=False))
        gaps = rng.uniform(size=(len(kept), 2)) < 0.1
        values.append(np.where(gaps, np.nan, curve[kept] * [1e-6, 1e7] + [0, 3e9]))
        times.append(1.7e9 + 86_400 * simulation.grid[kept])
    return Curves.from_arrays(values, times, simulation.curves.ids)
