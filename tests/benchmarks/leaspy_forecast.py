"""Forecasts MMSE by leaspy's logistic model, for `cohorts.py`. It needs an environment of its own.

The argument is a folder with fitted.csv, past.csv and last.csv. It gains forecast.csv.
"""

import sys
from pathlib import Path

import pandas as pd
import torch
from leaspy.io.data import Data
from leaspy.models import LogisticModel


def data_in(path):
    table = pd.read_csv(path, dtype={"ID": str})
    rising = {"ID": table["ID"], "TIME": table["age"], "loss": 1 - table["MMSE"] / 30}
    return Data.from_dataframe(pd.DataFrame(rising))


if __name__ == "__main__":
    torch.set_num_threads(1)
    folder, quiet = Path(sys.argv[1]), {"seed": 0, "progress_bar": False}
    model = LogisticModel(name="logistic", dimension=1, source_dimension=0)
    model.fit(data_in(folder / "fitted.csv"), "mcmc_saem", n_iter=int(sys.argv[2]), **quiet)
    last = pd.read_csv(folder / "last.csv", dtype={"ID": str})
    ages = {subject: [age] for subject, age in zip(last["ID"], last["age"], strict=True)}
    forecasts = {}
    for name, method in ("mode", "scipy_minimize"), ("mean", "mean_posterior"):
        found = model.estimate(
            ages, model.personalize(data_in(folder / "past.csv"), method, **quiet)
        )
        forecasts[f"leaspy, {name}"] = [30 * (1 - found[subject].item()) for subject in ages]
    pd.DataFrame(forecasts).to_csv(folder / "forecast.csv", index=False)
