"""Plots of trials, of periodic curves, and of the modes of variation."""

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from srcframe import InputError, plots
from srcframe._charts.lines import wrap
from srcframe._charts.style import colour


def paths(panel):
    return [path.vertices for path in panel.collections[0].get_paths()]


def as_set(points):
    return set(map(tuple, np.round(np.asarray(points, dtype=float), 6)))


def test_each_trial_is_drawn_in_its_subjects_cluster(trials):
    aligned = trials.results_.aligned().query("coordinate == 'x0'")
    panels = plots.curves(trials).axes
    for k, heading in enumerate(["Cluster 0 (n = 8; 24 trials)", "Cluster 1 (n = 4; 12 trials)"]):
        rows, (left, right) = aligned[aligned["cluster"] == k], panels[2 * k : 2 * k + 2]
        assert left.get_title("left") == f"{heading}, observed"
        assert as_set(np.vstack(paths(right))) == as_set(rows[["template_time", "value"]])
        assert to_hex(left.collections[0].get_color()[0]) == to_hex(colour(k))
    for plot in (plots.warps, plots.trajectories):
        assert [len(paths(panel)) for panel in plot(trials).axes] == [24, 12]
    title = plots.warps(trials, max_curves=5).axes[1].get_title("left")
    assert title == "Cluster 1 (n = 4; 5 of 12 trials)"


def test_membership_has_a_dot_for_each_subject_and_not_each_trial(trials):
    wanted = as_set(np.c_[np.arange(12), trials.responsibilities_[:, 0]])
    for covariate in ("age", np.arange(12)):
        dots = plots.membership(trials, covariate).axes[0].collections[0].get_offsets()
        assert (len(dots), as_set(dots)) == (12, wanted)


def test_a_line_is_cut_at_each_period_and_runs_to_its_edges():
    parts = wrap(np.array([-0.5, 0.5, 1.5, 2.5]), np.array([0.0, 1, 2, 3]), 2)
    assert [np.transpose(part).tolist() for part in parts] == [
        [[1.5, 0], [2, 0.5]],
        [[0, 0.5], [0.5, 1], [1.5, 2], [2, 2.5]],
        [[0, 2.5], [0.5, 3]],
    ]


def test_periodic_curves_lie_on_one_period_and_no_line_turns_back(cycles):
    results = cycles.results_
    right, panel = plots.curves(cycles).axes[1], plots.warps(cycles).axes[0]
    for lines, table in [
        (paths(right), results.aligned()[["template_time", "value"]]),
        ([line[:, ::-1] for line in paths(panel)], results.warps()[["template_time", "time"]]),
    ]:
        assert len(lines) > 12
        assert all(np.all(np.diff(line[:, 0]) >= 0) for line in lines)
        assert as_set(table) <= as_set(np.vstack(lines))
        assert {x for x, _ in as_set(np.vstack(lines)) - as_set(table)} == {0, 24}
    template = results.templates()[["template_time", "value"]]
    assert_allclose(right.lines[-1].get_xydata(), template)
    assert_allclose(plots.templates(cycles).axes[0].lines[0].get_xydata(), template)


def test_the_lead_leaves_out_the_phase(cycles):
    figure = plots.warps(cycles, lead=True)
    assert len(lines := paths(figure.axes[0])) == 12
    assert np.abs(np.vstack(lines)[:, 1]).max() < 2
    assert "phase" in figure.get_supxlabel()


def test_modes_are_two_standard_deviations_about_the_template(varied):
    panels, results = plots.modes(varied, "x1").axes, varied.results_
    titles = [panel.get_title("left") for panel in panels]
    assert titles == [f"Cluster {k}, {name}" for k in (0, 1) for name in ("gain", "mode 0")]
    gain_sd = results.variances().set_index("parameter")["value"]["gain_sd"]
    for k in (0, 1):
        mean, mode = (
            table.query(f"cluster == {k} and coordinate == 'x1'")["value"].to_numpy()
            for table in (results.templates(), results.modes())
        )
        drawn = [line.get_ydata() for line in panels[2 * k + 1].lines]
        assert_allclose(drawn, [mean + 2 * mode, mean - 2 * mode, mean], atol=1e-9)
        larger, smaller, _ = (line.get_ydata() for line in panels[2 * k].lines)
        assert_allclose(np.diff(larger), (1 + 2 * gain_sd) * np.diff(mean), atol=1e-9)
        assert_allclose(larger + smaller, 2 * mean, atol=1e-9)


def test_modes_on_given_axes_share_them(varied):
    left, right = Figure().subplots(1, 2)
    plots.modes(varied, "x0", ax=[left, right])
    assert [(p.get_title("left"), len(p.lines)) for p in (left, right)] == [
        ("Gain", 6),
        ("Mode 0", 6),
    ]
    assert len(right.get_legend().get_lines()) == 2


def test_a_model_without_modes_or_gain_says_so(trials):
    with pytest.raises(InputError, match="neither a gain nor modes"):
        plots.modes(trials)
