"""A checkpoint serves only the code that made its scores, whatever the file said at the time."""

import importlib
import os
import subprocess
import sys

import pytest
from joblib.externals.loky import get_reusable_executor
from matplotlib.figure import Figure

from srcframe import Curves, compare
from srcframe._runs.study import checkpoint
from srcframe._runs.study.comparison import Comparison

# Splits the curves at the sum of five numbers, each written in another kind of place.
SOURCE = """
from sklearn.base import BaseEstimator, ClusterMixin

CONSTANT = {constant}

def helper():
    return {helper} + CONSTANT

class Split(ClusterMixin, BaseEstimator):
    attribute = [{attribute}]
    n_fits = 0

    def fit(self, array, default={default}):
        type(self).n_fits += 1
        self.labels_ = array[:, 0] > {body} + default + self.attribute[0] + helper()
        return self
"""
PLACES = ["body", "default", "attribute", "helper", "constant"]
DATA = {"curves": Curves.from_arrays([[0, 1], [1, 2], [2, 0], [3, 1]]), "truth": [0, 0, 1, 1]}


@pytest.fixture
def edit(tmp_path, monkeypatch):
    def write(**changes):
        (tmp_path / "edited.py").write_text(SOURCE.format(**dict.fromkeys(PLACES, 0) | changes))

    monkeypatch.setattr(Comparison, "plot", lambda _: Figure((0.1, 0.1)))
    # Python would take its bytecode for current after an edit within the same second.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write()
    monkeypatch.syspath_prepend(tmp_path)
    yield write
    sys.modules.pop("edited", None)


def fit(kind, folder, **options):
    return compare({"a": kind()}, {"four": DATA}, out=folder / "out", **options).fits.iloc[0]


@pytest.mark.parametrize("place", PLACES)
def test_a_score_from_before_a_reload_is_not_reused_after_it(edit, tmp_path, place):
    module = importlib.import_module("edited")
    edit(**{place: 1.5})
    assert fit(module.Split, tmp_path)["rand_index"] == 0.5
    importlib.reload(module)
    assert [fit(module.Split, tmp_path)["rand_index"] for _ in range(2)] == [1, 1]
    assert module.Split.n_fits == 1


def test_a_class_that_is_reloaded_in_place_is_fitted_again(edit, tmp_path):
    module = importlib.import_module("edited")
    kind = module.Split
    assert fit(kind, tmp_path)["rand_index"] == 0.5
    edit(body=1.5)
    # As IPython's autoreload does.
    kind.fit.__code__ = importlib.reload(module).Split.fit.__code__
    assert fit(kind, tmp_path)["rand_index"] == 1


@pytest.mark.slow
def test_a_workers_score_is_kept_under_the_code_that_the_worker_ran(edit, tmp_path):
    module = importlib.import_module("edited")
    edit(body=1.5)
    # New workers import the edited file.
    get_reusable_executor().shutdown()
    theirs = fit(module.Split, tmp_path, n_jobs=2)
    assert theirs["rand_index"] == 1
    assert "A worker ran other code" in theirs["warnings"]
    assert fit(module.Split, tmp_path)["rand_index"] == 0.5
    importlib.reload(module)
    assert (fit(module.Split, tmp_path)["rand_index"], module.Split.n_fits) == (1, 0)


@pytest.mark.slow
def test_unchanged_code_resumes_between_workers_and_another_process(tmp_path):
    script = SOURCE.format(**dict.fromkeys(PLACES, 0)) + (
        "from sklearn.cluster import KMeans\n"
        "from srcframe import compare\n"
        "import sys\n"
        "methods = {'script': Split(), 'library': KMeans(2), 'plug-in': 'kmeans-s'}\n"
        "data = {'small': {'simulation': {'group_sizes': [5, 5], 'n_points': 5}}}\n"
        "compare(methods, data, out='out', n_jobs=int(sys.argv[1]))\n"
    )
    (tmp_path / "script.py").write_text(script)
    for n_jobs in "21":
        env = os.environ | {"PYTHONHASHSEED": n_jobs}
        subprocess.run([sys.executable, "script.py", n_jobs], cwd=tmp_path, env=env, check=True)
        assert len((tmp_path / "out" / checkpoint.NAME).read_text().splitlines()) == 1 + 3
