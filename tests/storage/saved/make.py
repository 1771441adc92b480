"""Makes the saved models that every later release must open: python tests/storage/saved/make.py

Run it once for each format version, before the release. Released files are never made again.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from srcframe import SRC, Curves, SrcframeWarning, simulate
from srcframe._storage.archive import VERSION

HERE = Path(__file__).parent
TABLES = ("memberships", "allocation", "templates", "warps", "fitted", "variances", "selection")
# Between them, the two use every field of the format in each of its forms.
MODELS = {
    "dated": {
        "n_clusters": [1, 2],
        "warp": {"name": "hermite", "anchors": 2, "pooled": False},
        "kernel": {"name": "matern", "smoothness": 1.5},
        "allocation": {"name": "potts", "strength": 0.3},
        "preprocess": "procrustes",
        "criterion": "aic",
        "template": {"knots": 4},
        "noise_floor": 0.5,
    },
    "shared": {
        "n_clusters": 2,
        "warp": "linear",
        "kernel": "white",
        "allocation": "logit",
        "preprocess": "derivative",
        "template": {"knots": 4, "shared": True},
        "time_scale": "subject",
        "noise_floor": 1.0,
        "n_resamples": 1,
    },
}


def subjects(name, seed, size):
    """As JSON, so that a test needs neither the simulator nor a random stream."""
    truth = simulate(1, seed=seed, b1=0.5, sigma=0.02, group_sizes=(size, size - 1), n_points=12)
    n = len(truth.curves)
    ids, times = [f"{seed}{i:02d}" for i in range(n)], truth.grid.round(3).tolist()
    days = pd.date_range("2024-03-25", periods=12, tz="Europe/Berlin")
    values = truth.curves.values.reshape(n, 12, 2).round(3)
    # Short curves leave the memberships in doubt, where an error would show.
    values[::3, 3:] = np.nan
    return {
        "ids": ids,
        "times": [day.isoformat() for day in days] if name == "dated" else times,
        "values": np.where(np.isnan(values), None, values).tolist(),
        "covariates": {"age": [40 + 7 * i % 11 for i in range(n)], "site": list("abc" * n)[:n]},
        "neighbours": [ids[i : i + 2] for i in range(n - 1)] if name == "dated" else None,
    }


def arguments(given):
    times = given["times"]
    if isinstance(times[0], str):
        times = pd.to_datetime(times, utc=True).tz_convert("Europe/Berlin")
    curves = Curves.from_arrays(np.array(given["values"], float), times, given["ids"], ["y", "x"])
    return curves, pd.DataFrame(given["covariates"], given["ids"]), given["neighbours"]


def columns(table):
    """A sample of the rows, as JSON."""
    table = table.iloc[:: 1 + len(table) // 12].astype(object)
    return json.loads(json.dumps(table.where(table.notna(), None).to_dict("list"), default=str))


if __name__ == "__main__":
    warnings.simplefilter("ignore", SrcframeWarning)
    for name, settings in MODELS.items():
        model, new = SRC(**settings).fit(*arguments(subjects(name, 0, 7))), subjects(name, 1, 3)
        expected = {
            "settings": model.settings_,
            "tables": {table: columns(getattr(model.results_, table)()) for table in TABLES},
            "new": new,
            "log_probabilities": np.log(model.predict_proba(*arguments(new))).tolist(),
        }
        model.save(HERE / f"format_{VERSION}_{name}.npz")
        (HERE / f"format_{VERSION}_{name}.json").write_text(json.dumps(expected) + "\n")
