"""Inside the core, each folder imports only from those before it, and never from a plug-in."""

import ast
import re
from pathlib import Path

import pytest

CORE = Path(__file__).parents[1] / "srcframe"
LAYERS = """
    _arrays _drafts _errors _palette _rules _numerics _data seams _parallel _settings
    _prepare _mixture _em _search _fitting _views _selection _inference
    _results _storage _estimators sklearn _charts plots _files _input _runs
    _report testing _cli __init__ __main__
""".split()  # noqa: SIM905
DEPTH = {name: depth for depth, name in enumerate(LAYERS)}
# `Curves` reads a table in memory by the same rules as a file, so these lie beside it.
CELLS = "srcframe._input.cells"


def depth_of(module):
    inside = "_data" if module.startswith(CELLS) else [*module.split("."), "__init__"][1]
    return DEPTH.get(inside, DEPTH["__init__"])


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("part", LAYERS)
def test_a_folder_imports_only_from_those_before_it(part):
    for path in [*CORE.glob(f"{part}.py"), *CORE.glob(f"{part}/**/*.py")]:
        own = depth_of(".".join(path.relative_to(CORE.parent).with_suffix("").parts))
        for name in imports(path):
            package = name.partition(".")[0]
            assert package != "srcframe_plugins", f"{path} imports {name}"
            if package == "srcframe":
                assert depth_of(name) <= own, f"{path} imports {name}"


def test_every_module_has_a_layer():
    parts = {path.relative_to(CORE).parts[0].removesuffix(".py") for path in CORE.rglob("*.py")}
    assert parts == set(DEPTH)


def test_the_architecture_page_lists_the_folders_in_that_order():
    page = (CORE.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split("\n## ")[1]
    listed = list(dict.fromkeys(re.findall(r"`(\w+)/`", section)))
    assert listed == [part for part in LAYERS if (CORE / part).is_dir()]


def test_the_built_in_plug_ins_import_only_what_any_plug_in_may():
    paths = (CORE.parent / "plugins" / "srcframe_plugins").rglob("*.py")
    names = {name for path in paths for name in imports(path) if name.split(".")[0] == "srcframe"}
    assert "srcframe.seams.Warp" in names
    assert [name for name in names if "._" in name] == []
