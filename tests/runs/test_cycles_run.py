"""Recordings that are cut into cycles: in a fit, a saved model, a spec, `init` and the report."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import srcframe
from known_cycles import as_curves, force, spans, twin_peaks, walkers
from srcframe import SRC, Curves, InputError, plots
from srcframe._data import limits
from srcframe._prepare.design import read_design
from srcframe._report.page import render
from srcframe._runs.init.draft import draft
from srcframe._runs.predict import predict
from srcframe._runs.run import check, run

pytestmark = pytest.mark.filterwarnings("ignore:.*cycles were kept:srcframe.SrcframeWarning")

TIMES = np.arange(0, 7, 0.04)
PLAIN = {"n_clusters": 1, "warp": "none", "kernel": "white", "noise": "gaussian", "max_iter": 200}
PERIODS = {"slow": 1.2, "fast": 1.0}
RANDOM = np.random.default_rng(0)
TABLE = pd.concat(
    pd.DataFrame({"subject": subject, "condition": name, "time": TIMES}).assign(
        force=RANDOM.normal(700 * force((TIMES - 0.3) / period, 0), 3),
        knee=RANDOM.normal(np.sin(2 * np.pi * TIMES / period), 0.05),
    )
    for subject in "ab"
    for name, period in PERIODS.items()
)
EVENTS = pd.DataFrame(
    [(s, name, 0.3 + k * p) for s in "ab" for name, p in PERIODS.items() for k in range(4)],
    columns=["subject", "condition", "time"],
)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("walks.csv", index=False)
    EVENTS.to_csv("events.csv", index=False)


@pytest.fixture(scope="module")
def fitted():
    """Each subject's lowest point is in another trough, so alone each would be cut elsewhere."""
    phases = TIMES - 0.1
    tilts = [tilt * np.cos(2 * np.pi * (phases - 0.38)) for tilt in (0.1, 0.1, -0.15)]
    rng = np.random.default_rng(0)
    values = [rng.normal(twin_peaks(phases, 0) + tilt, 0.005) for tilt in tilts]
    recordings = Curves.from_arrays(values, TIMES, [*"abc"])
    cycles = recordings.split_cycles()
    return recordings, cycles, SRC(**PLAIN).fit(cycles)


def spec(**keys):
    data = {"curves": "walks.csv", "trial": "condition", "values": ["knee"]} | keys
    Path("spec.yaml").write_text(f"data: {data}\nmodel: {PLAIN}\nfigures: []\n")
    return Path("spec.yaml")


def test_a_fit_takes_each_cycle_whole_and_gives_its_start_and_duration(fitted):
    _, cycles, model = fitted
    timing, ends = model.results_.timing(), np.vstack(spans(cycles))
    assert model.settings_["time_scale"] == "subject"
    assert_allclose(timing[["start", "duration"]], np.c_[ends[:, 0], np.diff(ends)])
    assert_allclose(model.results_.cluster_timing()["duration"], 1, atol=0.01)


@pytest.mark.filterwarnings("ignore:.*far from every cluster")
def test_a_saved_model_cuts_a_lone_recording_as_it_did_in_the_fit(fitted):
    recordings, cycles, model = fitted
    model.save("model.npz")
    for given in (
        recordings[[2]],
        cycles[[2]],
        Curves.from_frame(cycles[[2]].to_frame(), trial="trial"),
    ):
        timing = srcframe.load("model.npz").apply(given).timing()
        assert_allclose(timing["start"], spans(cycles)[2][:, 0])
    with pytest.raises(InputError, match=r"another phase.*Give the recordings uncut"):
        model.predict(recordings[[2]].split_cycles())


def test_an_uncut_signal_is_aligned_cycle_by_cycle(fitted):
    recordings, cycles, model = fitted
    aligned = model.results_.align(recordings[[1]])
    assert_allclose(aligned["value"], cycles[[1]].values[:, 0])
    assert_allclose(aligned.groupby("trial")["template_time"].max(), 1)


def test_a_recording_may_be_longer_than_a_fitted_curve(fitted, monkeypatch):
    recordings, _, model = fitted
    monkeypatch.setattr(limits, "FITTED_POINTS", replace(limits.FITTED_POINTS, most=100))
    assert len(model.predict(recordings[[0]])) == 1
    with pytest.raises(InputError, match=r"175 points in one curve.*`cycles: true`"):
        SRC(1).fit(recordings)


def test_the_plot_shows_the_cuts_and_what_was_left_out(fitted):
    recordings, cycles, _ = fitted
    (axes,) = plots.cycles(recordings, cycles, subjects="b").axes
    cuts = [line.get_xdata()[0] for line in axes.lines if len(line.get_xdata()) == 2]
    assert_allclose(cuts, np.unique(spans(cycles)[1]))
    shaded = [band.get_paths()[0].get_extents().intervalx for band in axes.collections]
    assert_allclose(shaded, [[0, cuts[0]], [cuts[-1], TIMES[-1]]])
    with pytest.raises(InputError, match="Give the uncut recordings"):
        plots.cycles(cycles, recordings)


def test_a_spec_may_cut_by_a_column_that_is_no_coordinate_and_groups_follow():
    data, _ = check(spec(cycles={"coordinate": "force", "threshold": 20}, groups="condition"))
    assert (data.curves.coordinates, data.recordings.coordinates) == (("knee",), ("knee", "force"))
    assert data.groups["a"].value_counts().to_dict() == {"fast": 6, "slow": 5}
    assert data.groups["b", "slow cycle 5"] == "slow"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cycles": "auto"}, "give true, or keys such as"),
        ({"cycles": {"threshold": 1, "events": "events.csv"}}, "give one of them"),
        ({"cycles": {"events": "events.csv"}, "time_origin": "subject"}, "leave out time_origin"),
        ({"cycles": {"events": "other.csv"}}, "There is no file"),
    ],
)
def test_a_bad_spec_is_refused_with_a_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        check(spec(**keys))


@pytest.mark.slow
def test_predict_asks_for_events_if_the_fit_had_them():
    run(spec(cycles={"events": "events.csv"}), Path("fit"))
    assert len(check(Path("fit/spec.yaml"))[0].curves.times) == len(pd.read_csv("fit/aligned.csv"))
    files = Path("fit/model.npz"), Path("walks.csv"), None, Path("new")
    with pytest.raises(InputError, match=r"--set cycles\.events=FILE"):
        predict(*files)
    predict(*files, ["cycles.events=events.csv"])
    assert Path("new/warps.csv").read_text() == Path("fit/warps.csv").read_text()


def test_init_proposes_cycles_but_read_leaves_recordings_whole():
    TABLE[TABLE["condition"] == "fast"].iloc[:, [0, 2, 3]].to_csv("walks.csv", index=False)
    assert "\n  cycles: true\n" in draft(Path("walks.csv"), None)[0]
    assert "cycles: true" not in draft(Path("walks.csv"), None, ["cycles=false"])[0]
    assert srcframe.read("walks.csv").curves.trials is None
    assert len(spans(srcframe.read("walks.csv", cycles={"threshold": 20}).curves)[0]) == 6


def test_init_only_suggests_cycles_for_a_seasonal_series():
    months, rng = np.arange(96), np.random.default_rng(0)
    values = np.sin(2 * np.pi * months / 12) + rng.normal(0, 0.05, (6, 96))
    table = pd.DataFrame({"subject": np.arange(6).repeat(96), "time": np.tile(months, 6)})
    table.assign(sales=values.ravel()).to_csv("sales.csv", index=False)
    text = draft(Path("sales.csv"), None)[0]
    assert "\n  # cycles: true\n" in text
    assert "\n  time_scale: common\n" in text


def test_cycles_take_the_conditions_of_their_recordings():
    cycles = srcframe.read("walks.csv", trial="condition", cycles={"coordinate": "force"}).curves
    with pytest.warns(srcframe.SrcframeWarning, match="too few"):
        design = read_design(cycles, {(s, name): name.upper() for s in "ab" for name in PERIODS})
    assert design.is_paired
    assert (design.names, design.trials.tolist()) == (("FAST", "SLOW"), [6, 5, 6, 5])


@pytest.mark.slow
def test_a_run_reports_the_cuts_and_the_cadence_and_predict_cuts_alike():
    path = spec(cycles={"coordinate": "force"})
    path.write_text(path.read_text().replace("figures: []", "figures: png"))
    summary = run(path, Path("fit"), reporter=render)
    assert not [text for text in summary["warnings"] if "could not be made" in text]
    page = Path("fit/report.html").read_text(encoding="utf-8")
    for text in ("cut into 22 cycles", "a, slow: 5 cycles", "55.0 per minute", "resting level"):
        assert text in page
    assert "8 incomplete cycles" in page
    assert Path("fit/plot_cycles.png").exists()
    predict(Path("fit/model.npz"), Path("walks.csv"), None, Path("new"))
    assert Path("new/warps.csv").read_text() == Path("fit/warps.csv").read_text()


@pytest.mark.slow
def test_two_groups_of_walkers_are_recovered():
    made = walkers(0, n=12, seconds=10.0)
    labels = SRC(2).fit(as_curves(made).split_cycles()).labels_
    assert len(set(zip(labels, made["labels"], strict=True))) == len(set(labels)) == 2
