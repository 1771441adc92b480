import copy
import json
import pickle
import re
import runpy
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, InputError, SrcframeWarning, load, simulate
from srcframe_plugins import Matern
from support import PAPER

SAVED = Path(__file__).parent / "saved"
MAKE = runpy.run_path(str(SAVED / "make.py"))
SECOND = runpy.run_path(str(SAVED / "make_format_2_pickles.py"))
SMALL = simulate(1, b1=0.6, group_sizes=(7, 6), n_points=12)

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


class Uninstalled(Matern):
    name = "uninstalled"


@pytest.mark.parametrize("name", MAKE["MODELS"])
def test_a_pickle_of_the_first_release_opens_whole(name, tmp_path):
    model = pickle.loads((SAVED / f"model_{name}.pickle").read_bytes())
    saved = load(SAVED / f"format_1_{name}.npz")
    assert model.get_params() == SRC(**MAKE["MODELS"][name]).get_params()
    assert model.settings_ == saved.settings_
    for table in (*MAKE["TABLES"], "reconstruct", "stability", "effects", "starts"):
        ours, theirs = (getattr(each.results_, table)() for each in (model, saved))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-5)
    expected = json.loads((SAVED / f"format_1_{name}.json").read_text())
    found = np.log(model.predict_proba(*MAKE["arguments"](expected["new"])))
    np.testing.assert_allclose(found, expected["log_probabilities"], rtol=1e-3, atol=1e-3)
    model.save(tmp_path / "again.npz")
    np.testing.assert_array_equal(load(tmp_path / "again.npz").labels_, saved.labels_)


@pytest.mark.slow
def test_an_old_pickle_opens_before_srcframe_is_imported():
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).labels_.size)"
    command = [sys.executable, "-c", code, SAVED / "model_dated.pickle"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "13\n"


def test_pickled_curves_of_the_first_release_open():
    curves = pickle.loads((SAVED / "curves.pickle").read_bytes())
    expected = MAKE["arguments"](MAKE["subjects"]("dated", 4, 9))[0]
    pd.testing.assert_frame_equal(curves.to_frame(), expected.to_frame())
    assert not curves.values.flags.writeable
    assert curves.time_format.label == "time"


def test_a_new_pickle_names_no_private_module():
    arguments = MAKE["arguments"](MAKE["subjects"]("dated", 0, 7))
    model = SRC(**MAKE["MODELS"]["dated"], n_starts=1).fit(*arguments)
    model.results_.reconstruct()
    pickled = pickle.dumps((model, arguments[0]))
    assert re.findall(rb"srcframe[._]\w+", pickled) == []
    again, curves = pickle.loads(pickled)
    assert curves.time_format == arguments[0].time_format
    np.testing.assert_array_equal(again.predict_proba(*arguments), model.predict_proba(*arguments))


def test_a_pickle_keeps_what_no_file_can():
    curves = replace(SMALL.curves, ids=[frozenset([i]) for i in range(13)])
    model = SRC(**PAPER | {"kernel": Uninstalled(smoothness=1.5), "n_starts": 1}).fit(curves)
    model.set_params(n_clusters=5).note = "kept"
    for again in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert (again.n_clusters, again.n_clusters_, again.note) == (5, 2, "kept")
        pd.testing.assert_frame_equal(again.results_.fitted(), model.results_.fitted())


def test_a_pickle_of_a_newer_format_is_refused():
    state = SRC(1, warp="none", kernel="white").fit(SMALL.curves).__getstate__()
    state["_saved"]["version"] += 1
    with pytest.raises(InputError, match="Upgrade srcframe"):
        SRC().__setstate__(state)


@pytest.mark.parametrize("name", SECOND["NAMES"])
def test_a_pickle_of_the_second_release_keeps_its_numbers(name):
    model = pickle.loads((SAVED / f"pickled_2_{name}.pickle").read_bytes())
    expected = json.loads((SAVED / "pickled_2.json").read_text())[name]
    for key, table in SECOND["record"](model, name).items():
        wanted = pd.DataFrame(expected[key])
        found = pd.DataFrame(table)[wanted.columns]
        pd.testing.assert_frame_equal(found, wanted, rtol=1e-5, atol=1e-7, obj=key)


def test_a_stored_model_with_shrunken_templates_warns_and_a_sound_one_does_not(tmp_path):
    with pytest.warns(SrcframeWarning, match="mean gain is 1.55.*fit it again"):
        old = load(SAVED / "shrunken_2.npz")
    with pytest.warns(SrcframeWarning, match="fit it again"):
        pickle.loads((SAVED / "pickled_2_shrunken.pickle").read_bytes())
    with warnings.catch_warnings(action="error"):
        SRC(1).fit(SECOND["spikes"]()).save(tmp_path / "again.npz")
        again = load(tmp_path / "again.npz")
        load(SAVED / "format_1_dated.npz")
    heights = [each.results_.templates().value.max() for each in (old, again)]
    assert heights[0] < 0.7 < 0.9 < heights[1]
