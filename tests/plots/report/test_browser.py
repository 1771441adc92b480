"""The report in headless Chromium. In CI a missing browser is a failure."""

import os
import shutil
import warnings

import numpy as np
import pytest

from srcframe import SRC, Curves, SrcframeWarning, write_report
from support import cohort

pytestmark = pytest.mark.slow

HOSTILE = "</script><b>"
NAMES = [HOSTILE, *(f"s{i}" for i in range(1, 16))]
MOVING = '.moves path[data-subject="0"]'
# The screen position of the highest point of a path.
TOP = """path => {
  const along = Array.from({ length: 401 }, (_, i) => (path.getTotalLength() * i) / 400);
  const points = along.map((length) => path.getPointAtLength(length));
  const { x, y } = points.reduce((a, b) => (b.y < a.y ? b : a));
  const place = new DOMPoint(x, y).matrixTransform(path.getScreenCTM());
  return { x: place.x, y: place.y, inPanel: x };
}"""


@pytest.fixture(scope="module")
def browser():
    lacking = pytest.fail if os.environ.get("CI") else pytest.skip
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        lacking("Install srcframe[browser].")
    if not (chromium := shutil.which("chromium")):
        lacking("Install Chromium.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """One peak or two. The first subject's is the highest, and is late."""
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 50)
    delays = np.r_[0.1, rng.normal(0, 0.03, 15)][:, None]
    peak, other = (np.exp(-0.5 * ((times - delays - at) / 0.07) ** 2) for at in (0.35, 0.7))
    values = np.linspace(1.1, 0.9, 16)[:, None] * peak + 0.7 * other * (np.arange(16) > 9)[:, None]
    values[0] *= 1.1
    curves = Curves.from_arrays(values + rng.normal(0, 0.005, values.shape), times, NAMES)
    path = tmp_path_factory.mktemp("browser") / "report.html"
    write_report(SRC(2, warp="shift").fit(curves), path)
    return path


@pytest.fixture
def visit(browser):
    """Opens a file, and afterwards checks that the page was silent and fetched nothing else."""
    problems, requests, opened = [], [], []

    def visit(path, **options):
        page = browser.new_page(**options)
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda request: requests.append(request.url))
        opened.append(path.as_uri())
        page.goto(opened[-1])
        return page

    def come_back(page):
        opened.append(page.url)
        page.goto("about:blank")
        page.go_back()

    visit.and_come_back = come_back
    yield visit
    for context in browser.contexts:
        context.close()
    assert (problems, requests) == ([], opened)


def listed(page):
    return page.locator("#members tbody tr:visible td:first-child").all_text_contents()


def test_pointing_names_a_subject_and_lights_it_in_every_panel(visit, report):
    page = visit(report)
    curve = page.locator('path[data-subject="0"]').first
    curve.scroll_into_view_if_needed()
    top = curve.evaluate(TOP)
    page.mouse.move(top["x"], top["y"])
    assert page.inner_text("#tip strong") == HOSTILE
    assert page.locator("b").count() == 0
    own = page.locator('path[data-subject="0"]').evaluate_all("a => a.map(p => p.outerHTML)")
    lit = page.locator(".panel .core").evaluate_all("a => a.map(p => p.getAttribute('d'))")
    assert len(lit) == len(own) >= 4
    assert all(f'd="{path}"' in mark for path, mark in zip(lit, own, strict=True))
    assert page.inner_text("tr.chosen td") == HOSTILE

    page.mouse.move(0, 0)
    assert page.locator(".lit").count() == 0
    assert page.is_hidden("#tip")
    page.mouse.click(top["x"], top["y"])
    page.mouse.move(0, 0)
    assert page.locator(".panel .core").count() == len(own)
    page.keyboard.press("Escape")
    assert page.locator(".lit").count() == 0


def test_the_slider_moves_a_curve_from_observed_to_aligned(visit, report):
    page = visit(report)
    observed = page.locator('path[data-subject="0"]').first.evaluate(TOP)["inPanel"]
    aligned, peaks = page.locator(MOVING).evaluate(TOP)["inPanel"], []
    for value in ("0", "50", "100"):
        page.fill("#alignment", value)
        peaks.append(page.locator(MOVING).evaluate(TOP)["inPanel"])
    assert observed - aligned > 80
    assert peaks == pytest.approx([observed, (observed + aligned) / 2, aligned], abs=10)


def test_members_can_be_searched_and_sorted(visit, report):
    page = visit(report)
    page.fill("#search", "<B>")
    assert listed(page) == [HOSTILE]
    assert page.inner_text("#matches") == "1 of 16"
    assert page.locator(".core").count() > 0
    page.fill("#search", "cluster 1")
    assert set(listed(page)) == set(NAMES[10:])
    page.fill("#search", "")
    for expected in (NAMES, NAMES[::-1]):
        page.click("#members th >> text=Subject")
        assert listed(page) == expected
    page.click("#members th >> text=Misfit")
    column = page.locator("#members th").all_text_contents().index("Misfit") + 1
    misfits = page.locator(f"#members td:nth-child({column})").all_text_contents()
    assert misfits == sorted(misfits, key=float)


def test_it_reads_without_scripts_and_prints_without_controls(visit, report):
    plain, printed = visit(report, java_script_enabled=False), visit(report)
    assert printed.is_visible("#alignment")
    printed.emulate_media(media="print")
    for page in (plain, printed):
        assert sorted(listed(page)) == sorted(NAMES)
        assert page.is_visible(MOVING)
        assert page.locator("input:visible").count() == 0
    assert printed.locator(".long").evaluate("box => box.scrollHeight <= box.clientHeight")


def test_ten_thousand_subjects_take_under_ten_megabytes(visit, tmp_path):
    curves, groups = cohort(10_000)
    model = SRC(3, warp="shift", kernel="white", variation="none", views="none", max_iter=3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SrcframeWarning)
        model.fit(curves, start=groups)
    write_report(model, path := tmp_path / "report.html")
    assert path.stat().st_size < 10_000_000
    page = visit(path)
    assert "could not be made" not in page.content()
    page.fill("#search", "9999")
    assert page.inner_text("#matches") == "1 of 10000"


PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
SCREENS = pytest.mark.parametrize("screen", [PHONE, {}], ids=["phone", "desktop"])
PLACES = ["St. John's", "Montréal", "Tromsø", *(f"site {i}" for i in range(3, 60))]


@pytest.fixture(scope="module")
def five_clusters(tmp_path_factory):
    """Two peaks of five ratios. The first subject is late by 4% of the time."""
    rng, times, groups = np.random.default_rng(0), np.linspace(0, 1, 50), np.arange(60) % 5
    delays = np.r_[0.04, rng.normal(0, 0.015, 59)][:, None]
    peak, other = (np.exp(-0.5 * ((times - delays - at) / 0.07) ** 2) for at in (0.35, 0.7))
    values = peak + 0.3 * (groups[:, None] - 2) * other + rng.normal(0, 0.005, (60, 50))
    curves = Curves.from_arrays(values, times, PLACES, ["vertical ground reaction force"])
    path = tmp_path_factory.mktemp("browser") / "report.html"
    write_report(SRC(5, warp="shift", views="none").fit(curves, start=groups), path)
    return path


@pytest.mark.parametrize("width", [390, 620, 780, 1280])
def test_axes_can_be_read_and_the_slider_moves_a_curve_visibly(visit, five_clusters, width):
    page = visit(five_clusters, viewport={"width": width, "height": 800})
    heights = page.locator(".panel text").evaluate_all(
        """texts => texts.map((text) =>
          parseFloat(getComputedStyle(text).fontSize) * text.ownerSVGElement.getScreenCTM().a)"""
    )
    assert min(heights) >= 9
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    aligned = page.locator(MOVING).evaluate(TOP)["x"]
    page.fill("#alignment", "0")
    assert page.locator(MOVING).evaluate(TOP)["x"] - aligned > 9


@SCREENS
def test_sorting_and_searching_show_the_first_rows(visit, five_clusters, screen):
    page = visit(five_clusters, **screen)
    box = page.locator(".long")
    for act in (
        lambda: page.click("#members th >> text=Subject"),
        lambda: page.fill("#search", "s"),
    ):
        assert box.evaluate("box => (box.scrollTop = 500, box.scrollTop)") == 500
        act()
        assert box.evaluate("box => box.scrollTop") == 0


@SCREENS
def test_after_back_the_table_agrees_with_the_search_box(visit, five_clusters, screen):
    page = visit(five_clusters, **screen)
    page.fill("#search", "site 17")
    visit.and_come_back(page)
    page.wait_for_selector("#members.searched", timeout=3000)
    assert (page.input_value("#search"), listed(page)) == ("site 17", ["site 17"])


@SCREENS
def test_a_search_ignores_accents_and_says_when_it_lights_nothing(visit, five_clusters, screen):
    page = visit(five_clusters, **screen)
    for typed, place in [
        ("st johns", 0),
        ("'", 0),
        ("MONTREAL", 1),
        ("tromso", 2),
        ("síte-59", 59),
    ]:
        page.fill("#search", typed)
        assert listed(page) == [PLACES[place]]
        assert page.locator(".core").count() > 0
    page.fill("#search", "site")
    assert page.inner_text("#matches") == "57 of 60. Curves are lit only for 30 matches or fewer."
    assert page.locator(".core").count() == 0


@SCREENS
def test_the_keyboard_pins_and_releases_a_curve(visit, five_clusters, screen):
    page = visit(five_clusters, **screen)

    def pinned():
        page.focus("#alignment")
        return page.locator("tr.chosen td:first-child").all_text_contents()

    for expected in (listed(page)[1:2], []):
        page.locator("#members th button").last.focus()
        for key in ("Tab", "ArrowUp", "ArrowDown", "Enter"):
            page.keyboard.press(key)
        assert pinned() == expected
        assert (page.locator(".core").count() > 0) == bool(expected)
    name = page.locator(".name").first
    name.press("Space")
    assert pinned() == [name.inner_text()]
    assert name.get_attribute("aria-pressed") == "true"


def test_a_second_tap_releases_a_curve(visit, report):
    page = visit(report, **PHONE)
    curve = page.locator('path[data-subject="0"]').first
    curve.evaluate("path => path.scrollIntoView({ block: 'center' })")
    top = curve.evaluate(TOP)
    page.touchscreen.tap(top["x"], top["y"])
    assert page.inner_text("tr.chosen td") == HOSTILE
    page.touchscreen.tap(top["x"], top["y"])
    assert page.locator(".lit").count() == 0
    assert page.is_hidden("#tip")
