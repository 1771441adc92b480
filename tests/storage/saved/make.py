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
LATER_TABLES = (
    "scores",
    "modes",
    "wild_values",
    "variation",
    "inverse_warps",
    "partitions",
    "confusion",
)
# Between them, the two use every field of format 1 in each of its forms.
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
# These use every field that format 2 added.
LATER_MODELS = {
    "varied": {
        "n_clusters": 2,
        "warp": "shift",
        "kernel": {"name": "matern", "smoothness": 0.5},
        "noise": {"name": "robust", "limits": [-1.0, 50.0]},
        "variation": {"gain": True, "offset": True, "modes": 2, "spread": True, "outliers": True},
        "template": {"knots": 4},
        "noise_floor": 0.5,
    },
    "cycles": {
        "n_clusters": 2,
        "warp": {"name": "hermite", "anchors": 1},
        "kernel": "white",
        "noise": "gaussian",
        "variation": {"gain": True, "offset": False, "modes": 0, "spread": False},
        "allocation": {"name": "potts", "strength": 0.3},
        "periodic": True,
        "template": {"knots": 5},
        "noise_floor": 0.5,
        "n_resamples": 1,
    },
    "viewed": {
        "n_clusters": [1, 2, 3],
        "warp": "shift",
        "kernel": "white",
        "variation": {"gain": False, "offset": False, "modes": [1, 0, 0], "spread": False},
        "views": [
            {"name": "pointwise", "aligned": True},
            {"name": "pointwise", "whiten": True},
            {"name": "elastic", "derivative": True},
            {"name": "convolution", "filters": 6},
            "correlation",
        ],
        "template": {"knots": 4},
        "noise_floor": 0.5,
    },
    "labelled": {
        "n_clusters": "auto",
        "warp": "shift",
        "kernel": "white",
        "views": ["pointwise", "elastic"],
        "template": {"knots": 4},
        "noise_floor": 0.5,
    },
}


def knowledge(name):
    """The further arguments of `fit`, for 13 subjects."""
    given = {"labels": ["b"] * 6 + ["a"] * 7, "sample_weight": 1 + np.arange(13) % 2}
    return given if name == "labelled" else {}


def later_subjects(name, seed, size):
    """Loops of two shapes: in trials that start anywhere, or with a floor and a wild value."""
    rng, n, is_cyclic = np.random.default_rng(seed), 2 * size - 1, name == "cycles"
    names, times = [f"{seed}{i:02d}" for i in range(n)], np.arange(12) / 2
    owners = np.repeat(np.arange(n), 1 + np.arange(n) % 2 * is_cyclic)
    phases = rng.normal(0, 3 if is_cyclic else 0.1, (len(owners), 1))
    angles, kinks = np.pi * times / 3 + phases, 0.6 * (owners[:, None] < size) - 0.3
    values = np.stack([np.sin(angles) + kinks * np.sin(2 * angles), np.cos(angles)], axis=-1)
    values = values * rng.normal(1, 0.15, (len(owners), 1, 1)) + rng.normal(0, 0.1, values.shape)
    if not is_cyclic:
        values = np.maximum(values, -1.0)
        values[1, 4, 0] = -999.0
    return {
        "ids": [names[i] for i in owners],
        "trials": [f"t{i % 3}" for i in range(len(owners))] if is_cyclic else None,
        "times": times.tolist(),
        "values": values.round(3).tolist(),
        "covariates": {"age": [40 + 7 * i % 11 for i in range(n)]},
        "neighbours": [names[i : i + 2] for i in range(n - 1)] if is_cyclic else None,
    }


def subjects(name, seed, size):
    """As JSON, so that a test needs neither the simulator nor a random stream."""
    if name in LATER_MODELS:
        return later_subjects(name, seed, size)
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
    values, trials = np.array(given["values"], float), given.get("trials")
    curves = Curves.from_arrays(values, times, given["ids"], ["y", "x"], trial=trials)
    return curves, pd.DataFrame(given["covariates"], list(curves.ids)), given["neighbours"]


def columns(table):
    """A sample of the rows, as JSON."""
    table = table.iloc[:: 1 + len(table) // 12].astype(object)
    return json.loads(json.dumps(table.where(table.notna(), None).to_dict("list"), default=str))


if __name__ == "__main__":
    warnings.simplefilter("ignore", SrcframeWarning)
    if made := sorted(HERE.glob(f"format_{VERSION}_*")):
        raise SystemExit(f"{made[0].name} exists, and released files are never made again.")
    for name, settings in (MODELS | LATER_MODELS).items():
        model, new = (
            SRC(**settings).fit(*arguments(subjects(name, 0, 7)), **knowledge(name)),
            subjects(name, 1, 3),
        )
        expected = {
            "settings": model.settings_,
            "tables": {
                table: columns(getattr(model.results_, table)())
                for table in (*TABLES, *LATER_TABLES)
            },
            "new": new,
            "log_probabilities": np.log(model.predict_proba(*arguments(new))).tolist(),
        }
        model.save(HERE / f"format_{VERSION}_{name}.npz")
        (HERE / f"format_{VERSION}_{name}.json").write_text(json.dumps(expected) + "\n")
