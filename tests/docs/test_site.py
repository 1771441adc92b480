"""The site's menu and pictures. .ci/run builds the site itself."""

import inspect
import re
import runpy

import pytest

from pages import PAGES, drawn, shown
from srcframe import SRC
from support import ROOT

DOCS = ROOT / "docs"
# make_images.py makes the first two itself, and a benchmark the third.
NOT_FROM_A_PAGE = {"overview", "report", "peers"}


def test_each_picture_is_shown_and_comes_from_the_code_of_one_page():
    files = {path.stem for path in (DOCS / "images").iterdir()}
    assert files == {name for page in PAGES for name in shown(page)}
    assert sorted(name for page in PAGES for name in drawn(page)) == sorted(files - NOT_FROM_A_PAGE)


def test_the_pictures_are_small():
    sizes = {path.name: path.stat().st_size for path in (DOCS / "images").iterdir()}
    assert sizes
    assert {name: size for name, size in sizes.items() if size > 100_000} == {}


def test_an_argument_that_names_a_plug_in_links_to_each_choice():
    pytest.importorskip("sphinx", reason="needs srcframe[docs]")
    with_choices = runpy.run_path(str(DOCS / "make_api.py"))["with_choices"]
    text = "\n".join(with_choices(inspect.getdoc(SRC).splitlines()))
    reference = (DOCS / "spec.md").read_text(encoding="utf-8")
    sections = {"warp": "Warps", "kernel": "Kernels", "noise": "Noise models"}
    for argument, heading in (sections | {"criterion": "Criteria"}).items():
        entry = re.search(rf"^{argument} : .*\n((?: .*\n)+)", text, re.MULTILINE)[1]
        section = reference.split(f"\n## {heading}\n")[1].split("\n## ")[0]
        choices = set(re.findall(r"### `(.+)`", section))
        assert len(choices) > 1
        assert choices <= set(re.findall(r"spec\.html#([\w-]+)>", entry))
