import pickle
import warnings
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from srcframe import Curves, InputError, SrcframeWarning

pytestmark = pytest.mark.filterwarnings("error")
nan = np.nan


def long(*rows, columns=("subject", "time", "x")):
    return pd.DataFrame(rows, columns=list(columns))


@pytest.mark.parametrize(
    ("values", "times"),
    [
        ([[1, 2, 3], [4, 5]], None),
        ([[1, 2, 3], [4, 5]], [[0, 1, 2], [0, 1]]),
        ([[3, 1, 2], [5, 4]], [np.array([2, 0, 1]), np.array([1.0, 0.0])]),
        ([[1, 2, 3], [4, 5, None]], range(3)),
        (np.array([[1, 2, 3], [4, 5, nan]], dtype=">f4"), np.arange(3, dtype=">f8")),
        (np.array([[1, 2, 3], [4, 5, nan]]), np.array([[0, 1, 2], [0, 1, nan]])),
        (np.array([[1, 2, 3], [4, 5, nan]])[..., None], pd.Series([0, 1, 2], index=[7, 8, 9])),
        (np.ma.masked_equal([[1, 2, 3], [4, 5, -1]], -1), None),
        (pd.DataFrame([[1, 2, 3], [4, 5, nan]]), None),
    ],
)
def test_unequal_lengths_and_padding_are_kept_as_they_are(values, times):
    curves = Curves.from_arrays(values, times)
    assert curves.ids == (0, 1)
    assert curves.times.tolist() == [0, 1, 2, 0, 1]
    assert curves.values.tolist() == [[1], [2], [3], [4], [5]]
    assert curves.offsets.tolist() == [0, 3, 5]


def test_a_gap_in_one_coordinate_keeps_the_other():
    curves = Curves.from_arrays([[[1, nan], [nan, nan], [3, 4]]], coordinates=["a", "b"])
    assert_array_equal(curves.values, [[1, nan], [3, 4]])
    assert curves.times.tolist() == [0, 2]


def test_a_subject_with_no_values_is_named_and_kept():
    with pytest.warns(SrcframeWarning, match="no values: 'b'"):
        curves = Curves.from_frame(long(("a", 0, 1), ("b", nan, nan), ("c", 0, 2), ("c", 1, 3)))
    assert curves.ids == ("a", "b", "c")
    assert curves.offsets.tolist() == [0, 1, 1, 3]
    assert curves.take([2, 1]).offsets.tolist() == [0, 2, 2]


def test_a_time_given_twice_is_kept_as_replicates():
    with pytest.warns(SrcframeWarning, match="time given twice: 'a'"):
        curves = Curves.from_frame(long(("a", 1, 9), ("a", 1, 2), ("b", 1, 0)))
    assert curves.values[:, 0].tolist() == [2, 9, 0]


@pytest.mark.parametrize(
    ("ids", "message"), [(["p1", "P1"], "almost alike: 'p1', 'P1'"), (["a", "Total"], "summary")]
)
def test_suspicious_ids_are_kept_with_a_warning(ids, message):
    with pytest.warns(SrcframeWarning, match=message):
        assert Curves.from_arrays([[1], [2]], ids=ids).ids == tuple(ids)


def test_an_empty_coordinate_is_named():
    with pytest.warns(SrcframeWarning, match="coordinates with no values: 'x1'"):
        Curves.from_arrays([[[1, nan]]])


cell = st.sampled_from([nan, -0.0, 0.0, 1.0, 2.5])
row = st.tuples(st.sampled_from("abc"), st.integers(0, 2), cell, cell)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.lists(row, max_size=12), st.randoms(use_true_random=False))
def test_the_order_of_rows_and_columns_leaves_no_trace(rows, random):
    table = long(("a", 0, 1.0, 1.0), *rows, columns=["subject", "time", "x", "y"])
    shuffled = table.iloc[random.sample(range(len(table)), len(table)), ::-1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SrcframeWarning)
        first, second = Curves.from_frame(table), Curves.from_frame(shuffled)
    assert second.ids == tuple(shuffled["subject"].unique())
    second = second.take([second.ids.index(subject) for subject in first.ids])
    assert first.times.tobytes() == second.times.tobytes()
    assert first.values.tobytes() == second.values[:, ::-1].tobytes()


def test_a_frame_survives_the_round_trip():
    table = long(("b", 0.0, 1.0), ("b", 1.0, 2.0), ("a", 0.5, 3.0))
    pd.testing.assert_frame_equal(Curves.from_frame(table).to_frame(), table)
    indexed = Curves.from_frame(table.set_index(["subject", "time"]), values="x")
    pd.testing.assert_frame_equal(indexed.to_frame(), table)


def test_curves_are_immutable_copies():
    values = np.ones((2, 3))
    curves = Curves.from_arrays(values, ids=np.array([5, 6]))
    values[:] = 0
    for own in (curves, pickle.loads(pickle.dumps(curves)), curves.take([True, True])):
        assert own.values.sum() == 6
        assert not own.values.flags.writeable
    with pytest.raises(FrozenInstanceError):
        curves.ids = ()
    assert repr(curves.ids) == "(5, 6)"
    assert repr(curves) == "<Curves: 2 subjects, 6 points, coordinates ('x0',)>"


def test_replacing_values_keeps_the_invariants():
    curves = Curves.from_arrays([[1, 2], [3, 4]])
    changed = replace(curves, values=np.array([[nan], [5], [6], [7]]))
    assert changed.offsets.tolist() == [0, 1, 3]
    assert changed.times.tolist() == [1, 0, 1]
    assert len(curves.take([])) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": np.ones((3, 1))}, "shape"),
        ({"offsets": [0, 5, 4]}, "offsets"),
        ({"times": [0, 1, nan, 1]}, "Subject 1"),
        ({"ids": ("a", "a")}, "more than once: 'a'"),
    ],
)
def test_direct_construction_is_validated(change, message):
    with pytest.raises(InputError, match=message):
        replace(Curves.from_arrays([[1, 2], [3, 4]]), **change)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "no curves"),
        (("data.csv",), "no curves"),
        (([1, 2, 3],), r"shape \(\)"),
        (([[nan, nan]],), "no values"),
        (([[1, 2], [3, np.inf]],), "Subject 1, point 1, 'x0': 'inf'"),
        (([[1, "two"]],), "Subject 0, point 1, 'x0': 'two'"),
        (([long(columns="xy"), long(columns="yx")],), "DataFrames differ"),
        (([[1j]],), "not a finite number"),
        (([np.ones((2, 2)), np.ones((2, 3))],), "2 coordinates, but another has 3"),
        (([[1, 2]], [0, 1, 2]), "2 times"),
        (([[1, 2]], [0, nan]), "point 1 of `times`"),
        (([[1, 2]], None, ["a", "b"]), "`ids`"),
    ],
)
def test_bad_arrays_get_a_message(arguments, message):
    with pytest.raises(InputError, match=message):
        Curves.from_arrays(*arguments)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (long(("a", 0, 1)), {"time": "tim"}, "Did you mean 'time'"),
        (long(("a", 0, 1)), {"values": "time"}, "named twice"),
        (long(("a", 0, 1), (None, 1, 2)), {}, "row 1, column 'subject'"),
        (long(("a", 0, 1), ("a", nan, 2)), {}, "row 1, column 'time'"),
        (long(("a", 0, "high")), {}, "row 0, column 'x': 'high'"),
        (np.ones((2, 3)), {}, "from_arrays"),
    ],
)
def test_bad_frames_get_a_message(table, options, message):
    with pytest.raises(InputError, match=message):
        Curves.from_frame(table, **options)
