"""The page for plug-in authors, followed to the letter."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from srcframe.seams._registry import HOOKS
from support import ROOT

PAGE = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_page_leads_from_an_empty_folder_to_a_run(tmp_path):
    folder, site = tmp_path / "empty", tmp_path / "site"
    # Each file's paragraph opens with its name.
    files = re.findall(r"\n\n`([\w./]+)` (?:.+\n)+\n```(?!sh)\w+\n((?s:.*?))```", PAGE)
    (commands,) = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
    assert PAGE.count("```") == 2 * (len(files) + 1)
    for name, text in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")

    # pip works offline, and leaves this environment as it is.
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(site),
        "PIP_TARGET": str(site),
        "PIP_NO_INDEX": "1",
        "PIP_NO_DEPS": "1",
        "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this one backwards
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    done = subprocess.run(
        ["bash", "-ec", commands], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    summary = json.loads((folder / "results" / "summary.json").read_bytes())
    assert summary["versions"]["my-kernels"] == "0.1.0"
    assert summary["adjusted_rand_index"] > 0.9
    assert "\nrange," in (folder / "results" / "variances.csv").read_text(encoding="utf-8")


def test_the_page_lists_every_hook_and_required_method():
    for seam, hook in HOOKS.items():
        assert f"| `{seam.__name__}` | `{hook}` |" in PAGE
        section = PAGE.split(f"### {seam.__name__}\n")[1].split("\n#")[0]
        for method in seam.__abstractmethods__:
            assert f"| `{method}(" in section
