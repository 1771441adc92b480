"""Pickles models of format 2: python tests/storage/saved/make_format_2_pickles.py

The files beside this one were made by release 66371bb, and are never made again.
"""

import json
import pickle
import runpy
import warnings
from pathlib import Path

import numpy as np

from srcframe import SRC, Curves, SrcframeWarning

HERE = Path(__file__).parent
MAKE = runpy.run_path(str(HERE / "make.py"))
NAMES = (*MAKE["LATER_MODELS"], "shrunken")
TABLES = ("memberships", "templates", "warps", "scores", "fitted", "variances", "reconstruct")


def spikes():
    """Sharp spikes, to which release 66371bb fits a template far too low, with gains to match."""
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 120)
    centres, heights = rng.normal(0.4, 0.02, (12, 1)), rng.normal(1, 0.2, (12, 1))
    values = heights * np.exp(-(((times - centres) / 0.015) ** 2))
    return Curves.from_arrays(values + rng.normal(0, 0.01, values.shape), times)


def fitted(name):
    if name == "shrunken":
        return SRC(n_clusters=1).fit(spikes())
    arguments = MAKE["arguments"](MAKE["subjects"](name, 0, 7))
    return SRC(**MAKE["LATER_MODELS"][name]).fit(*arguments, **MAKE["knowledge"](name))


def new_subjects(name):
    if name == "shrunken":
        return (spikes().take([0, 1]),)
    return MAKE["arguments"](MAKE["subjects"](name, 1, 3))


def record(model, name):
    tables = {table: getattr(model.results_, table)() for table in TABLES}
    applied = model.apply(*new_subjects(name))
    tables |= {"new_memberships": applied.memberships(), "new_warps": applied.warps()}
    return {key: MAKE["columns"](table) for key, table in tables.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", SrcframeWarning)
    if (HERE / "pickled_2.json").exists():
        raise SystemExit("pickled_2.json exists, and released files are never made again.")
    expected = {}
    for name in NAMES:
        model = fitted(name)
        expected[name] = record(model, name)
        (HERE / f"pickled_2_{name}.pickle").write_bytes(pickle.dumps(model))
    model.save(HERE / "shrunken_2.npz")
    (HERE / "pickled_2.json").write_text(json.dumps(expected) + "\n")
