"""Measures `compare_groups` on subjects with trials: python -m benchmarks.conditions CASE ..."""

import argparse
import runpy
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from known_groups import repeated
from srcframe import Curves, compare_groups
from srcframe._charts.groups import stretches
from support import PUBLIC_DATA

# Subjects with one trial are compared with the others. If there are none, the conditions are.
SIMULATED = {
    "paired": {"each": (6,) * 20},
    "unpaired": {"each": (1,) * 10 + (6,) * 10},
    "few_single": {"each": (1,) * 5 + (6,) * 15},
    "many_single": {"each": (1,) * 15 + (6,) * 5},
    "delay": {"each": (6,) * 10, "delay": 0.015},
    "dent": {"each": (6,) * 10, "dent": 0.1},
}
PUBLIC = {
    "paired_knees": {"time": "time", "values": ["x", "y", "z"], "trial": "condition"},
    "walking_speeds": {"time": "stance", "values": ["vgrf"], "trial": "trial"},
}


def replicate(make, options, seed):
    warnings.simplefilter("ignore")
    case = make(seed, **options)
    subjects, trials = case["subjects"], range(len(case["subjects"]))
    curves = Curves.from_arrays(case["values"], case["times"], subjects, trial=trials)
    groups = np.greater(options["each"], 1)
    if groups.all():
        groups = dict(zip(zip(subjects, trials, strict=True), case["condition"], strict=True))
    found = compare_groups(curves, groups, model={"random_state": seed})
    timing = found.pointwise.query("aspect == 'timing'")
    return dict(zip(found.tests["aspect"], found.tests["p_value"] <= 0.05, strict=True)) | {
        "any, adjusted": found.tests["p_adjusted"].min() <= 0.05,
        "lead half way": np.interp(0.5, timing["template_time"], timing["difference"]),
    }


def spans(times, signs):
    """The stretches in which a difference is found, each with its sign."""
    runs = stretches(np.asarray(signs, dtype=int))
    return ", ".join(
        f"{'-+'[int(signs[r[0]] > 0)]}{times[r[0]]:.0f}..{times[r[-1]]:.0f}" for r in runs
    )


def with_srcframe(table, columns, model):
    groups = table.groupby(["subject", columns["trial"]])["condition"].first()
    found = compare_groups(Curves.from_frame(table, **columns), groups, model=model)
    print(found)
    keys = ["aspect", "coordinate", "group", "reference"]
    for key, rows in found.pairwise.fillna({"coordinate": ""}).groupby(keys, sort=False):
        signs = (np.sign(rows["difference"]) * (rows["p_value"] < 0.05)).to_numpy()
        if signs.any():
            top = rows.loc[(rows["difference"] * signs).idxmax()]
            where = "" if key[0] == "size" else spans(rows["template_time"].to_numpy(), signs)
            print(
                " ",
                *key,
                where,
                "largest {difference:.3g} ({lower:.3g}, {upper:.3g})".format(**top),
            )


def with_spm1d(table, columns):
    """Paired t tests of the subjects' means, by random field theory and by permutation.

    spm1d tests one coordinate and one pair at a time, so Bonferroni's rule allows for all of them.
    """
    import spm1d

    means = table.groupby(["condition", "subject", columns["time"]])[columns["values"]].mean()
    pairs = list(combinations(means.index.levels[0], 2))
    tests = len(pairs) * len(columns["values"])
    for name in columns["values"]:
        for reference, group in pairs:
            one, other = (means[name][each].unstack() for each in (group, reference))
            given, times = (one.to_numpy(), other.to_numpy()), one.columns.to_numpy()
            smooth = spm1d.stats.ttest_paired(*given).inference(0.05 / tests, two_tailed=True)
            exact = spm1d.stats.nonparam.ttest_paired(*given).inference(
                0.05 / tests, two_tailed=True, iterations=-1
            )
            for how, found in ("random field", smooth), ("permutation", exact):
                where = spans(times, np.sign(found.z) * (np.abs(found.z) > np.max(found.zstar)))
                print(f"  {name} {group} {reference}, {how}: {where or 'nothing'}")


def beside_spm1d(name):
    table, columns = pd.read_csv(PUBLIC_DATA / "studies" / f"{name}.csv"), PUBLIC[name]
    for model in {}, {"warp": {"name": "hermite", "ends": "fixed"}}, {"warp": "none"}:
        print(f"{name}, srcframe with {model or 'its defaults'}:")
        with_srcframe(table, columns, model)
    print(f"{name}, spm1d:")
    with_spm1d(table, columns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=[*SIMULATED, *PUBLIC])
    parser.add_argument("--source", type=Path, help="a file whose `trials` replaces `repeated`")
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 500], metavar=("FIRST", "END"))
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    make = runpy.run_path(given.source)["trials"] if given.source else repeated
    for name in given.cases:
        if name in PUBLIC:
            beside_spm1d(name)
            continue
        jobs = (delayed(replicate)(make, SIMULATED[name], seed) for seed in range(*given.seeds))
        rows = pd.DataFrame(Parallel(given.n_jobs)(jobs))
        print(f"{name}, {len(rows)} times:", rows.mean().round(4).to_dict(), flush=True)
