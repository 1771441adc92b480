"""Arguments that are easily misread, and inputs at the edge of what a result is defined for."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from known_groups import GRID, two_groups
from srcframe import SRC, Curves, InputError, SrcframeWarning
from srcframe._prepare.data_warnings import data_warnings
from srcframe.sklearn import CurveAligner, CurveClassifier, CurveClusterer

X, Y = two_groups(0, bump=0.6)
IDS = [f"s{i}" for i in range(len(X))]
CURVES = Curves.from_arrays(X, GRID, IDS)
QUICK = {"warp": "shift", "kernel": "white", "noise_floor": 0.0, "n_starts": 1, "views": "none"}
QUICK |= {"template": {"knots": 12}, "variation": "none"}


def messages_of(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.slow
@pytest.mark.parametrize(("curves", "order"), [(CURVES, IDS), (pd.DataFrame(X, IDS), IDS)])
def test_classes_indexed_in_another_order_get_a_warning_whose_remedy_works(curves, order):
    y, model = pd.Series(Y, IDS).sample(frac=1, random_state=0), CurveClassifier(**QUICK)
    assert "The index of `y` holds the subjects" in messages_of(model.fit, curves, y)
    assert "another order" not in messages_of(model.fit, curves, y.loc[order])
    assert model.predict(curves).tolist() == list(Y)
    assert "another order" in messages_of(model.score, curves, y)
    assert "another order" not in messages_of(model.score, curves, y.set_axis(order))
    # An array has no ids, and a shuffled split of it comes with a shuffled index.
    assert "another order" not in messages_of(model.score, X, pd.Series(Y)[::-1])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [CurveClusterer, CurveAligner])
def test_weights_and_covariates_in_another_order_get_it_too(kind):
    column = pd.Series(np.linspace(1, 2, len(X)), IDS, name="dose")[::-1]
    said = messages_of(kind(**QUICK).fit, CURVES, sample_weight=column, covariates=column)
    assert "The index of `sample_weight`" in said
    assert "The index of `covariates`" in said


@pytest.mark.slow
def test_a_label_of_minus_one_gets_a_warning_that_names_none():
    model, unknown = SRC("auto", **QUICK), np.arange(len(Y)) % 5 == 0
    with pytest.raises(InputError, match=r"There are 3 classes.*label -1.*`None`"):
        SRC(2, **QUICK).fit(CURVES, labels=np.where(unknown, -1, Y))
    with pytest.warns(SrcframeWarning, match=r"label -1, which 6 of the subjects have.*`None`"):
        model.fit(CURVES, labels=np.where(unknown, -1, Y))
    assert "label -1" in " ".join(model.results_.summary()["warnings"])
    assert "label -1" not in messages_of(model.fit, CURVES, labels=np.where(Y, 1, -1))
    model = SRC(2, **QUICK).fit(CURVES, labels=np.where(unknown, None, Y))
    assert model.labels_.tolist() == list(Y)


@pytest.mark.slow
def test_a_lone_point_on_its_own_clock_has_no_timing_and_spoils_no_other():
    durations = np.linspace(1, 2, 9)
    values, times = [*X[:9], X[9, :1]], [*(durations[:, None] * GRID), GRID[:1]]
    model = SRC(1, time_scale="subject", **QUICK | {"warp": "none"})
    messages_of(model.fit, Curves.from_arrays(values, times))
    assert messages_of(model.results_.cluster_timing, at=0.5) == ""
    table = model.results_.timing(at=0.5)[["lead", "pace", "reached"]]
    assert table.iloc[-1].isna().all()
    np.testing.assert_allclose(table["pace"][:-1], 1.5 / durations)
    assert model.results_.cluster_timing()["pace"][0] == pytest.approx(np.mean(1.5 / durations))


@pytest.mark.slow
def test_the_number_of_resamples_has_a_stated_limit():
    results = SRC(2, **QUICK).fit(CURVES).results_
    for count in (10_001, 10**9):
        with pytest.raises(InputError, match="at most 10,000"):
            results.effects(n_bootstrap=count)


def advice(course, n_visits, label, is_whole):
    rng = np.random.default_rng(0)
    times = [np.arange(float(n)) for n in rng.integers(n_visits // 5 + 2, n_visits + 1, 60)]
    values = [
        course(t / (t[-1] if is_whole else n_visits)) + rng.normal() + rng.normal(0, 0.1, len(t))
        for t in times
    ]
    curves = Curves.from_arrays(values, times)
    curves = replace(curves, time_format=replace(curves.time_format, label=label))
    return " ".join(data_warnings(curves, "common"))


@pytest.mark.parametrize("course", [lambda t: -2 * t, lambda t: np.sin(np.pi * t), np.exp])
@pytest.mark.parametrize("n_visits", [40, 200])
def test_dropout_is_told_from_quick_movements_however_many_the_visits(course, n_visits):
    assert advice(course, n_visits, "time", is_whole=False) == ""
    assert "set `time_scale: subject`" in advice(course, n_visits, "time", is_whole=True)


@pytest.mark.parametrize(("label", "n_visits"), [("time", 10), ("week", 100), ("age", 100)])
def test_a_cohort_without_a_trend_is_known_by_its_few_visits_or_its_clock(label, n_visits):
    assert advice(np.zeros_like, n_visits, label, is_whole=False) == ""
