"""What is drawn is what the tables hold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from srcframe import SRC, InputError, load, plots


def paths(panel, which=0):
    return [path.vertices for path in panel.collections[which].get_paths()]


def points(panel):
    """Of all subjects, whether in a line or alone."""
    dots = [line.get_xydata() for line in panel.lines if line.get_linestyle() == "None"]
    return np.vstack([*paths(panel), *dots])


def assert_same_points(drawn, expected):
    drawn, expected = (np.array(each, dtype=float).round(8) for each in (drawn, expected))
    assert_allclose(drawn[np.lexsort(drawn.T)], expected[np.lexsort(expected.T)], atol=1e-7)


def words(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_curves_are_the_aligned_table_beside_the_template(model, tmp_path):
    model.save(tmp_path / "model.npz")
    panels = plots.curves(load(tmp_path / "model.npz"), "=1+1").axes
    aligned, means = model.results_.aligned(), model.results_.templates()
    for k in (0, 1):
        rows, mean = (t.query(f"cluster == {k} and coordinate == '=1+1'") for t in (aligned, means))
        left, right = panels[2 * k : 2 * k + 2]
        assert_same_points(points(left), rows[["time", "value"]])
        assert_same_points(points(right), rows[["template_time", "value"]])
        assert_allclose(right.lines[-1].get_xydata(), mean[["template_time", "value"]])
    assert len({panel.get_ylim() for panel in panels}) == 1


def test_no_line_crosses_a_long_gap(model):
    lines = paths(plots.curves(model, clusters=int(model.labels_[2])).axes[0])
    assert sorted(map(len, lines))[:3] == [10, 10, 30]


def test_thinning_is_stated_and_repeatable(model):
    first, second = (plots.curves(model, clusters=1, max_curves=4) for _ in range(2))
    assert len(paths(first.axes[0])) == 4
    assert_allclose(paths(first.axes[0]), paths(second.axes[0]))
    assert f"4 of {np.sum(model.labels_ == 1)}" in first.axes[0].get_title("left")
    assert "random sample of at most 4" in first.get_supxlabel()
    assert not plots.curves(model, max_curves=None).get_supxlabel()


def test_long_curves_keep_their_ends(model, monkeypatch):
    monkeypatch.setattr("srcframe._charts.view._MOST_POINTS", 7)
    figure = plots.curves(model, clusters=1)
    assert {(len(p), p[0, 0], p[-1, 0]) for p in paths(figure.axes[0])} == {(7, 10, 60)}
    assert "thinned to 7 points" in figure.get_supxlabel()


def test_trajectories_in_the_plane_and_in_space(model):
    wide = model.results_.aligned().pivot(
        index=["cluster", "subject", "time"], columns="coordinate", values="value"
    )
    flat = plots.trajectories(model, ["=1+1", "$a^$"], clusters=1).axes[0]
    assert_same_points(np.vstack(paths(flat)), wide.loc[1][["=1+1", "$a^$"]])
    solid = plots.trajectories(model).axes[1]
    mean = model.results_.templates().query("cluster == 1")["value"].to_numpy().reshape(-1, 3)
    assert_allclose(np.transpose(solid.lines[-2].get_data_3d()), mean)
    assert_allclose(np.ravel(solid.lines[-1].get_data_3d()), mean[0])
    assert solid.get_zlim()[0] < wide["=1+1"].min() < wide["=1+1"].max() < solid.get_zlim()[1]


def test_templates_have_their_bands_and_differ_in_more_than_colour(model):
    (panel,) = plots.templates(model, "<script>", level=0.5).axes
    table = model.results_.templates(level=0.5).query("coordinate == '<script>'")
    for k, rows in table.groupby("cluster"):
        assert_allclose(panel.lines[k].get_ydata(), rows["value"])
        assert set(paths(panel, k)[0][:, 1]) == {*rows["lower"], *rows["upper"]}
    for look in ("get_marker", "get_linestyle", "get_color"):
        assert len({getattr(line, look)() for line in panel.lines}) == 2


@pytest.mark.parametrize("lead", [False, True])
def test_warps_are_those_of_the_tables(model, lead):
    panel = plots.warps(model, lead=lead).axes[0]
    for drawn, table in [
        (points(panel), model.results_.warps()),
        (panel.lines[-1].get_xydata(), model.results_.fixed_warps()),
    ]:
        time, reached = table.query("cluster == 0")[["time", "template_time"]].to_numpy().T
        assert_allclose(
            np.sort(drawn, 0), np.sort(np.c_[time, reached - lead * time], 0), atol=1e-6
        )


def test_membership_against_a_number_and_a_category(model, covariates):
    shares = pd.Series(model.responsibilities_[:, 1], covariates.index)
    panel = plots.membership(model).axes[1]
    assert_same_points(panel.collections[0].get_offsets(), np.c_[covariates.iloc[:, 0], shares])
    sixths = shares.groupby(pd.qcut(covariates.iloc[:, 0], 6), observed=True)
    assert_allclose(panel.lines[0].get_ydata(), sixths.mean())
    (panel,) = plots.membership(model, "site", clusters=1).axes
    means = shares.groupby(covariates["site"]).mean()
    assert_allclose(panel.lines[0].get_xdata(), means)
    assert [t.get_text() for t in panel.get_yticklabels()] == [f"{x} (n = 12)" for x in means.index]


def test_membership_against_an_outside_covariate_goes_by_id(model, covariates):
    born = pd.Series(pd.date_range("1990", periods=36, freq="YS"), covariates.index)[:1:-1]
    figure = plots.membership(model, born)
    expected = np.c_[dates.date2num(born), model.responsibilities_[:1:-1, 0]]
    assert_same_points(figure.axes[0].collections[0].get_offsets(), expected)
    assert "2 of 36 subjects" in figure.get_supxlabel()
    assert "12 of 36 levels" in plots.membership(model, covariates.index).get_supxlabel()


def test_selection_rings_the_chosen_number(fit):
    model = fit([1, 2, 3])
    line, ring, *_ = plots.selection(model).axes[0].lines
    assert_allclose(line.get_xydata(), model.selection_[["n_clusters", "score"]])
    assert ring.get_xdata().tolist() == [model.n_clusters_]
    assert len(plots.convergence(model, n_clusters=1).axes[0].lines) == 1


def test_starts_on_a_subsample_are_compared_with_each_other(fit):
    model = fit(2)
    common = model._fit.starts[0] | {"repairs": [], "best": False, "stop": "dropped"}
    starts = [
        common | {"start": 0, "n_subjects": 4, "trace": [2, 6], "objective": 6},
        common | {"start": 1, "n_subjects": 4, "trace": [2, 10], "objective": 10},
        common | {"start": 2, "n_subjects": 9, "trace": [91, 100], "objective": 100, "best": True},
    ]
    model._adopt(replace(model._fit, starts=starts))
    figure = plots.convergence(model)
    assert [list(line.get_ydata()) for line in figure.axes[0].lines] == [[-2, -1], [-2, 0], [-1, 0]]
    assert {"Kept", "Dropped early, on 4 subjects"} <= set(words(figure))


@pytest.mark.parametrize(
    ("times", "name", "tick"),
    [
        (pd.date_range("2024-01-15", periods=30, freq="4D"), "time", "Mar"),
        (
            pd.date_range("2024-01-15 08:00", periods=30, freq="10min", tz="Asia/Tokyo"),
            "time (Asia/Tokyo)",
            "10:00",
        ),
        ([f"08:{2 * minute:02d}:00" for minute in range(30)], "time", "08:30"),
        (pd.to_timedelta(range(30), "h"), "time (hours)", "20"),
    ],
    ids=["dates", "zone", "clock", "durations"],
)
def test_times_are_shown_as_they_were_given(fit, times, name, tick):
    panel = plots.curves(fit(1, times)).axes[0]
    assert panel.get_xlabel() == name
    assert tick in [text.get_text() for text in panel.get_xticklabels()]


def test_own_clocks_start_at_zero_and_align_to_shares(fit):
    times = [100 * i + (1 + i) * np.arange(30.0) for i in range(9)]
    left, right = plots.curves(fit(1, times, time_scale="subject", warp="none")).axes
    assert [(p[0, 0], p[-1, 0]) for p in paths(left)] == [(0, 29 * i) for i in range(1, 10)]
    assert {(p[0, 0], p[-1, 0]) for p in paths(right)} == {(0, 1)}


@pytest.mark.parametrize("plot", [plots.curves, plots.trajectories, plots.templates, plots.warps])
def test_an_empty_cluster_is_named_and_has_no_line(emptied, plot):
    figure = plot(emptied)
    assert any(text.startswith("Cluster 1 (empty)") for text in words(figure))
    lines = [line for panel in figure.axes for line in panel.lines]
    assert "#d55e00" not in {to_hex(line.get_color()) for line in lines}
    assert plot is plots.templates or not figure.axes[-1].collections
    assert all(line.get_color() != "black" for line in figure.axes[-1].lines)


def test_many_clusters_get_a_panel_each_and_what_is_cut_is_stated(fit):
    model = fit(26, n=60, warp="none", kernel="white", n_starts=1, max_iter=1, init="random")
    figure = plots.templates(model)
    assert [panel.get_title("left").split()[1] for panel in figure.axes] == [*map(str, range(25))]
    assert "25 of 26 clusters" in figure.get_supxlabel()
    figure = plots.templates(fit(1, coordinates=13, max_iter=1))
    assert len(figure.axes) == 12
    assert "12 of 13 coordinates" in figure.get_supxlabel()


def test_a_shared_template_is_drawn_once(fit):
    figure = plots.templates(fit(2, template={"shared": True, "knots": 5}))
    assert len(figure.axes[0].lines) == 1
    assert "All clusters" in words(figure)


@pytest.mark.parametrize(
    "plot", [plots.warps, plots.trajectories, plots.templates, plots.membership]
)
def test_clusters_on_one_given_axes_get_a_legend(model, plot):
    figure = Figure()
    ours, other = figure.subplots(2)
    assert plot(model, ax=ours) is figure
    assert len({line.get_marker() for line in ours.get_legend().get_lines()}) == 2
    assert figure.axes == [ours, other]
    assert not other.has_data()


def test_an_array_of_axes_and_a_subfigure_are_filled(model):
    figure = Figure()
    upper, lower = figure.subfigures(2)
    panels = upper.subplots(2, 2)
    assert plots.curves(model, ax=panels) is plots.templates(model, ax=lower) is figure
    assert panels[1, 1].get_title("left") == "Cluster 1, aligned"
    assert len(lower.axes) == 3
    assert figure.axes[0].get_ylabel() == "$a^$"


def test_a_notebook_gets_a_picture(model):
    assert plots.selection(model)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: plots.curves(m, "=1+2"), r"Did you mean '=1\+1'"),
        (lambda m: plots.curves(m, ["=1+1", "$a^$"]), "once for each"),
        (lambda m: plots.curves(m, ax=Figure().subplots()), "Give 2, or 4"),
        (lambda m: plots.curves(m.results_), "Give a fitted SRC"),
        (lambda m: plots.warps(m, clusters=[2]), "from 0 to 1"),
        (lambda m: plots.warps(m, max_curves=0), "1 or more"),
        (lambda m: plots.warps(m, ax="left"), "must be matplotlib axes"),
        (lambda m: plots.warps(m, ax=plots.selection(m)), "has axes already"),
        (lambda m: plots.trajectories(m, "=1+1"), "two or three"),
        (lambda m: plots.trajectories(m, ["=1+1"] * 3, ax=Figure().subplots()), "projection"),
        (lambda m: plots.templates(m, level=95), "between 0 and 1"),
        (lambda m: plots.membership(m, "sit"), "Did you mean 'site'"),
        (lambda m: plots.membership(m, [1, 2]), "36 values"),
        (lambda m: plots.membership(m, pd.Series(range(36))), "Index it by their ids"),
        (lambda m: plots.convergence(m, n_clusters=3), "Give one of 2"),
    ],
)
def test_bad_arguments_get_a_remedy(model, call, message):
    with pytest.raises(InputError, match=message):
        call(model)


def test_a_model_must_be_fitted():
    with pytest.raises(NotFittedError):
        plots.curves(SRC())
