"""The manual's pages, and the blocks of code in them."""

import io
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from srcframe._cli.commands import main
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    language: str
    text: str
    line: int

    def execute(self, page, names):
        """A traceback shows the page's own lines."""
        exec(compile("\n" * self.line + self.text, page, "exec"), names)


def blocks(page, language=None):
    text = page.read_text(encoding="utf-8")
    return [
        Block(*found.groups(), text.count("\n", 0, found.start()) + 1)
        for found in FENCE.finditer(text)
        if language in (None, found[1])
    ]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def shown(page):
    """The names of the pictures on a page."""
    return re.findall(r"!\[[^]]+\]\((?:docs/)?images/([\w-]+)\.png\)", prose(page))


def drawn(page):
    """Those of its pictures that its own code saves."""
    code = "".join(block.text for block in blocks(page, "python"))
    return [name for name in shown(page) if f'savefig("{name}.' in code]


def follow(page, names):
    """Do in the current folder all that a page says: its Python, its commands and its files."""
    for block in blocks(page):
        if block.language == "python":
            block.execute(page, names)
        elif block.language == "sh":
            for line in block.text.splitlines():
                _shell(line)
        elif block.language == "yaml" and (name := re.match(r"# (\w+\.yaml)\n", block.text)):
            Path(name[1]).write_text(block.text, encoding="utf-8")


def _shell(line):
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command)
    assert program == "srcframe"
    with redirect_stdout(io.StringIO()) as out, pytest.raises(SystemExit) as caught:
        main(arguments)
    assert caught.value.code == 0, line
    if target:
        Path(target).write_text(out.getvalue(), encoding="utf-8")
