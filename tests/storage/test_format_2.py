"""The fields that format 2 added: variation, screening, cycles, trials and views."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, InputError, load

MAKE = runpy.run_path(str(Path(__file__).parent / "saved" / "make.py"))
TABLES = (*MAKE["TABLES"], *MAKE["LATER_TABLES"], "aligned", "stability", "effects")

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


def arguments(name, seed, size):
    return MAKE["arguments"](MAKE["subjects"](name, seed, size))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Each model, and its file."""
    found = {}
    for name, settings in MAKE["LATER_MODELS"].items():
        model = SRC(**settings, n_starts=1, max_iter=8).fit(
            *arguments(name, 2, 7), **MAKE["knowledge"](name)
        )
        found[name] = model, tmp_path_factory.mktemp(name) / "model.npz"
        model.save(found[name][1])
    return found


def contents(path):
    with np.load(path) as file:
        arrays = dict(file)
    return json.loads(arrays.pop("header").tobytes()), arrays


def test_the_models_fill_every_array_and_field(saved, tmp_path):
    (first, varied), (second, cycles), (_, viewed), _ = (
        contents(path) for _, path in saved.values()
    )
    adjusted = SRC(1, adjust_for="x0", warp="shift", kernel="white", max_iter=2)
    adjusted.fit(np.random.default_rng(0).normal(size=(8, 6)), np.arange(8)).save(
        tmp_path / "m.npz"
    )
    every = varied, cycles, viewed, contents(tmp_path / "m.npz")[1]
    assert [name for name in varied if not any(a[name].size for a in every)] == []
    assert (first["trials"], first["period"]) == (None, None)
    assert len(second["trials"]) > len(second["ids"])
    assert second["period"] == pytest.approx(12 / 11)


@pytest.mark.parametrize("name", MAKE["LATER_MODELS"])
def test_a_loaded_or_unpickled_model_is_the_saved_one(saved, name):
    (model, path), new = saved[name], arguments(name, 3, 2)

    def tables(each):
        own = [getattr(each.results_, table)() for table in TABLES]
        applied = each.apply(*new)
        return [*own, applied.memberships(), applied.scores(), applied.reconstruct([0.2, 3.0])]

    expected = tables(model)
    for again in (load(path), pickle.loads(pickle.dumps(model))):
        assert again.settings_ == model.settings_
        assert again.results_.summary() == model.results_.summary()
        for ours, theirs in zip(tables(again), expected, strict=True):
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-7, atol=1e-10)


def changed(name, change):
    return lambda header, arrays: arrays.update({name: change(arrays[name])})


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("varied", lambda h, a: a.pop("modes"), "lacks the array 'modes'"),
        ("varied", lambda h, a: h["providers"].pop("noise"), "field 'providers.noise'"),
        ("varied", lambda h, a: h["settings"].update(variation="none"), "has the shape"),
        ("varied", changed("modes", lambda x: x[:, :1]), "scores do not match"),
        ("varied", changed("scores", lambda x: x * np.nan), "not finite"),
        ("varied", changed("size_covariance", np.negative), "size covariance is not positive"),
        ("varied", changed("log_spreads", lambda x: x + 1e3), "spread is out of all range"),
        ("varied", changed("log_spreads", lambda x: np.c_[x, x]), "more than one spread"),
        ("varied", changed("outlier_fraction", lambda x: x + 1), "no fraction"),
        ("varied", changed("noise", lambda x: x[:1]), "do not fit together.*'robust'"),
        ("varied", changed("noise", lambda x: x[:, :9]), "do not fit together.*'robust'"),
        ("varied", changed("wild_places", lambda x: x + 99), "wild value has no curve"),
        ("varied", changed("wild_values", lambda x: x[:0]), "'wild_values' has the shape"),
        ("cycles", lambda h, a: h.update(period=0.0), "field 'period'"),
        ("cycles", lambda h, a: h.update(period=None), "has the shape"),
        ("cycles", lambda h, a: h["settings"].update(periodic=False), "period and `periodic`"),
        ("cycles", lambda h, a: h.update(trials=None), "has the shape"),
        ("cycles", lambda h, a: h.update(trials=["a"] * len(h["trials"])), "do not fit together"),
        ("cycles", changed("owners", np.flip), "`owners` does not run"),
        ("cycles", changed("places", np.argsort), "parts a subject's trials"),
        (
            "cycles",
            changed("probabilities", lambda x: np.eye(2)[np.arange(len(x)) % 2]),
            "trials differ in their probabilities",
        ),
    ],
)
def test_a_damaged_field_is_named(saved, tmp_path, name, change, message):
    (header, arrays), path = contents(saved[name][1]), tmp_path / "model.npz"
    change(header, arrays)
    np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    with pytest.raises(InputError, match=rf"model\.npz .*{message}"):
        load(path)
