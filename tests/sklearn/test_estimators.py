"""The three estimators inside scikit-learn's tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from known_groups import GRID, two_groups
from srcframe import SRC, Curves, InputError, SrcframeWarning
from srcframe.sklearn import CurveAligner, CurveClassifier, CurveClusterer

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")

X, Y = two_groups(0, bump=0.6)
QUICK = {"warp": "shift", "kernel": "white", "noise_floor": 0.0, "n_starts": 1}
QUICK |= {"template": {"knots": 12}, "variation": "none"}
FORMS = {
    "array": X,
    "three axes": X[:, :, None],
    "table": pd.DataFrame(X, index=range(100, 130)),
    "ragged": [row[: 30 - i % 3] for i, row in enumerate(X)],
    "Curves": Curves.from_arrays(X, GRID, [f"s{i}" for i in range(30)]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_cross_validation_takes_every_form(form):
    scores = cross_val_score(
        CurveClassifier(**QUICK), FORMS[form], pd.Series(Y), cv=2, error_score="raise"
    )
    assert scores.min() > 0.9


def test_the_clusters_are_the_same_with_and_without_y():
    noise = np.random.default_rng(0).normal(size=X.shape)
    pipeline = make_pipeline(FunctionTransformer(), CurveClusterer(**QUICK))
    np.testing.assert_array_equal(
        pipeline.fit_predict(noise, Y), clone(pipeline).fit_predict(noise)
    )
    np.testing.assert_array_equal(pipeline[-1].labels_, SRC(**QUICK).fit(noise, y=Y).labels_)


@pytest.mark.slow
def test_a_search_sets_nested_options_and_scores_by_held_out_density():
    pipeline = Pipeline([("curves", CurveClusterer(**QUICK | {"warp": "hermite"}))])
    grid = {
        "curves__n_clusters": [1, 2],
        "curves__warp__anchors": [2],
        "curves__template__knots": [1, 12],
    }
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(X, Y)
    best = search.best_estimator_[-1]
    assert (best.n_clusters, best.warp) == (2, {"name": "hermite", "anchors": 2})
    assert best.model_.settings_["template"]["knots"] == best.get_params()["template__knots"] == 12
    with pytest.raises(ValueError, match="has no options"):
        best.set_params(tol__x=1)


def test_the_aligner_takes_out_timing_and_feeds_a_pipeline():
    values, late = two_groups(0, delay=0.08)
    aligner = CurveAligner(**QUICK | {"warp": "hermite", "random_state": None}).fit(values)
    aligned = pickle.loads(pickle.dumps(aligner)).transform(values)
    np.testing.assert_allclose(aligner.times_, np.arange(30))
    gap = [
        np.abs(x[late == 1].mean(axis=0) - x[late == 0].mean(axis=0)).max()
        for x in (values, aligned)
    ]
    assert gap[1] < gap[0] / 4
    assert (
        make_pipeline(CurveAligner(**QUICK), LogisticRegression(C=100)).fit(X, Y).score(X, Y) == 1
    )


def test_covariates_count_by_position():
    noise, table = (
        np.random.default_rng(0).normal(size=(30, 5)),
        pd.DataFrame({"x": Y + X[:, 0]}, range(5, 35)),
    )
    model = CurveClassifier(**QUICK).fit(noise[:20], Y[:20], covariates=table[:20])
    assert model.score(noise[20:], Y[20:], covariates=table[20:]) >= 0.9


def test_bad_classes_get_a_message():
    with pytest.raises(InputError, match="The class 7 has fewer than 2 subjects"):
        CurveClassifier(**QUICK).fit(X, np.r_[7, Y[1:]])
    model = CurveClassifier(**QUICK).fit(X, Y)
    with pytest.warns(SrcframeWarning, match="The class 7 was not seen in training"):
        assert model.score(X[:2], [0, 7]) == 0.5
