"""The reference pages agree with the code, and the links lead somewhere."""

import dataclasses
import inspect
import re
import runpy

import pytest

import srcframe
from pages import PAGES, prose
from srcframe import SRC, Curves, plots, seams, simulate, testing
from srcframe._data.simulation.simulate import Simulation
from srcframe._results.results import Results
from srcframe._results.subjects import SubjectTables
from srcframe._runs.schema import spec_schema
from srcframe._runs.study.comparison import Comparison
from srcframe.seams._registry import HOOKS
from support import ROOT

DOCS = ROOT / "docs"
API = " ".join((DOCS / "api.md").read_text(encoding="utf-8").split())


def test_the_spec_reference_is_up_to_date():
    wanted = runpy.run_path(DOCS / "make_spec.py")["page"]()
    is_current = (DOCS / "spec.md").read_text(encoding="utf-8") == wanted
    assert is_current, "docs/spec.md is out of date. Run `python docs/make_spec.py`."


def test_the_spec_reference_has_every_key_of_the_schema():
    page = (DOCS / "spec.md").read_text(encoding="utf-8")
    # Plug-ins have a `name`, and other packages' need not be on the page.
    blocks = [each.get("properties", {}) for each in spec_schema()["$defs"].values()]
    keys = {key for block in blocks if "name" not in block for key in block}
    assert {"n_clusters", "b1", "clusterer"} < keys
    assert [key for key in keys if f"\n| `{key}` |" not in page] == []


def call(name, function):
    """As the page writes it: no types, no `self`, and double quotes."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return name + str(inspect.Signature(parameters)).replace("'", '"').replace("<factory>", "{}")


@pytest.mark.parametrize("module", [srcframe, plots, seams, testing], ids=lambda m: m.__name__)
def test_the_api_page_has_every_public_name(module):
    for name in module.__all__:
        thing = getattr(module, name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        is_bare = is_error or thing in (*HOOKS, Curves, seams.hookimpl)
        assert (f"`{name}`" if is_bare else call(name, thing)) in API


@pytest.mark.parametrize("kind", [SRC, Curves, SubjectTables, Results, Comparison, Simulation])
def test_the_api_page_has_every_public_method_and_field(kind):
    # scikit-learn adds descriptors of its own to its subclasses.
    methods = [
        name
        for name, member in vars(kind).items()
        if not name.startswith("_") and (inspect.isfunction(member) or type(member) is classmethod)
    ]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    wanted = [call(name, getattr(kind, name)) for name in methods] + [f.name for f in fields]
    assert wanted
    assert [each for each in wanted if f"`{each}`" not in API] == []


def test_the_api_page_has_every_fitted_attribute():
    model = SRC(1, warp="none", kernel="white").fit(simulate(n_points=10).curves)
    fitted = [name for name in vars(model) if re.fullmatch("[^_].*_", name)]
    assert "labels_" in fitted
    assert [name for name in fitted if f"`{name}`" not in API] == []


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_architecture_page_names_paths_that_exist():
    paths = re.findall(r"`([\w.]+/[\w./]*)`", prose(DOCS / "architecture.md"))
    assert "_em/loop.py" in paths
    homes = (ROOT, ROOT / "srcframe")
    assert [path for path in paths if not any((home / path).exists() for home in homes)] == []
