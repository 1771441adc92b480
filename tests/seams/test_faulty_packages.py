"""Other people's packages, laid out as pip installs them, that go wrong in each way."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from srcframe import SRC, InputError, PluginError, SrcframeWarning, simulate
from srcframe._cli.commands import main
from srcframe.seams import Kernel
from srcframe.seams._registry import installed

DATA = {"b1": 1, "group_sizes": [6, 5], "n_points": 12}
QUICK = {"warp": "shift", "n_starts": 1, "tol": 0.01}
HEAD = """
import sys
from typing import Any, Callable
import numpy as np
from pydantic import Field, model_validator
from srcframe.seams import *
from srcframe_plugins import BIC, Constant, Matern, Shift
"""
SEAMS = {
    "warp": ("Shift", "srcframe_warps"),
    "kernel": ("Matern", "srcframe_kernels"),
    "allocation": ("Constant", "srcframe_allocations"),
    "criterion": ("BIC", "srcframe_criteria"),
}


def offer(seam="kernel", body="", name="theirs"):
    base, hook = SEAMS[seam]
    return (
        f"class Theirs({base}):\n    name = {name!r}\n    {body}\n"
        f"@hookimpl\ndef {hook}():\n    return [Theirs]\n"
    )


@pytest.fixture
def install(tmp_path, monkeypatch):
    site, modules = tmp_path / "site", []
    monkeypatch.chdir(tmp_path)

    def install(package, source):
        module = f"module_{len(modules)}"  # unlike the package, which messages must name
        modules.append(module)
        info = site / f"{package.replace('-', '_')}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[srcframe]\nplugins = {module}\n")
        (site / f"{module}.py").write_text(HEAD + source)
        monkeypatch.syspath_prepend(site)
        installed.cache_clear()

    yield install
    installed.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


def fit(**model):
    return SRC(**QUICK | model).fit(simulate(**DATA).curves)


def write_spec(**model):
    Path("spec.yaml").write_text(json.dumps({"data": {"simulation": DATA}, "model": QUICK | model}))


def command(capsys, line, **model):
    write_spec(**model)
    with pytest.raises(SystemExit) as caught:
        main(line.split())
    return caught.value.code, *capsys.readouterr()


def assert_refused(capsys, texts, **model):
    with pytest.raises(InputError) as caught:
        fit(**model)
    status, _, err = command(capsys, "run spec.yaml --out out", **model)
    assert status == 2
    for text in texts:
        assert text in str(caught.value)
        assert text in err


UNLOADABLE = [
    ("import not_installed", "No module named 'not_installed'"),
    ("def", "SyntaxError"),
    ("sys.exit('no licence')", "SystemExit: no licence"),
    (offer().replace("_kernels", "_kernel"), "Did you mean 'srcframe_kernels'?"),
    (offer().replace("@hookimpl", ""), "lacks the decorator @hookimpl"),
    ("", "no function marked with @hookimpl"),
    (offer().replace("[Theirs]", "Theirs"), "must return a list of classes"),
    (offer().replace("return [", "["), "must return a list of classes, not None"),
    (offer().replace("[Theirs]", "[Theirs()]"), "is not a subclass of Kernel"),
    (offer().replace("[Theirs]", "1 / 0"), "ZeroDivisionError"),
    (offer().replace("(Matern)", "(Kernel)"), "Theirs lacks covariance"),
    (offer(name=""), "Theirs needs a name"),
    (offer(name="matern").replace("[Theirs]", "[Theirs, Matern]"), "two of its classes"),
    (offer(body="rule: Callable = abs"), "no spec can hold"),
]


@pytest.mark.parametrize(("source", "why"), UNLOADABLE, ids=[why for _, why in UNLOADABLE])
def test_a_package_that_cannot_load_is_named_when_wanted(install, capsys, source, why):
    install("odd-one", source)
    assert_refused(capsys, ["'odd-one' failed to load", why], kernel="theirs")


MISBEHAVING = [
    ("warp", "def linearise(*_): raise KeyError('x')", "raised KeyError in `linearise`"),
    ("warp", "def linearise(self, w, t, o): return t, t", "returned shape (2,) from `linearise`"),
    ("warp", "def linearise(self, w, t, o): return t[:1]", "no pair of arrays"),
    ("warp", "def admissible(*_): return True", "returned shape () from `admissible`"),
    ("warp", "def n_parameters(_): return np.nan", "returned nan from `n_parameters`"),
    ("kernel", "def parameters(_): return [0.2]", "not a list of `Parameter`"),
    ("kernel", "def state_space(*_): sys.exit(0)", "raised SystemExit in `state_space`"),
    ("kernel", "smoothness: int = 3\n    def covariance(*_): pass", "nothing from `covariance`"),
    ("kernel", "@model_validator(mode='after')\n    def f(self): {}[0]", "KeyError on its options"),
    ("kernel", "rule: Any = Field(default_factory=object)", "on its options: Unable to serialize"),
    ("allocation", "def log_prior(self, p, c, d): return d * np.nan", "NaN or infinity"),
    ("allocation", "def update(*_): return {'a': 1}", "no array of numbers from `update`"),
    ("criterion", "def score(*_): return [1, 2]", "returned shape (2,) from `score`"),
]


@pytest.mark.parametrize(("seam", "body", "why"), MISBEHAVING, ids=[row[2] for row in MISBEHAVING])
def test_a_plugin_that_misbehaves_is_named_with_its_package(install, capsys, seam, body, why):
    install("odd-one", offer(seam, body))
    assert_refused(capsys, ["'theirs' of the package 'odd-one'", why], **{seam: "theirs"})


@pytest.mark.slow
def test_faults_leave_other_runs_alone(install, capsys):
    before = fit().log_likelihood_
    for number, source in enumerate(
        [source for source, _ in UNLOADABLE] + [offer(seam, body) for seam, body, _ in MISBEHAVING]
    ):
        install(f"odd-{number}", source)
    install("chatty", "print('Hello')\n" + offer(name="sound"))
    status, out, _ = command(capsys, "schema")
    assert status == 0
    assert "chatty:sound" in json.dumps(json.loads(out))
    assert fit().log_likelihood_ == fit(kernel="sound").log_likelihood_ == before
    assert command(capsys, "run spec.yaml --out out")[::2] == (0, "")
    listed = command(capsys, "plugins")[1].partition("Failed to load")[2]
    assert all(f"odd-{number} " in listed for number in range(len(UNLOADABLE)))


def test_two_strangers_with_one_name_must_be_told_apart(install, capsys):
    install("first-one", offer(body="smoothness: float = 1.5"))
    install("second-one", offer(body="smoothness: float = 2.5"))
    assert_refused(capsys, ["'first-one:theirs' or 'second-one:theirs'"], kernel="theirs")
    kernel = fit(kernel="Second_One:theirs").settings_["kernel"]
    assert kernel == {"name": "second-one:theirs", "smoothness": 2.5}


@pytest.mark.slow
def test_a_built_in_keeps_its_name(install, capsys):
    before = fit().log_likelihood_
    install("odd-one", offer(body="def parameters(_): 1 / 0", name="matern"))
    for model in ({}, {"kernel": "matern"}):
        with pytest.warns(SrcframeWarning, match="'odd-one' also has a kernel called 'matern'"):
            assert fit(**model).log_likelihood_ == before
    status, _, err = command(capsys, "run spec.yaml --out out")
    assert (status, err.count("'odd-one' also has")) == (0, 1)
    assert command(capsys, "run out/spec.yaml --out again")[::2] == (0, "")
    assert_refused(capsys, ["package 'odd-one' raised ZeroDivisionError"], kernel="odd-one:matern")


def test_an_object_needs_no_package_but_a_name():
    class Unpackaged(Kernel):
        def covariance(self, parameters, s, t):
            return s

    with pytest.raises(InputError, match="Unpackaged needs a name"):
        fit(kernel=Unpackaged())
    Unpackaged.name = "mine"
    with pytest.raises(PluginError, match=r"'mine' .* returned shape"):
        fit(kernel=Unpackaged())


@pytest.mark.slow
def test_a_fresh_process_shows_one_line_and_no_traceback(install):
    install("odd-one", "sys.exit(0)")
    write_spec(kernel="theirs")
    done = subprocess.run(
        [sys.executable, "-m", "srcframe", "run", "spec.yaml", "--out", "out"],
        env=os.environ | {"PYTHONPATH": "site"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "'odd-one' failed to load (SystemExit: 0)" in done.stderr
