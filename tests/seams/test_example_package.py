"""The example package has its own tests. This one keeps it an honest outsider."""

import ast

import srcframe
from srcframe import seams, testing
from support import ROOT

PUBLIC = {
    name
    for module in (srcframe, seams, testing)
    for name in (module.__name__, *(f"{module.__name__}.{each}" for each in module.__all__))
}


def test_the_example_imports_public_names_only():
    used = set()
    for path in (ROOT / "plugins" / "srcframe-example").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                used |= {f"{node.module}.{alias.name}" for alias in node.names}
    ours = {name for name in used if name.partition(".")[0] in ("srcframe", "srcframe_plugins")}
    assert "srcframe.seams.hookimpl" in ours
    assert ours <= PUBLIC
