"""The manual's Python runs, its specs are valid, and its commands exist."""

import re
import shlex

import distributed
import pytest
import typer
import yaml

from pages import PAGES, blocks
from srcframe._cli.commands import app
from srcframe._files.spec.document import Document
from srcframe._runs.spec import is_study, read_spec
from srcframe._runs.study.comparison import Comparison
from srcframe._runs.study.spec import read_study
from support import ROOT

# These have tests that follow them step by step. The plug-in page's kernel exists only there.
GUIDE = ROOT / "docs" / "plugins.md"
FOLLOWED = [ROOT / "docs" / f"{name}.md" for name in ("tutorial", "gallery", "trials", "cohorts")]


def pages_with(language, but=()):
    chosen = [page for page in PAGES if page not in but and blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture
def no_other_machine(monkeypatch):
    """Whatever scheduler a page names, it gets one inside this process."""
    client = distributed.Client
    local = {"processes": False, "n_workers": 1, "threads_per_worker": 1}
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    monkeypatch.setattr(distributed, "Client", lambda address: client(**local, **quiet))


@pages_with("python", but=(GUIDE, *FOLLOWED))
@pytest.mark.usefixtures("no_other_machine")
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.slow
def test_the_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        block.execute(page, names)
    # A study records its failures, and raises none.
    studies = [each for each in names.values() if isinstance(each, Comparison)]
    assert all(study.fits["error"].isna().all() for study in studies)


@pages_with("yaml", but=(GUIDE,))
def test_the_specs_are_valid(page, tmp_path):
    for block in blocks(page, "yaml"):
        is_whole = yaml.safe_load(block.text).keys() & {"data", "datasets"}
        path = tmp_path / f"line_{block.line}.yaml"
        path.write_text(block.text + ("" if is_whole else "data: {simulation: {}}"), "utf-8")
        (read_study if is_study(Document(path)) else read_spec)(path)


def test_the_commands_parse_and_name_specs_that_exist():
    commands, seen = typer.main.get_command(app).commands, set()
    for block in (block for page in PAGES for block in blocks(page, "sh")):
        for line in re.findall(r"(?:^|bin/|&& )srcframe (\w[^>&\n]*)", block.text, re.MULTILINE):
            name, *arguments = shlex.split(line, comments=True)
            assert all((ROOT / word).exists() for word in arguments if word.startswith("specs/"))
            commands[name].make_context(name, arguments)  # parses, and runs nothing
            seen.add(name)
    assert seen >= {"init", "check", "run", "predict", "compare"}


def test_no_shipped_spec_lies_outside_the_tests_that_run_them():
    """Those are in runs/test_run.py and runs/study/test_specs.py."""
    specs = ROOT / "specs"
    patterns = ("*.yaml", "studies/*.yaml", "synthetic_swallowing/spec.yaml")
    assert set(specs.rglob("*.y*ml")) == {path for each in patterns for path in specs.glob(each)}
