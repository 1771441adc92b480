"""Figures as files, their words and fonts, and a model in a notebook."""

import os

import numpy as np
import pytest
from matplotlib import font_manager
from PIL import Image

from srcframe import SRC, InputError, load, plots
from srcframe._charts.catalogue import catalogue
from srcframe._charts.contrasts import Contrasts
from srcframe._charts.view import View
from srcframe._runs import figures
from srcframe._runs.run import run
from srcframe.plots._files import encode

SPEC = """
data: {curves: c.csv, subject: id, time: age (years)}
model: {n_clusters: 1, warp: none, kernel: white, variation: none}
figures: FORMATS
"""


@pytest.fixture
def spec_with(tmp_path):
    def spec_with(formats, coordinate="height (cm)"):
        noise = np.random.default_rng(0).normal(size=(4, 10))
        rows = (f"{i},{t},{80 + 5 * t + each}\n" for (i, t), each in np.ndenumerate(noise))
        text = f"id,age (years),{coordinate}\n{''.join(rows)}"
        (tmp_path / "c.csv").write_text(text, encoding="utf-8")
        (tmp_path / "spec.yaml").write_text(SPEC.replace("FORMATS", formats))
        return tmp_path / "spec.yaml"

    return spec_with


def test_a_run_writes_figures_with_the_users_names_and_clears_them_again(spec_with, tmp_path):
    out = tmp_path / "out"
    assert run(spec_with("svg"), out)["warnings"] == []
    names = ["plot_convergence.svg", "plot_curves_1.svg", "plot_templates.svg"]
    assert sorted(path.name for path in out.glob("plot_*")) == names
    for label in ("<!-- age (years) -->", "<!-- height (cm) -->"):
        assert label in (out / "plot_curves_1.svg").read_text(encoding="utf-8")
    assert plots.templates(load(out / "model.npz")).axes[0].get_xlabel() == "aligned age (years)"
    run(spec_with("null"), out)
    assert not list(out.glob("plot_*"))


def test_an_unknown_format_or_a_figure_of_the_users_stops_the_run(spec_with, tmp_path):
    with pytest.raises(InputError, match=r"line 4.*pdf"):
        run(spec_with("[jpeg]"), tmp_path / "out")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "plot_templates.pdf").write_text("mine")
    with pytest.raises(InputError, match=r"plot_templates\.pdf"):
        run(spec_with("pdf"), tmp_path / "out")


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_every_chart_is_written_in_every_format_and_always_alike(model, tmp_path):
    writers = figures.figure_writers(model, ["pdf", "svg", "png"])
    assert len(writers) == 3 * len(list(catalogue(Contrasts(View(model))))) == 36
    for name, write in writers.items():
        write(tmp_path / name)
    assert (tmp_path / "plot_measures.pdf").read_bytes().startswith(b"%PDF")
    with Image.open(tmp_path / "plot_differences.png") as image:
        assert image.width == 9 * 300
    chart = next(catalogue(Contrasts(View(model)))).make()
    for kind, content in encode(chart, ["pdf", "svg", "png"]).items():
        assert content == (tmp_path / f"plot_curves_1.{kind}").read_bytes()


@pytest.mark.slow
def test_names_in_another_script_get_an_installed_font(spec_with, tmp_path):
    if not any("CJK" in path for path in font_manager.findSystemFonts()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Install Noto's CJK fonts.")
    assert run(spec_with("[pdf, png]", "身長"), tmp_path / "out")["warnings"] == []


@pytest.mark.slow
def test_characters_that_no_font_has_get_one_warning(spec_with, tmp_path):
    (warning,) = run(spec_with("svg", "\U00013000\U00018b00"), tmp_path / "out")["warnings"]
    assert "No installed font" in warning


def test_a_notebook_shows_a_summary_of_a_fitted_model(model):
    html = model._repr_mimebundle_()["text/html"]
    assert html == model._repr_html_()
    assert "2 (sizes {}, {})".format(*np.bincount(model.labels_)) in html
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    assert "A fitted SRC" not in SRC()._repr_html_()


def test_classes_are_named_literally():
    values = np.random.default_rng(0).normal(size=(12, 10)) + 5 * (np.arange(12) > 6)[:, None]
    model = SRC(2, warp="none", kernel="white", variation="none", views="none")
    figure = plots.templates(model.fit(values, labels=["$a^$"] * 7 + ["well"] * 5))
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["Cluster 0 “$a^$” (n = 7)", "Cluster 1 “well” (n = 5)"]
    figure.draw_without_rendering()
