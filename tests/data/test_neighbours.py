import numpy as np
import pandas as pd
import pytest
from scipy.sparse import eye_array
from sklearn.neighbors import kneighbors_graph

from srcframe import InputError, SrcframeWarning, nearest_neighbours
from srcframe._data.neighbours import adjacency

PAIRS = [("b", "a"), ("a", "b"), ("b", 7), ("b", 7)]


@pytest.mark.parametrize("form", [list, iter, set, pd.DataFrame, lambda p: np.array(p, object)])
def test_pairs_count_once_and_both_ways(form):
    found = adjacency(form(PAIRS), ["a", "b", "alone", 7]).toarray()
    assert found.tolist() == [[0, 1, 0, 0], [1, 0, 0, 1], [0, 0, 0, 0], [0, 1, 0, 0]]


def test_a_subject_is_not_its_own_neighbour():
    with pytest.warns(SrcframeWarning, match="paired with themselves: 'a'"):
        assert adjacency([("a", "a"), ("a", "b")], "ab").toarray().tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([(0, "1")], "not in the curves: '1'. The curves have 0, 1, 2"),
        ([(0, None)], "not in the curves: None"),
        ([0, 1], "hold 0, not a pair"),
        ([([0], [1])], "not a pair"),
        (np.eye(3), "not a pair"),
        (eye_array(3), "of type dia_array"),
        ({0: [1]}, "of type dict"),
        (4, "of type int"),
    ],
)
def test_what_is_not_pairs_of_subjects_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        adjacency(given, range(3))


def test_the_nearest_agree_with_scikit_learn():
    points = np.random.default_rng(0).normal(size=(60, 3))
    directed = kneighbors_graph(points, 4).toarray()
    found = adjacency(nearest_neighbours(points, 4), range(60)).toarray()
    np.testing.assert_array_equal(found, np.maximum(directed, directed.T))


def test_ties_are_all_taken_in_any_order_and_unit():
    cells = pd.DataFrame(np.column_stack(np.divmod(np.arange(25), 5)))
    rook = {
        (i, j) for j in range(25) for i in range(j) if sum(abs(cells.loc[i] - cells.loc[j])) == 1
    }
    for table in (cells, cells.sample(frac=1, random_state=0) * 0.1 + 1e6):
        assert {tuple(sorted(pair)) for pair in nearest_neighbours(table, 1)} == rook
    assert nearest_neighbours(np.zeros((3, 2)), 1) == [(0, 1), (0, 2), (1, 2)]


@pytest.mark.parametrize(
    ("table", "k", "message"),
    [
        ([0, 1, 2], 3, "Each of 3 subjects cannot have 3"),
        ([0, 1, 2], 1.5, "whole number"),
        (pd.Series({"a": 0, "b": None, "c": 1}), 1, "missing or infinite for 'b'"),
        (pd.DataFrame({"subject": ["a", "b"], "x": [0, 1]}), 1, "set_index"),
        (pd.Series([0, 1], ["a", "a"]), 1, "more than once"),
        (np.zeros((5000, 1)), 1, "share a position"),
    ],
)
def test_bad_positions_are_refused(table, k, message):
    with pytest.raises(InputError, match=message):
        nearest_neighbours(table, k)
