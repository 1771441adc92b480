"""Scores warps and templates against a known truth: python -m benchmarks.registration, from tests.

srcframe runs at its defaults, beside scikit-fda, fdasrsf and no alignment. The peers are given
the true groups, and curves smoothed by cross-validated splines. Each case also gets a picture.
"""

import argparse
import contextlib
import io
import runpy
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from scipy.interpolate import make_smoothing_spline
from threadpoolctl import threadpool_limits

import known_warps
from benchmarks.sets import find_sets, read_set
from support import PUBLIC_DATA, ROOT

REAL_CURVES = 20


def srcframe(case):
    return known_warps.registration_of(known_warps.fit(case), case)


def smoothed(case):
    """A grid, and each curve smoothed on it. A curve is constant beyond its own times."""
    grid = np.linspace(0, 1, max(101, *map(len, case["times"])))
    curves = []
    for times, values in zip(case["times"], case["values"], strict=True):
        # SciPy's search for the penalty suits times that are about 1 apart.
        rate = len(times) / np.ptp(times)
        spline = make_smoothing_spline(rate * times, values)
        curves.append(spline(rate * grid.clip(times[0], times[-1])))
    return grid, np.array(curves)


def by_group(align):
    """A method from a function that gives the aligned curves and the inverse warps of one group."""

    def method(case):
        (grid, curves), groups = case["smoothed"], case["groups"]
        aligned, inverses = np.empty((2, *curves.shape))
        for group in np.unique(groups):
            aligned[groups == group], inverses[groups == group] = align(
                grid, curves[groups == group]
            )
        warps = [np.interp(*each, grid) for each in zip(case["times"], inverses, strict=True)]
        return warps, lambda t, group: np.interp(t, grid, aligned[groups == group].mean(axis=0))

    return method


def scikit_fda(grid, curves):
    from skfda import FDataGrid
    from skfda.preprocessing.registration import FisherRaoElasticRegistration

    registration = FisherRaoElasticRegistration()
    aligned = registration.fit_transform(FDataGrid(curves, grid))
    return aligned(grid)[..., 0], registration.warping_(grid)[..., 0]


def fdasrsf(grid, curves):
    from fdasrsf import fdawarp

    found = fdawarp(np.ascontiguousarray(curves.T), grid)
    with contextlib.redirect_stdout(io.StringIO()):
        found.srsf_align(parallel=False)
    return found.fn.T, found.gam.T


METHODS = {
    "srcframe": srcframe,
    "scikit-fda": by_group(scikit_fda),
    "fdasrsf": by_group(fdasrsf),
    "none": by_group(lambda grid, curves: (curves, np.broadcast_to(grid, curves.shape))),
}


def real_cases(skip):
    """Designs around one curve of each of 20 public sets, under both kinds of warp."""
    cases = {}
    for name, paths in find_sets(PUBLIC_DATA / "archive").items():
        curves = read_set(paths)[0]
        curve = curves.values[curves.offsets[skip] : curves.offsets[skip + 1], 0]
        # A template that is mostly noise has no shape for a warp to act on.
        is_shape = np.corrcoef(curve[1:], curve[:-1])[0, 1] > 0.9
        if is_shape and len(curve) >= 60 and len(cases) < 2 * REAL_CURVES:
            cases[f"{name}, smooth"] = known_warps.around(curve, known_warps.GENTLE)
            cases[f"{name}, strong"] = known_warps.around(curve, known_warps.STRONG)
    return cases


def draw(case, found, path):
    """For each method, the aligned curves with its template, and the true one in the same times."""
    figure = Figure((3.6 * len(found), 3), layout="constrained")
    for axes, (name, (warps, template)) in zip(
        figure.subplots(1, len(found), sharey=True, squeeze=False)[0], found.items(), strict=True
    ):
        for warp, values in zip(warps, case["values"], strict=True):
            axes.plot(warp, values, color="0.7", linewidth=0.5)
        for group in np.unique(case["groups"]):
            members = np.flatnonzero(case["groups"] == group)
            own, true = (np.hstack([w[i] for i in members]) for w in (warps, case["true_warps"]))
            times = np.linspace(own.min(), own.max(), 600)
            truth = case["true_template"](known_warps.time_map(own, true)(times), group)
            axes.plot(times, template(times, group), "C3", times, truth, "k:")
        axes.set_title(name)
    figure.savefig(path, dpi=90)


def measure(name, design, score, seed, methods, out):
    """A row for each method, with its errors and its seconds of processor time on one thread."""
    warnings.simplefilter("ignore")
    case, rows, found = design(seed), [], {}
    case["smoothed"] = smoothed(case) if methods != ["srcframe"] else None
    with threadpool_limits(1):
        for method in methods:
            start = time.process_time()
            found[method] = METHODS[method](case)
            row = {"case": name, "method": method, "seconds": time.process_time() - start}
            rows.append(row | {"seed": seed} | score(case, *found[method]))
    if seed == 0:
        draw(case, found, out / f"{name}.png")
    return rows


def report(table):
    by_case = table.groupby(["case", "method"], sort=False).agg(
        warp=("warp", "mean"),
        worst_warp=("warp", "max"),
        template=("template", "mean"),
        seconds=("seconds", "median"),
    )
    is_right = (table["warp"] <= 1) & (table["template"] <= 10)
    totals = by_case.groupby("method", sort=False)[["seconds"]].sum()
    totals["warp ≤ 1 and template ≤ 10"] = is_right.groupby(table["method"]).mean()
    return f"{by_case.round(2).to_string()}\n\n{totals.round(2).to_string()}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", action="store_true", help="use real curves as the templates")
    parser.add_argument("--skip", type=int, default=0, help="use a later curve of each real set")
    parser.add_argument("--source", type=Path, help="a Python file with other CASES and a score")
    parser.add_argument("--cases", nargs="+", help="only the cases of these names")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "registration")
    parser.add_argument("--n-jobs", type=int, default=1)
    given = parser.parse_args()
    source = runpy.run_path(str(given.source)) if given.source else vars(known_warps)
    cases = real_cases(given.skip) if given.real else source["CASES"]
    given.out.mkdir(parents=True, exist_ok=True)
    jobs = (
        delayed(measure)(name, cases[name], source["score"], seed, given.methods, given.out)
        for name in given.cases or cases
        for seed in range(given.seeds)
    )
    table = pd.DataFrame([row for rows in Parallel(given.n_jobs)(jobs) for row in rows])
    table.to_csv(given.out / "scores.csv", index=False)
    print(report(table))
