"""Settings and data that tests and benchmarks share."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from srcframe import Curves

ROOT = Path(__file__).parents[1]
PUBLIC_DATA = Path(os.environ.get("SRCFRAME_DATA", ROOT.parent / "shared" / "data"))
PAPER = yaml.safe_load((ROOT / "specs" / "paper.yaml").read_text(encoding="utf-8"))["model"]


def public_set(name):
    """The curves, and the table of subjects in the same order."""
    curves = Curves.from_frame(pd.read_csv(PUBLIC_DATA / f"{name}_curves.csv"))
    subjects = pd.read_csv(PUBLIC_DATA / f"{name}_subjects.csv", index_col="subject")
    return curves, subjects.loc[list(curves.ids)]


def as_array(simulation):
    return simulation.curves.values.reshape(len(simulation.curves), len(simulation.grid), -1)


def cohort(n_subjects, n_points=100, seed=0):
    """Three groups of warped, noisy planar loops, each on a grid of its own; and their groups."""
    rng = np.random.default_rng(seed)
    groups = np.arange(n_subjects) % 3
    times = np.sort(rng.uniform(size=(n_subjects, n_points)))
    waves = np.sin(np.pi * times[..., None] * np.arange(1, 7))
    warped = times + np.einsum("ntj,nj->nt", waves[..., :2], rng.normal(0, 0.04, (n_subjects, 2)))
    phase, kink = 2 * np.pi * warped, 0.3 * (groups[:, None] - 1)
    means = np.stack([np.sin(phase) + kink * np.sin(3 * phase), np.cos(phase + kink)], axis=-1)
    own = waves @ (rng.normal(0, 0.15, (n_subjects, 6, 2)) / np.arange(1, 7)[:, None])
    values = means + own + rng.normal(0, 0.05, means.shape)
    return Curves.from_arrays(list(values), list(times)), groups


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
