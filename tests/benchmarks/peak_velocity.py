"""Measures ages at peak growth velocity: python -m benchmarks.peak_velocity PART, from tests.

`coverage` simulates children whose ages are known. `berkeley` compares with model 1 of Preece and
Baines (1978), fitted to each child; a slope below 1 means that srcframe shrinks the differences.
"""

import argparse
import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from scipy.signal import find_peaks

from known_spurts import children
from srcframe import SRC, Curves
from support import public_set

AGES = np.linspace(8, 18, 1001)


def preece_baines(ages, adult, at_spurt, slow, fast, spurt):
    return adult - 2 * (adult - at_spurt) / np.exp(np.outer([slow, fast], ages - spurt)).sum(axis=0)


def own_age(child):
    """The age of the highest local maximum of the fitted velocity, if it has one."""
    last = child["height"].max()
    fitted, _ = curve_fit(
        preece_baines, child["time"], child["height"], [last, last - 12, 0.1, 1, 13]
    )
    peaks, found = find_peaks(np.gradient(preece_baines(AGES, *fitted)), height=0)
    return AGES[peaks[found["peak_heights"].argmax()]] if len(peaks) else np.nan


def berkeley():
    curves, subjects = public_set("growth")
    table = curves.to_frame()
    for label, first in ("boy", 8), ("boy", 1), ("girl", 1):
        rows = table[table["subject"].isin(subjects.index[subjects["label"] == label])]
        results = SRC(1).fit(Curves.from_frame(rows[rows["time"] >= first])).results_
        found = results.landmarks("peak", derivative=1).set_index("subject")
        own = {id_: own_age(child) for id_, child in rows.query("time >= 8").groupby("subject")}
        both = found.assign(own=pd.Series(own)).dropna(subset=["time", "own"])
        print(
            f"{len(both)} of {len(found)} {label}s from age {first}: mean age "
            f"{both['time'].mean():.2f} beside {both['own'].mean():.2f}, least "
            f"{found['time'].min():.1f}, slope {np.polyfit(both['own'], both['time'], 1)[0]:.2f}, "
            f"correlation {both['own'].corr(both['time']):.3f}, mean velocity "
            f"{both['value'].mean():.1f}."
        )


def given(case):
    curves = Curves.from_arrays(case["values"], case["times"])
    return curves, pd.DataFrame({"exposed": case["exposed"]})


def scored(tables, case):
    """A missing bound lies beyond the time domain, and so leaves that side open."""
    found, truth = tables.landmarks("peak", derivative=1), case["peak_age"]
    misses = (found["time_lower"] > truth) | (found["time_upper"] < truth) | found["time"].isna()
    row = {
        "covered": 1 - misses.mean(),
        "incomplete": found.isna().any(axis=1).mean(),
        "bias": (found["time"] - truth).mean(),
        "rms error": np.sqrt(np.square(found["time"] - truth).mean()),
        "width": (found["time_upper"] - found["time_lower"]).mean(),
    }
    if "velocity" in case:
        ages, peaks = np.linspace(9, 17, 17), case["velocity"](truth[:, None]).ravel()
        band, true = tables.reconstruct(ages, derivative=1), case["velocity"](ages).ravel()
        row["velocity covered"] = (band["lower"].le(true) & band["upper"].ge(true)).mean()
        row["peak over true"] = (found["value"] / peaks).mean()
    return row


def coverage(make, seed, of_new):
    case = make(seed)
    model = SRC(1, adjust_for=["exposed"]).fit(*given(case))
    if of_new:
        case = make(10_000 + seed)
    return scored(model.apply(*given(case)) if of_new else model.results_, case)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["coverage", "berkeley"])
    parser.add_argument("--source", type=Path, help="a file whose `puberty` draws the children")
    parser.add_argument("--seeds", type=int, nargs=2, default=[100, 120], metavar=("FROM", "TO"))
    parser.add_argument("--new", action="store_true", help="score children who were not fitted")
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    if asked.part == "berkeley":
        berkeley()
    else:
        make = runpy.run_path(str(asked.source))["puberty"] if asked.source else children
        table = pd.DataFrame(coverage(make, seed, asked.new) for seed in range(*asked.seeds))
        print(table.agg(["mean", "sem", "min", "max"]).round(4).to_string())
