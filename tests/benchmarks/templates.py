"""Compares templates with their aligned members: python -m benchmarks.templates, from tests.

Each labelled set is fitted with its true number of clusters, and gets a picture of the templates
over the aligned curves. `gap` is the root mean square distance between a template and the
pointwise mean of its aligned members, in units of that mean's standard deviation over time.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from benchmarks.sets import add_set_arguments, chosen_sets, read_set
from srcframe import SRC
from support import ROOT

MOST_DRAWN = 8


def gap(aligned, template):
    """The gap of one cluster in one coordinate, over the times that half its members reach."""
    times = template["template_time"].to_numpy()
    rows = np.array(
        [
            np.interp(times, own["template_time"], own["value"], np.nan, np.nan)
            for _, own in aligned.groupby("subject")
        ]
    )
    is_reached = np.isfinite(rows).mean(axis=0) >= 0.5
    mean = np.nanmean(rows[:, is_reached], axis=0)
    return np.sqrt(np.mean((template["value"].to_numpy()[is_reached] - mean) ** 2)) / mean.std()


def draw(name, aligned, templates, out):
    """The first coordinate of the largest clusters."""
    first = templates["coordinate"].iloc[0]
    clusters = aligned["cluster"].unique()
    clusters = np.sort(clusters)[:MOST_DRAWN]
    figure = Figure((2.4 * MOST_DRAWN, 1.8), layout="constrained")
    for axes, k in zip(figure.subplots(1, len(clusters), squeeze=False)[0], clusters, strict=True):
        members, template = (
            table[(table["cluster"] == k) & (table["coordinate"] == first)]
            for table in (aligned, templates)
        )
        for _, own in members.groupby("subject"):
            axes.plot(own["template_time"], own["value"], color="0.6", linewidth=0.3)
        axes.plot(template["template_time"], template["value"], "C3")
        axes.set_title(f"{name} {k}", fontsize=9)
        axes.set_xticks([])
    figure.savefig(out / f"{name}.png", dpi=90)


def measure(name, paths, most, out):
    warnings.simplefilter("ignore")
    curves, labels, time_scale = read_set(paths, most)
    with threadpool_limits(1):
        start = time.process_time()
        model = SRC(len(set(labels)), time_scale=time_scale).fit(curves)
        seconds = time.process_time() - start
    results, warp = model.results_, model.settings_["warp"]
    ends = results.templates()["template_time"].iloc[[0, -1]]
    aligned, templates = results.aligned(), results.templates(np.linspace(*ends, 401))
    by_part = dict(list(templates.groupby(["cluster", "coordinate"])))
    parts = list(aligned.groupby(["cluster", "coordinate"]))
    gaps, sizes = [gap(own, by_part[key]) for key, own in parts], [len(own) for _, own in parts]
    draw(name, aligned, templates, out)
    return {
        "set": name,
        "gap": np.average(gaps, weights=sizes),
        "worst gap": max(gaps),
        "mean gain": results.scores()["gain"].mean(),
        "outliers": results.memberships()["outlier"].mean(),
        "warp": f"{warp.get('anchors', warp['name'])} {warp.get('ends', '')}",
        "knots": model.settings_["template"]["knots"],
        "warnings": len(results.summary()["warnings"]),
        "ari": adjusted_rand_score(labels, model.labels_),
        "seconds": seconds,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_set_arguments(parser)
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "templates")
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    jobs = (delayed(measure)(*each, given.most, given.out) for each in chosen_sets(given).items())
    table = pd.DataFrame(Parallel(given.n_jobs)(jobs)).set_index("set")
    print(table.round(3).to_string())
    print(f"\nGaps within 0.1: {(table['gap'] <= 0.1).sum()} of {len(table)} sets.")
    print(f"Mean ARI {table['ari'].mean():.3f}, in {table['seconds'].sum():.0f} s.")
