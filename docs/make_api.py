"""Writes the site's Python reference into reference/, which git ignores. conf.py calls this.

It has a page for each name in a public module's `__all__`, and for each class that users receive
and never import.
"""

import inspect
import re
import sys
from collections import defaultdict
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from docutils import nodes
from sphinx.addnodes import pending_xref

import srcframe
from srcframe._results.results import Results
from srcframe.seams import Allocation, Criterion, Kernel, Noise, Preprocessor, View, Warp
from srcframe.seams._registry import installed

FOLDER = Path(__file__).with_name("reference")
RETURNED = "Returned objects"
HOOKIMPL = "The decorator of a hook that offers plug-in classes to srcframe."
# The arguments that name plug-ins, whose names a docstring cannot know.
SEAMS = {
    "warp": Warp,
    "kernel": Kernel,
    "noise": Noise,
    "allocation": Allocation,
    "criterion": Criterion,
    "views": View,
    "preprocess": Preprocessor,
}


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] == "srcframe"


def methods(kind):
    """The public methods that srcframe itself gives a class."""
    bases = [base for base in reversed(kind.__mro__) if is_ours(base)] if is_class(kind) else []
    found = {
        name: None
        for base in bases
        for name, member in vars(base).items()
        if inspect.isfunction(member) or type(member) in (classmethod, staticmethod)
        if not name.startswith("_")
    }
    return list(found)


def is_class(thing):
    return inspect.isclass(thing) and is_ours(thing)


def returned_by(function):
    """The class of srcframe that a function returns, if it is one."""
    function = inspect.unwrap(function)
    kind = inspect.signature(function).return_annotation
    if isinstance(kind, str):
        kind = vars(sys.modules[function.__module__]).get(kind)
    return [kind] if is_class(kind) else []


@cache
def sections():
    """By title, a mapping from import paths to the things that they name."""
    inner = [each.name for each in iter_modules(srcframe.__path__) if each.name[0] != "_"]
    modules = [srcframe, *(import_module(f"srcframe.{name}") for name in inner)]
    found = {
        module.__name__: {f"{module.__name__}.{n}": getattr(module, n) for n in module.__all__}
        for module in modules
    }
    exported = [thing for things in found.values() for thing in things.values()]
    functions = [thing for thing in exported if inspect.isfunction(thing)]
    functions += [getattr(kind, name) for kind in exported for name in methods(kind)]
    kinds = [Results, *(kind for function in functions for kind in returned_by(function))]
    returned = {f"{k.__module__}.{k.__name__}": k for k in kinds if k not in exported}
    return {"srcframe": found.pop("srcframe"), RETURNED: returned, **found}


def stem(title):
    return title.lower().replace(" ", "-")


def contents():
    return [f"{FOLDER.name}/{stem(title)}" for title in sections()]


def heading(text):
    return f"{text}\n{'=' * len(text)}\n\n"


def page_of(path, thing, is_returned):
    module, _, name = path.rpartition(".")
    text = heading(name) + f".. currentmodule:: {module}\n\n"
    if not is_returned:
        text += f"``from {module} import {name}``\n\n"
    if thing is srcframe.seams.hookimpl:  # its own docstring is pluggy's
        return f"{text}.. py:data:: {name}\n\n   {HOOKIMPL}\n"
    if not inspect.isclass(thing):
        return f"{text}.. autofunction:: {name}\n"
    has_no_arguments = is_returned or issubclass(thing, Exception)
    text += f".. autoclass:: {name}{'()' * has_no_arguments}\n\n"
    return text + "".join(f"   .. automethod:: {method}\n" for method in methods(thing))


def summary(thing):
    return HOOKIMPL if thing is srcframe.seams.hookimpl else inspect.getdoc(thing).split("\n")[0]


def pages():
    for title, things in sections().items():
        files = {path: f"{stem(title)}/{path.rpartition('.')[2]}" for path in things}
        rows = "".join(f"   * - :doc:`{files[p]}`\n     - {summary(things[p])}\n" for p in things)
        entries = "".join(f"   {file}\n" for file in files.values())
        table = f".. list-table::\n\n{rows}\n.. toctree::\n   :hidden:\n\n{entries}"
        yield stem(title), heading(title) + table
        for path, thing in things.items():
            yield files[path], page_of(path, thing, title == RETURNED)


def write():
    """Leave a file alone if it is current, so that Sphinx does not read it again."""
    wanted = {FOLDER / f"{name}.rst": text for name, text in pages()}
    for path in set(FOLDER.rglob("*.rst")) - set(wanted):
        path.unlink()
    for path, text in wanted.items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")


def with_choices(lines):
    """An estimator's docstring, where each argument that names a plug-in links to the choices."""
    seam = None
    for line in lines:
        if seam and not line.startswith(" "):
            names = [entry.plugin.name for entry in installed().entries if entry.seam is seam]
            links = (f"`{name} <../../spec.html#{name}>`__" for name in names)
            yield f"    The choices are {', '.join(links)}."
            seam = None
        yield line
        seam = seam or SEAMS.get(line.partition(" : ")[0])


def link_names(document):
    """Link each piece of code that is a public name or a call of one, unless two have that name."""
    targets = defaultdict(list)
    for things in sections().values():
        for path, thing in things.items():
            targets[path.rpartition(".")[2]].append(path)
            if not path.startswith(("srcframe.seams.", "srcframe.sklearn.")):
                for method in set(methods(thing)) & set(vars(thing) if is_class(thing) else ()):
                    if not any(method in methods(base) for base in thing.__bases__):
                        targets[method].append(f"{path}.{method}")
    for code in list(document.findall(nodes.literal)):
        # A bare word in lower case may be an argument.
        call = re.fullmatch(r"([A-Z]\w+)|(\w+)\(.*\)", code.astext(), re.DOTALL)
        found = targets[call[1] or call[2]] if call else []
        if len(found) > 1:  # a plot and a table may share a name, but only the plot takes a model
            is_plot = "(model" in code.astext()
            found = [path for path in found if path.startswith("srcframe.plots.") == is_plot]
        if len(found) == 1 and isinstance(code.parent, nodes.paragraph):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=found[0])
            code.replace_self(link)
            link += code
