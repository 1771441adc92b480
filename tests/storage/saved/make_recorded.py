"""Records a dozen fits, and pickles a model and curves: python tests/storage/saved/make_recorded.py

The files beside this one were made by release 224818a, and are never made again.
"""

import pickle
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np

from srcframe import SRC, Curves, SrcframeWarning, simulate

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parents[1]))
from support import PAPER, cohort, roughed_up  # noqa: E402

MAKE = runpy.run_path(str(HERE / "make.py"))
ROUGH = {"name": "matern", "smoothness": 0.5}


def simulated(scenario, **options):
    truth = simulate(scenario, **options)
    return truth.curves, truth.covariates


def faint(seed):
    """Short, noisy curves, whose probabilities are far from 0 and 1."""
    return simulated(1, seed=seed, b1=0.05, sigma=0.05, group_sizes=(14, 12), n_points=15)


def bumps():
    """Skewed heights, which the model does not describe, so that it takes a noise floor."""
    rng, times = np.random.default_rng(5), np.linspace(0, 1, 40)
    centres = 0.5 + rng.normal(0, 0.05, (45, 1))
    widths = np.array([0.06, 0.1, 0.16])[np.arange(45) % 3, None]
    values = rng.lognormal(0, 0.3, (45, 1)) * np.exp(-(((times - centres) / widths) ** 2))
    return (Curves.from_arrays(values + rng.normal(0, 0.02, values.shape), times),)


def dated():
    return MAKE["arguments"](MAKE["subjects"]("dated", 4, 9))


CASES = {
    "paper": (PAPER, lambda: simulated(4)),
    "defaults": ({}, lambda: simulated("extreme", n_points=40)),
    "ragged": ({}, lambda: (roughed_up(simulate(2, group_sizes=(12, 12)), 0),)),
    "floor_and_choice": ({"n_clusters": [2, 3, 4]}, bumps),
    "subsample": ({"n_clusters": 3}, lambda: cohort(650, 12)[:1]),
    "shared_template": ({"template": "shared", "warp": "linear"}, lambda: faint(1)),
    "hard": ({"assignment": "hard", "warp": "shift", "kernel": "brownian"}, lambda: faint(2)),
    "unwarped": ({"warp": "none", "kernel": "white", "init": "random"}, lambda: faint(3)),
    "dense_kernel": (
        {"kernel": {"name": "matern", "smoothness": "estimate"}, "share_variances": True},
        lambda: faint(4),
    ),
    "brownian_warps": (
        {
            "warp": {"name": "hermite", "covariance": "brownian-motion", "pooled": False},
            "kernel": ROUGH,
            "time_margin": [0.1, 0.2],
            "n_resamples": 3,
        },
        lambda: faint(5),
    ),
    "potts_procrustes": (MAKE["MODELS"]["dated"], dated),
    "own_time_derivative": (MAKE["MODELS"]["shared"], lambda: faint(6)),
}


def record(model, arguments):
    """The numbers of a fit, and a few of each kind that is computed from it."""
    results, first = model.results_, arguments[0].ids[0]
    bands = ["value", "lower", "upper"]
    return {
        "labels": model.labels_,
        "probabilities": model.responsibilities_,
        "log_likelihoods": model.selection_["log_likelihood"].to_numpy(),
        "n_parameters": model.selection_["n_parameters"].to_numpy(),
        "predicted": model.predict_proba(*arguments)[:30],
        "templates": results.templates()[bands].to_numpy()[::20],
        "reconstruction": results.reconstruct(subjects=first)[bands].to_numpy()[::20],
        "effects": results.effects()[["coefficient", "standard_error"]].to_numpy(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", SrcframeWarning)
    arrays = {}
    for name, (settings, make) in CASES.items():
        arguments = make()
        found = record(SRC(**settings).fit(*arguments), arguments)
        arrays |= {f"{name}/{key}": value for key, value in found.items()}
    np.savez_compressed(HERE / "recorded_fits.npz", **arrays)

    # The models of the format 1 files, so that their JSON holds what the pickles must give.
    for name, settings in MAKE["MODELS"].items():
        model = SRC(**settings).fit(*MAKE["arguments"](MAKE["subjects"](name, 0, 7)))
        model.results_.reconstruct()  # fills the caches, which a pickle then carries
        (HERE / f"model_{name}.pickle").write_bytes(pickle.dumps(model))
    (HERE / "curves.pickle").write_bytes(pickle.dumps(dated()[0]))
