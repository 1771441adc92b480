"""Where users wait, beside another release: python -m benchmarks.waits PYTHON, from tests/.

PYTHON is the interpreter of an environment that has the other release. The two take turns, and
each figure is a median. Every fit has one thread and follows a first one that is not timed. `warm`
and `cold` are the quick start, with and without compiled code. `auto` needs no other release.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

TESTS = Path(__file__).parents[1]
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": ""}


def bumps(n_subjects, n_points, n_coordinates):
    """Three groups of warped bumps. Coordinates beyond the second only wander."""
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, n_points)
    waves = np.sin(np.pi * np.outer(np.arange(1, 5), grid))
    warped = grid + rng.normal(0, 0.03, (n_subjects, 2)) @ waves[:2]
    values = (rng.normal(0, 0.1, (n_subjects, n_coordinates, 4)) @ waves).transpose(0, 2, 1)
    for a in range(min(n_coordinates, 2)):
        heights = (np.arange(n_subjects)[:, None] + a) % 3 - 1
        values[:, :, a] += np.exp(-(((warped - 0.3) / 0.08) ** 2))
        values[:, :, a] += heights * np.exp(-(((warped - 0.7) / 0.08) ** 2))
    return values + rng.normal(0, 0.05, values.shape)


FITS = {
    "long": (40, 5000, 1),
    "wide": (60, 50, 30),
    "many": (10_000, 100, 2),
}
WAITS = [*FITS, "warm", "cold"]


def fit_here(name):
    from srcframe import SRC
    from support import cohort

    warnings.simplefilter("ignore")
    shape = FITS[name]
    SRC(3).fit(bumps(30, 40, min(shape[2], 2)))
    curves = cohort(*shape[:2])[0] if name == "many" else bumps(*shape)
    start = time.perf_counter()
    SRC(3).fit(curves)
    print(time.perf_counter() - start)


def run(python, *arguments, **environment):
    options = {"env": os.environ | ONE_THREAD | environment, "cwd": TESTS, "text": True}
    return subprocess.run([python, *arguments], check=True, capture_output=True, **options).stdout


def quick_start(python, is_cold):
    with tempfile.TemporaryDirectory() as folder:
        cache, start = (
            {"NUMBA_CACHE_DIR": f"{folder}/cache"} if is_cold else {},
            time.perf_counter(),
        )
        spec = TESTS.parent / "specs" / "quickstart.yaml"
        run(python, "-m", "srcframe", "run", spec, "--out", f"{folder}/out", **cache)
        return time.perf_counter() - start


def automatic_over_eight():
    """The time for `n_clusters="auto"` over that for eight clusters, on each of some sets."""
    from benchmarks.tools import REAL_SETS, problem
    from srcframe import SRC

    warnings.simplefilter("ignore")
    SRC(2).fit(bumps(30, 40, 1))
    for name in ("scenario 4", *REAL_SETS):
        curves, _, settings = problem(name, 0)
        seconds = []
        for count in (8, "auto", list(range(1, 9))):
            start = time.perf_counter()
            SRC(count, time_scale=settings.get("time_scale", "common")).fit(curves)
            seconds.append(time.perf_counter() - start)
        eight, automatic, listed = seconds
        print(
            f"{name}: {eight:.1f} s; auto × {automatic / eight:.1f}; 1 to 8 × {listed / eight:.1f}"
        )


def seconds_for(python, wait):
    if wait in FITS:
        return float(run(python, "-c", f"from benchmarks.waits import *; fit_here({wait!r})"))
    return quick_start(python, is_cold=wait == "cold")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("--only", nargs="+", choices=[*WAITS, "auto"], default=[*WAITS, "auto"])
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    pythons = given.python, sys.executable
    for python in pythons:
        quick_start(python, is_cold=False)
    for wait in (each for each in WAITS if each in given.only):
        rounds = [[seconds_for(python, wait) for python in pythons] for _ in range(given.rounds)]
        other, ours = np.median(rounds, axis=0)
        print(f"| {wait} | {other:.1f} | {ours:.1f} | {ours / other:.2f} |", flush=True)
    if "auto" in given.only:
        automatic_over_eight()
