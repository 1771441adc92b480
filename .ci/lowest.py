"""Print each dependency of pyproject.toml, pinned to its lower bound, as requirements for pip."""

import re
import sys
import tomllib
from pathlib import Path

pyproject = Path(__file__).parents[1] / "pyproject.toml"
for requirement in tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]["dependencies"]:
    if not re.fullmatch(r"[\w.-]+>=[\d.]+", requirement):
        sys.exit(f"Write the dependency {requirement!r} as NAME>=VERSION, so that it is tested.")
    print(requirement.replace(">=", "=="))
