import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from srcframe import Curves, InputError, SrcframeWarning
from srcframe._data import limits
from srcframe._data.trials import by_trial

IDS, LABELS = ["b", "a", "b"], [10, 2, 2]
VALUES = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]
CURVES = Curves.from_arrays(VALUES, ids=IDS, trial=LABELS)
LONG = pd.DataFrame(
    {
        "subject": [*"bbbbaa"],
        "trial": [2, 2, 10, 10, 2, 2],
        "time": [0.0, 1.0] * 3,
        "x0": [5.0, 6.0, 1.0, 2.0, 3.0, 4.0],
    }
)
WIDE = pd.DataFrame(VALUES).assign(subject=IDS, trial=LABELS)


def test_every_way_in_gives_the_same_curves():
    for curves in (
        CURVES,
        Curves.from_frame(LONG.iloc[[3, 5, 0, 2, 4, 1]], trial="trial"),
        Curves.from_frame(LONG.set_index(["subject", "trial"]), trial="Trial"),
        Curves.from_wide(WIDE, values="x0", trial="trial"),
        pickle.loads(pickle.dumps(CURVES)),
    ):
        pd.testing.assert_frame_equal(curves.to_frame(), LONG)
        assert repr(curves) == "<Curves: 2 subjects, 3 trials, 6 points, coordinates ('x0',)>"
        assert not curves.trials.flags.writeable
    assert re.findall(rb"srcframe[._]\w+", pickle.dumps(CURVES)) == []


@pytest.mark.parametrize(
    "labels",
    [
        ["T2", "T10", "t1"],
        [1.5, "1", ("left", 1)],
        [("left", 2), ("left", 10), ("right", 1)],
        list(pd.date_range("2024-01-30", periods=3)),
    ],
)
def test_labels_of_any_kind_have_one_order(labels):
    for order in ([2, 0, 1], [1, 2, 0]):
        given = [labels[k] for k in order]
        curves = Curves.from_arrays(np.take(VALUES, order, 0), ids=[7] * 3, trial=given)
        assert by_trial(curves)[0].ids == tuple((7, label) for label in labels)
        assert curves.values.ravel().tolist() == [1, 2, 3, 4, 5, 6]


def test_trials_whose_times_run_on_are_sorted_by_label():
    curves = Curves.from_arrays(VALUES[:2], [[0, 1], [2, 3]], ["a", "a"], trial=[2, 1])
    assert (curves.trials.tolist(), curves.times.tolist()) == ([1, 1, 2, 2], [2, 3, 0, 1])


def test_take_keeps_all_trials_of_a_subject():
    expected = LONG.iloc[[4, 5, 0, 1, 2, 3]].reset_index(drop=True)
    pd.testing.assert_frame_equal(CURVES.take([1, 0]).to_frame(), expected)
    assert len(by_trial(CURVES.take([]))[0]) == 0


def test_by_trial_gives_an_entry_for_each_trial_and_each_empty_subject():
    curves = replace(CURVES, ids=("y", "b", "z", "a"), offsets=[0, 0, 4, 4, 6])
    trials, owner = by_trial(curves)
    assert trials.ids == (("y", None), ("b", 2), ("b", 10), ("z", None), ("a", 2))
    assert (owner.tolist(), trials.offsets.tolist()) == ([0, 1, 1, 2, 3], [0, 0, 2, 4, 4, 6])
    assert_array_equal(trials.values, curves.values)
    same, owner = by_trial(trials)
    assert same is trials
    assert owner.tolist() == [0, 1, 2, 3, 4]


def test_the_limit_on_points_holds_for_each_trial(monkeypatch):
    monkeypatch.setattr(limits, "POINTS", replace(limits.POINTS, most=2))
    assert len(Curves.from_frame(LONG, trial="trial").times) == 6
    with pytest.raises(InputError, match="'b': 4 points in one curve"):
        replace(CURVES, trials=[1] * 6)


def test_warnings_name_trial_as_the_remedy():
    with pytest.warns(SrcframeWarning) as caught:
        assert Curves.from_frame(LONG).coordinates == ("trial", "x0")
    coordinate, twice = (str(each.message) for each in caught)
    assert "read as a coordinate" in coordinate
    assert "`trial`" in coordinate
    assert "given twice" in twice
    assert "`trial`" in twice


def test_replicates_and_empty_trials_get_warnings():
    with pytest.warns(SrcframeWarning, match="twice in one trial: 'a'"):
        Curves.from_frame(LONG.iloc[[0, 1, 2, 3, 4, 5, 5]], trial="trial")
    with pytest.warns(SrcframeWarning, match=r"trials with no values: \('b', 10\)"):
        Curves.from_frame(LONG.assign(x0=LONG["x0"].where(LONG["trial"] == 2)), trial="trial")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Curves.from_frame(LONG, trial="trail"), "Did you mean 'trial'.*in `trial`"),
        (lambda: Curves.from_frame(LONG, trial="time"), "both `trial` and `time`"),
        (lambda: Curves.from_frame(LONG, trial=LONG["trial"]), "name of one column"),
        (lambda: Curves.from_frame(LONG, values="trial", trial="trial"), "out of `values`"),
        (lambda: Curves.from_frame(LONG.replace(10, None), trial="trial"), "row 2.*name a trial"),
        (lambda: Curves.from_frame(LONG.replace(10, "NA"), trial="trial"), "'NA' should name"),
        (lambda: Curves.from_wide(WIDE, trial="subject"), "both `trial` and `subject`"),
        (lambda: Curves.from_wide(WIDE), "holds no time.*name it in `trial`"),
        (lambda: Curves.from_wide(WIDE, ignore="trial"), "more than once: 'b'.*`trial`"),
        (lambda: Curves.from_wide(WIDE.assign(trial=1), trial="trial"), r"once: \('b', 1\)"),
        (lambda: Curves.from_arrays(VALUES, ids=IDS), "more than once: 'b'.*`trial`"),
        (lambda: Curves.from_arrays(VALUES, trial=LABELS), "needs `ids`"),
        (lambda: Curves.from_arrays(VALUES, ids=IDS, trial=[1, 2]), "each of the 3 curves"),
        (lambda: Curves.from_arrays(VALUES, ids=IDS, trial=[1, 1, 1]), r"once: \('b', 1\)"),
        (lambda: Curves.from_arrays(VALUES, ids=IDS, trial=[1, None, 2]), "Entry 1 of `trial`"),
        (lambda: Curves.from_arrays(VALUES, ids=IDS, trial=[[1], [1], [2]]), "texts or numbers"),
        (lambda: replace(CURVES, trials=[1, 2]), "each of the 6 rows"),
        (lambda: replace(CURVES, trials=[1] * 5 + [np.nan]), "'a' has a row without a label"),
    ],
)
def test_bad_trials_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
