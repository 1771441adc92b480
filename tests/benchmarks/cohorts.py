"""Measures fits to cohorts: python -m benchmarks.cohorts PART, from the tests folder."""

import argparse
import runpy
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from joblib import Parallel, delayed

import known_cohorts
from known_cohorts import SCALE, covariates_of, curves_of
from srcframe import SRC, Curves
from support import PUBLIC_DATA

TRUE_LEADS = {"puberty": 0.6, "decline": 4.0}


def made(name, seed, given):
    return (runpy.run_path(given.source) if given.source else vars(known_cohorts))[name](seed)


def adjusted(case, n_clusters=1, last=None):
    covariates, noise = covariates_of(case), SCALE if "carrier" in case else "robust"
    model = SRC(n_clusters, adjust_for=list(covariates), noise=noise)
    return model.fit(curves_of(case, last), covariates)


def effects(name, seed, given):
    case, true = made(name, seed, given), TRUE_LEADS[name]
    results = adjusted(case).results_
    table = results.curve_effects().set_index("aspect")
    lead, truth = table.loc["lead"], case["onset" if "onset" in case else "peak_age"]
    return {
        "estimate": lead["estimate"],
        "standard error": lead["standard_error"],
        "covered": lead["lower"] <= true <= lead["upper"],
        "slope of lead": np.polyfit(truth, results.timing()["lead"], 1)[0],
    } | {
        f"{aspect} rejected": table["p_value"].get(aspect, 1) < 0.05 for aspect in ("pace", "gain")
    }


def forecast(seed, given):
    """Fit all visits of `decline` but the last, and forecast that one."""
    case = made("decline", seed, given)
    results = adjusted(case, last=-1).results_
    found = results.reconstruct(dict(enumerate(t[-1:] for t in case["times"])), noise=True)
    before, last = np.array([values[-2:] for values in case["values"]]).T
    return {
        "RMSE ratio": np.linalg.norm(found["value"] - last) / np.linalg.norm(before - last),
        "MAE ratio": np.abs(found["value"] - last).mean() / np.abs(before - last).mean(),
        "covered": np.mean((found["lower"] <= last) & (last <= found["upper"])),
        "slope of lead": np.polyfit(case["onset"], results.timing()["lead"], 1)[0],
    }


def none(seed, given):
    return {"one cluster": adjusted(made("decline", seed, given), "auto").n_clusters_ == 1}


def apart(seed, given):
    case = known_cohorts.far_apart(seed)
    leads = SRC(1).fit(curves_of(case)).results_.timing()["lead"]
    return {"slope of lead": np.polyfit(case["onset"], leads, 1)[0]}


def paquid(seed, given):
    """Fit 300 people, and forecast the last visit of the others who have four or more."""
    table = pd.read_csv(PUBLIC_DATA / "studies" / "paquid.csv").dropna(subset="MMSE")
    is_fitted = table["ID"].isin(np.random.default_rng(seed).permutation(500)[:300] + 1)
    fitted, others = table[is_fitted], table[~is_fitted]
    others = others[others.groupby("ID")["ID"].transform("size") >= 4]
    last = others.groupby("ID").tail(1)
    past, truth = others.drop(last.index), last["MMSE"].to_numpy()
    read = partial(Curves.from_frame, subject="ID", time="age", values="MMSE")
    ages = dict(zip(last["ID"], last[["age"]].to_numpy(), strict=True))
    model = SRC(1).fit(read(fitted))
    ours = model.apply(read(past)).reconstruct(ages, noise=True)
    forecasts = {"srcframe": ours["value"], "carried": past.groupby("ID")["MMSE"].last()}
    forecasts |= {f"mixed, degree {n}": by_mixed_model(fitted, past, last, n) for n in (1, 2)}
    if given.leaspy:
        forecasts |= by_leaspy(given.leaspy, fitted=fitted, past=past, last=last)
    is_covered = ((ours["lower"] <= truth) & (truth <= ours["upper"])).to_numpy()
    errors = {name: np.clip(np.asarray(each), 0, 30) - truth for name, each in forecasts.items()}
    return {
        "covered": is_covered.mean(),
        "covered, dementia": is_covered[last["dem"] == 1].mean(),
        "off the scale": np.sum(~ours[["value", "lower", "upper"]].stack().between(0, 30)),
        **{f"RMSE {name}": np.sqrt(np.mean(each**2)) for name, each in errors.items()},
        **{f"MAE {name}": np.mean(np.abs(each)) for name, each in errors.items()},
    }


def by_mixed_model(fitted, past, last, degree):
    """The best linear forecast under a polynomial in age whose coefficients are all random."""
    terms = " + ".join(f"I(((age - 80) / 10) ** {n})" for n in range(1, degree + 1))
    model = smf.mixedlm(f"MMSE ~ {terms}", fitted, groups=fitted["ID"], re_formula=terms).fit()
    means, covariance, found = model.fe_params.to_numpy(), model.cov_re.to_numpy(), []
    for (_, own), age in zip(past.groupby("ID"), last["age"], strict=True):
        design = np.vander((np.r_[own["age"], age] - 80) / 10, degree + 1, increasing=True)
        joint = design @ covariance @ design.T + model.scale * np.eye(len(design))
        residuals = own["MMSE"] - design[:-1] @ means
        found.append(
            design[-1] @ means + joint[-1, :-1] @ np.linalg.solve(joint[:-1, :-1], residuals)
        )
    return found


def by_leaspy(python, **tables):
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        script = Path(__file__).with_name("leaspy_forecast.py")
        subprocess.run([python, script, folder, "10000"], check=True, capture_output=True)
        return dict(pd.read_csv(Path(folder, "forecast.csv")).items())


def walking():
    """The effect of speed on size, beside mixed models of each trial's own gain and level."""
    table = pd.read_csv(PUBLIC_DATA / "studies" / "walking_speeds.csv")
    speeds = table.groupby(["subject", "trial"])[["speed"]].first()
    curves = Curves.from_frame(table, "subject", "stance", "vgrf", trial="trial")
    print(SRC(1, adjust_for="speed").fit(curves, speeds).results_.curve_effects().to_string())
    rows = table.pivot_table("vgrf", ["subject", "trial"], "stance")
    own = speeds.assign(gain=np.polyfit(rows.mean(), rows.T, 1)[0], level=rows.mean(axis=1))
    for name in ("gain", "level"):
        found = smf.mixedlm(f"{name} ~ speed", own.reset_index(), groups="subject").fit()
        print(name, found.params["speed"].round(4), found.conf_int().loc["speed"].round(4).tolist())


def measure(part, seed, given):
    warnings.simplefilter("ignore")
    start = time.process_time()
    return part(seed, given) | {"seconds": time.process_time() - start}


if __name__ == "__main__":
    parts = {name: partial(effects, name) for name in TRUE_LEADS}
    parts |= {each.__name__: each for each in (forecast, none, apart, paquid)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=[*parts, "walking"])
    parser.add_argument("--source", help="a file with other functions `puberty` and `decline`")
    parser.add_argument("--leaspy", help="the Python of an environment that has leaspy 2.1")
    parser.add_argument("--seeds", type=int, nargs=2, default=[100, 120], metavar=("FROM", "TO"))
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    for name in given.parts:
        if name == "walking":
            walking()
            continue
        jobs = (delayed(measure)(parts[name], seed, given) for seed in range(*given.seeds))
        rows = pd.DataFrame(Parallel(given.n_jobs)(jobs)).astype(float)
        print(name, rows.agg(["mean", "std", "min", "max"]).T.round(3).to_string(), flush=True)
