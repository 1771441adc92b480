"""The manual's pages, and the blocks of code in them."""

import re
from typing import NamedTuple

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
