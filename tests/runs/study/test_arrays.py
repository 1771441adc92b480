import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from srcframe import Curves, InputError, compare, simulate
from srcframe._runs.study.arrays import as_array

NAN = np.nan
RAGGED = Curves.from_arrays(
    [[[0, 5], [1, NAN], [4, 9]], [[2, 2], [6, 4]]], times=[[0, 1, 4], [1, 3]]
)


def test_curves_on_one_grid_pass_untouched():
    values = np.random.default_rng(0).normal(size=(3, 4, 2))
    curves = Curves.from_arrays(values, times=[0, 0.1, 2, 7])
    forms = {
        "series": values,
        "padded": values,
        "flat": values.reshape(3, 8),
        "channels": values.transpose(0, 2, 1),
    }
    for form, expected in forms.items():
        assert_array_equal(as_array(curves, form, per_subject=False), expected)


def test_ragged_curves_are_interpolated_or_padded():
    on_all_times = [[[0, 5], [1, 6], [3, 8], [4, 9]], [[2, 2], [2, 2], [6, 4], [6, 4]]]
    assert_allclose(as_array(RAGGED, "series", False), on_all_times)
    assert_allclose(as_array(RAGGED, "series", True)[1], [[2, 2], [3, 2.5], [6, 4]])
    padded = [[[0, 5], [1, 6], [4, 9]], [[2, 2], [6, 4], [NAN, NAN]]]
    assert_allclose(as_array(RAGGED, "padded", False), padded)


def test_scattered_times_give_an_even_grid():
    times = [[0, inner, 8] for inner in range(1, 8)]
    assert_allclose(as_array(Curves.from_arrays(times, times), "flat", False), [[0, 4, 8]] * 7)


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_a_subject_without_values_is_named():
    with pytest.raises(InputError, match="Subject 'b' has a coordinate without values"):
        as_array(Curves.from_arrays([[1, 2], [NAN, NAN]], ids=["a", "b"]), "flat", False)


@pytest.mark.filterwarnings("ignore:h5py")
def test_tslearn_gets_its_own_form(monkeypatch):
    tslearn = pytest.importorskip("tslearn.clustering", reason="tslearn is no dependency")
    data = simulate(b1=1.0, group_sizes=[5, 5], n_points=12)
    path = {"clusterer": "tslearn.clustering.TimeSeriesKMeans"}
    assert compare({"path": path}, {"easy": data}).fits["rand_index"].tolist() == [1]

    # DTW itself takes long to compile.
    shapes = []
    monkeypatch.setattr(
        tslearn.TimeSeriesKMeans, "fit_predict", lambda _, array: shapes.append(array.shape)
    )
    methods = {metric: tslearn.TimeSeriesKMeans(metric=metric) for metric in ("euclidean", "dtw")}
    compare(methods, {"ragged": RAGGED})
    assert shapes == [(2, 4, 2), (2, 3, 2)]
