"""Where users wait, beside another release: python -m benchmarks.waits PYTHON, from tests/.

PYTHON is the interpreter of an environment that has the other release. The two take turns, and
each figure is a median. Every fit has one thread and follows a first one that is not timed.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

ROUNDS = 3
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
    "40 curves of 5,000 points": (3, (40, 5000, 1)),
    "60 curves of 30 coordinates": (3, (60, 50, 30)),
}


def fit_here(name):
    from srcframe import SRC

    warnings.simplefilter("ignore")
    count, shape = FITS[name]
    SRC(count).fit(bumps(30, 40, min(shape[2], 2)))
    values, start = bumps(*shape), time.perf_counter()
    SRC(count).fit(values)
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


def main(other):
    pythons = other, sys.executable
    for python in pythons:
        quick_start(python, is_cold=False)
    measures = {
        name: lambda python, name=name: float(run(python, "-m", "benchmarks.waits", name))
        for name in FITS
    }
    measures["The quick start, from a warm cache"] = lambda python: quick_start(python, False)
    measures["The quick start, with nothing compiled"] = lambda python: quick_start(python, True)
    for name, measure in measures.items():
        before, now = np.median([list(map(measure, pythons)) for _ in range(ROUNDS)], axis=0)
        print(f"| {name} | {before:.1f} | {now:.1f} | {now / before:.2f} |", flush=True)
    automatic_over_eight()


if __name__ == "__main__":
    (argument,) = sys.argv[1:]
    fit_here(argument) if argument in FITS else main(argument)
