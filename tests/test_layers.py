"""Inside the core, imports point down the layers only, and never at a plug-in."""

import ast
from pathlib import Path

import pytest

CORE = Path(__file__).parents[1] / "srcframe"
LAYERS = [
    {"__init__", "__main__", "_cli", "_console", "_report", "plots", "testing"},
    {"_runs", "_files"},
    {"_model"},
    {"_engine"},
    {"seams"},
    {"_data", "_numerics", "_arrays", "_errors", "_palette"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("part", sorted(DEPTH))
def test_imports_point_down(part):
    for path in [*CORE.glob(f"{part}.py"), *CORE.glob(f"{part}/**/*.py")]:
        for name in imports(path):
            package, inside, *_ = [*name.split("."), "__init__"]
            assert package != "srcframe_plugins", f"{path} imports {name}"
            if package == "srcframe":
                assert DEPTH.get(inside, 0) >= DEPTH[part], f"{path} imports {name}"


def test_every_module_has_a_layer():
    parts = {path.relative_to(CORE).parts[0].removesuffix(".py") for path in CORE.rglob("*.py")}
    assert parts == set(DEPTH)
