"""The site's menu and pictures. .ci/run builds the site itself."""

from pages import PAGES, drawn, shown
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
