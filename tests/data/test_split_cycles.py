"""Cutting recordings into cycles."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from known_cycles import CASES, WITHOUT_CYCLES, acceleration, as_curves, force, scores, spans
from srcframe import Curves, InputError, SrcframeWarning
from srcframe._data.trials import by_trial

pytestmark = pytest.mark.filterwarnings("ignore:.*cycles were kept:srcframe.SrcframeWarning")

TIMES = np.arange(0, 8, 0.02)
CONTACTS = 0.3 + np.arange(8)
STRIDES = np.column_stack([CONTACTS[:-1], CONTACTS[1:]])
FORCE = 700 * force(TIMES - 0.3, 0)
WALK = Curves.from_arrays([FORCE], TIMES, ["a"], ["force"])
WAYS = [{}, {"threshold": 20}, {"events": {"a": CONTACTS}}]


@pytest.mark.parametrize(
    "case",
    [pytest.param(c, marks=[pytest.mark.slow] * (c != "force")) for c in CASES],
)
def test_the_cycles_are_found_at_one_phase(case):
    made = CASES[case](0, n=4)
    found = scores(made, as_curves(made).split_cycles())
    assert found["found"] >= 0.9 * found["complete"]
    assert np.median(found["errors"]) < 0.02
    if case == "force":
        assert (found["found"], found["false"]) == (found["complete"], 0)
        assert max(found["errors"].max(), abs(found["phase"])) < 0.01


@pytest.mark.parametrize("way", WAYS)
def test_each_cycle_is_a_trial_on_the_recordings_clock(way):
    cycles = WALK.split_cycles(**way)
    assert_allclose(spans(cycles)[0], STRIDES, atol=0.01)
    assert by_trial(cycles)[0].ids == tuple(("a", k) for k in range(1, 8))
    assert_allclose(cycles.values[:, 0], np.interp(cycles.times, TIMES, FORCE))
    assert pickle.loads(pickle.dumps(cycles)).time_format.cycles == cycles.time_format.cycles


@pytest.mark.parametrize("values", [-FORCE, 900 - FORCE, 1e6 + FORCE / 1e3, FORCE + 30 * TIMES])
def test_contact_is_found_whatever_the_sign_level_or_drift(values):
    cycles = replace(WALK, values=values[:, None]).split_cycles()
    assert_allclose(spans(cycles)[0], STRIDES, atol=0.01)


def test_mains_hum_is_not_taken_for_the_cycle():
    times = np.arange(0, 8, 0.001)
    values = 700 * force(times - 0.3, 0) + 10 * np.sin(2 * np.pi * 50 * times)
    assert_allclose(
        spans(Curves.from_arrays([values], times).split_cycles())[0], STRIDES, atol=0.01
    )


def test_a_stride_of_two_equal_steps_is_as_long_as_the_others():
    steps = np.sin(4 * np.pi * TIMES + 1) / 4
    values = [acceleration(TIMES, 0), acceleration(TIMES + 0.4, 1), steps]
    durations = np.diff(np.vstack(spans(Curves.from_arrays(values, TIMES).split_cycles())))
    assert_allclose(durations, 1, atol=0.03)


def test_pauses_turns_and_gaps_are_left_out_and_counted():
    times = np.arange(0, 14, 0.02)
    values = 700 * force(times - 0.3, 0)
    values[(times > 2) & (times < 4)] = 0
    values[(times > 6.5) & (times < 7.2)] = 600
    values[(times > 9.5) & (times < 9.8)] = np.nan
    walk = Curves.from_arrays([values], times)
    message = (
        "8 cycles were kept.* 1 too long.* 1 too short or unlike.* 1 with a gap.* 2 incomplete"
    )
    with pytest.warns(SrcframeWarning, match=message):
        starts = spans(walk.split_cycles(threshold=20))[0][:, 0]
    assert_allclose(starts, 0.3 + np.array([0, 4, 5, 7, 8, 10, 11, 12]), atol=0.01)
    assert len(spans(walk.split_cycles(threshold=20, keep_irregular=True))[0]) == 10


def test_noise_about_a_threshold_gives_no_further_cuts():
    noisy = replace(WALK, values=np.random.default_rng(0).normal(WALK.values, 20))
    assert_allclose(spans(noisy.split_cycles(threshold=20))[0], STRIDES, atol=0.07)


@pytest.mark.parametrize("name", WITHOUT_CYCLES)
def test_signals_that_do_not_repeat_have_no_cycles(name):
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=r"No cycles were found in 0, 1.*give a `threshold`"):
        Curves.from_arrays([WITHOUT_CYCLES[name](rng, n) for n in (100, 400)]).split_cycles()


@pytest.mark.parametrize("other", [np.ones(400), np.r_[1.0, np.full(399, np.nan)]])
def test_a_recording_without_cycles_is_left_out_with_a_warning(other):
    with pytest.warns(SrcframeWarning, match="No cycles were found in 'b'.*were left out"):
        cycles = Curves.from_arrays([FORCE, other], TIMES, [*"ab"]).split_cycles()
    assert list(map(len, spans(cycles))) == [7, 0]


def test_events_under_a_mistyped_id_get_a_warning():
    with pytest.warns(SrcframeWarning, match="events of no recording were left out: 'A'"):
        cycles = WALK.split_cycles(events={"A": CONTACTS[:1], "a": CONTACTS[1:]})
    assert_allclose(spans(cycles)[0], STRIDES[1:])


def test_dates_and_the_labels_of_recordings_are_kept():
    first = pd.Timestamp("2024-03-01", tz="Europe/Oslo")
    stamps, contacts = (first + pd.to_timedelta(each, unit="D") for each in (TIMES, CONTACTS))
    walks = Curves.from_arrays([FORCE, FORCE], stamps, ["a", "a"], trial=["fast", 2])
    table = pd.DataFrame({"subject": "a", "trial": ["fast"] * 8 + [2] * 8, "time": [*contacts] * 2})
    for events in (None, table, {("a", "fast"): contacts, ("a", 2): contacts}):
        starts = walks.split_cycles(events=events).to_frame().groupby("trial")["time"].first()
        assert len(starts) == 14
        for label in ("fast cycle 3", "2 cycle 3"):
            assert abs(starts[label] - contacts[2]) < pd.Timedelta(minutes=15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coordinate": "forse"}, "no such coordinate. Did you mean 'force'"),
        ({"threshold": 900}, r"runs from 0 to 5.*Give a `threshold` that every cycle crosses"),
        ({"threshold": "20"}, "Give a number"),
        ({"threshold": 20, "events": {"a": CONTACTS}}, "Give one of them"),
        ({"events": {"a": 1000 * CONTACTS}}, "8 of the 8 events of 'a'.* outside its recording"),
        ({"events": {"A": CONTACTS}}, "Spell the ids alike"),
        ({"events": {"a": [1.0]}}, "needs an event at each end"),
        ({"events": {"a": ["2024-01-01"]}}, "Give the events in that form"),
        ({"events": CONTACTS}, "as a mapping from ids to times"),
        ({"events": pd.DataFrame({"subject": ["a"]})}, "has no column 'time'"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(options, message):
    with pytest.raises(InputError, match=message):
        WALK.split_cycles(**options)


def test_a_threshold_needs_one_coordinate_and_cycles_are_cut_once():
    both = replace(WALK, values=np.c_[TIMES, FORCE], coordinates=("x", "force"))
    with pytest.raises(InputError, match="needs a `coordinate`"):
        both.split_cycles(threshold=20)
    cycles = both.split_cycles()
    assert_allclose(spans(cycles)[0], STRIDES, atol=0.01)
    with pytest.raises(InputError, match="cycles already"):
        cycles.split_cycles()
