"""Draws the pages' pictures: python docs/make_images.py [PAGE.md ...]

A page that shows images/NAME.png, and whose code saves a figure as NAME with any suffix, is run in
an empty folder. The picture is that figure. The front page's picture is drawn here.
That of the report is a screenshot, which needs the extra `browser` and Chromium.
"""

import io
import shutil
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "tests"))

from pages import PAGES, drawn, follow, shown  # noqa: E402
from srcframe import SRC, Curves  # noqa: E402

DPI = 110
COLOURS = ["#0072B2", "#D55E00", "#009E73"]
# Each group's peaks, as (time, height, width).
GROUPS = [
    [(0.35, 1.0, 0.06), (0.65, 0.55, 0.06)],
    [(0.5, 1.0, 0.09)],
    [(0.3, 0.5, 0.05), (0.5, 0.5, 0.05), (0.7, 0.95, 0.05)],
]


def overview():
    """Misaligned curves, beside the clusters that srcframe finds in them."""
    rng, times, values = np.random.default_rng(0), np.linspace(0, 1, 80), []
    for peaks, size in zip(GROUPS, (22, 20, 18), strict=True):
        for _ in range(size):
            early, quick = rng.uniform(-0.12, 0.12), rng.uniform(-0.03, 0.03)
            g = times + early * np.sin(np.pi * times) + quick * np.sin(2 * np.pi * times)
            shape = sum(top * np.exp(-0.5 * ((g - at) / width) ** 2) for at, top, width in peaks)
            values.append(rng.normal(1, 0.06) * shape + rng.normal(0, 0.008, len(times)))
    results = SRC(n_clusters=3).fit(Curves.from_arrays(values, times)).results_

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.12, h_pad=0.06)
    panels = figure.subplot_mosaic([["raw", k] for k in range(3)])
    panels["raw"].plot(times, np.transpose(values), color="0.3", linewidth=0.7, alpha=0.55)
    for (k, _), curve in results.aligned().groupby(["cluster", "subject"]):
        panels[k].plot("template_time", "value", data=curve, c=COLOURS[k], lw=0.7, alpha=0.55)
    for k, template in results.templates().groupby("cluster"):
        panels[k].plot("template_time", "value", data=template, color="black")
        name = f"Cluster {k}\nn = {results.summary()['cluster_sizes'][k]}"
        panels[k].text(0.01, 0.9, name, transform=panels[k].transAxes, va="top")
    title = {"loc": "left", "weight": "bold"}
    panels["raw"].set_title(f"In: {len(values)} simulated curves, out of step", **title)
    panels[0].set_title("Out: clusters, aligned to their templates", **title)
    panels["raw"].set_xlabel("time")
    panels[2].set_xlabel("aligned time")
    for panel in figure.axes:
        panel.set(xticks=[], yticks=[])
        panel.spines[["top", "right", "left"]].set_visible(False)
    return figure


def figures_of(page):
    """By name, the figures that the page's code saves."""
    figures, savefig = {}, Figure.savefig

    def save_and_keep(figure, path, **options):
        savefig(figure, path, **options)
        if isinstance(path, str):
            figures[Path(path).stem] = figure

    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        redirect_stdout(io.StringIO()),
        patch.object(Figure, "savefig", save_and_keep),
    ):
        follow(page, {})
        if "report" in shown(page):
            write_png(screenshot(Path("two/report.html").resolve()), "report")
    return figures


def screenshot(report):
    """The evidence and the cards of a report, with the pointer on a name."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 940, "height": 3000})
        page.goto(report.as_uri())
        cards = page.locator(".card")
        cards.nth(1).locator(".name").nth(2).hover()
        first, last = (
            page.locator("#on-are-the-clusters-real").bounding_box(),
            cards.last.bounding_box(),
        )
        tip = page.locator("#tip").bounding_box()
        page.locator(".card + .aside").evaluate("note => note.remove()")
        bottom = max(box["y"] + box["height"] for box in (last, tip))
        area = {"x": 0, "y": first["y"] - 10, "width": 940, "height": bottom - first["y"] + 20}
        return io.BytesIO(page.screenshot(clip=area))


def write(figure, name):
    figure.savefig(file := io.BytesIO(), format="png", dpi=DPI)
    write_png(file, name)


def write_png(file, name):
    """Write a PNG with a palette, which makes it several times smaller."""
    image = Image.open(file).convert("RGB")
    small = image.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1)
    # The palette averages the near-whites, which would tint the background.
    palette, corner = small.getpalette(), 3 * small.getpixel((0, 0))
    palette[corner : corner + 3] = image.getpixel((0, 0))
    small.putpalette(palette)
    small.save(DOCS / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for page in [Path(each).resolve() for each in sys.argv[1:]] or PAGES:
        if page.name == "index.md":
            write(overview(), "overview")
        if names := drawn(page):
            figures = figures_of(page)
            for name in names:
                write(figures[name], name)
