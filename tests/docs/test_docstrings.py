"""`help()` is enough: every public name has a numpydoc docstring, and its examples run."""

import ast
import dataclasses
import doctest
import inspect
import re

import pytest

import srcframe
from srcframe import plots, seams, sklearn, testing
from srcframe._data.simulation.simulate import Simulation
from srcframe._estimators.groups import GroupDifferences
from srcframe._results.results import Results
from srcframe._results.subjects import SubjectTables
from srcframe._runs.study.comparison import Comparison
from srcframe.seams._registry import HOOKS

# Users receive these and never build them, so their constructors need no description.
RESULTS = (Results, SubjectTables, Simulation, Comparison, GroupDifferences)


def public():
    """By name, each public function, class and method, with the class that a method is in."""
    things = {kind.__name__: kind for kind in RESULTS}
    for module in (srcframe, plots, seams, sklearn, testing):
        things |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    del things["srcframe.seams.hookimpl"]  # pluggy's object, which carries pluggy's docstring
    found = {name: (thing, None) for name, thing in things.items()}
    for name, kind in things.items():
        for key, member in vars(kind).items() if inspect.isclass(kind) else ():
            # scikit-learn adds descriptors of its own to its subclasses.
            is_method = inspect.isfunction(member) or type(member) in (classmethod, staticmethod)
            if is_method and not key.startswith("_"):
                found[f"{name}.{key}"] = getattr(kind, key), kind
    return found


PUBLIC = public()


def each(where=lambda thing: True):
    return pytest.mark.parametrize("name", [name for name in PUBLIC if where(PUBLIC[name][0])])


def text_of(thing):
    """Its own docstring, and not one that it inherits."""
    return inspect.cleandoc(thing.__doc__ or "")


def sections(thing):
    summary, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text_of(thing), flags=re.MULTILINE)
    return {"Summary": summary, **dict(zip(parts[::2], parts[1::2], strict=True))}


def entries(thing, section):
    """From each name to its type, for the entries `a, b : type` with a description below."""
    text = sections(thing).get(section, "").replace("\\\n", "")
    found = re.findall(r"^(\w+(?:, \w+)*) : (.+)\n +\S", text, re.MULTILINE)
    return {name: kind for names, kind in found for name in names.split(", ")}


def has_arguments(thing):
    return thing not in RESULTS and not (inspect.isclass(thing) and issubclass(thing, Exception))


def defaults(thing):
    """From each parameter to its default, or to `Parameter.empty`."""
    found = {key: each.default for key, each in inspect.signature(thing).parameters.items()}
    found.pop("self", None)
    for field in dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ():
        if field.default_factory is not dataclasses.MISSING:
            found[field.name] = field.default_factory()
    return found


def test_functions_classes_and_all_kinds_of_method_are_found():
    wanted = ["load", "SRC", "SRC.fit", "Curves.from_frame", "plots.warps", "seams.Warp.apply"]
    assert {"Results.templates", *(f"srcframe.{name}" for name in wanted)} < set(PUBLIC)


@each()
def test_the_summary_is_one_line_and_ends_a_sentence(name):
    summary = sections(PUBLIC[name][0])["Summary"].split("\n\n")[0].strip()
    assert re.fullmatch(r".+\.", summary)


@each(has_arguments)
def test_each_parameter_is_described_with_its_default(name):
    thing = PUBLIC[name][0]
    described, wanted = entries(thing, "Parameters"), defaults(thing)
    assert list(described) == list(wanted)
    for key, default in wanted.items():
        stated = described[key].partition(", default=")[2]
        if default is inspect.Parameter.empty:
            assert not stated, f"{key} has no default"
        elif dataclasses.is_dataclass(default):  # no literal can stand for it
            assert described[key].endswith(", optional"), key
        else:
            assert stated, f"{key} lacks `, default={default!r}`"
            assert repr(ast.literal_eval(stated)) == repr(default), key


@each(lambda thing: thing in RESULTS and dataclasses.is_dataclass(thing))
def test_each_field_of_a_result_is_described(name):
    kind = PUBLIC[name][0]
    assert list(entries(kind, "Attributes")) == [field.name for field in dataclasses.fields(kind)]


@each(inspect.isroutine)
def test_what_is_returned_is_described(name):
    function = PUBLIC[name][0]
    returns = inspect.signature(function).return_annotation not in (None, "None")
    assert bool(sections(function).get("Returns", "").strip()) == returns


@each()
def test_there_is_an_example(name):
    """A method may rely on its class's example where that calls it, or is a whole plug-in."""
    thing, owner = PUBLIC[name]
    examples = sections(thing).get("Examples", "")
    if owner is not None:
        shared = sections(owner).get("Examples", "")
        if owner in HOOKS or f".{thing.__name__}(" in shared:
            examples += shared
    assert ">>> " in examples


@each(lambda thing: ">>> " in text_of(thing))
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.slow
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names, report = text_of(PUBLIC[name][0]), {"__name__": "__main__"}, []
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(verbose=False, optionflags=flags).run(
        examples, out=report.append
    )
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
