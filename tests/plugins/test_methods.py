from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, Curves, InputError, simulate
from srcframe._runs.study.trial import task_of
from srcframe._settings.settings import Settings
from srcframe.seams import Task
from srcframe_plugins import CovariateKMeans, CurveKMeans, CurvesOnly, FullModel

DATA = simulate(b1=0.5, group_sizes=[20, 15], n_points=30)
MODEL = {"warp": {"name": "hermite", "anchors": 2, "pooled": False}, "n_starts": 2}


def task(**changes):
    return task_of(Settings.model_validate(MODEL | changes), DATA)


@pytest.fixture
def fitted(monkeypatch):
    """The last model's arguments, and the covariates and neighbours that it was given."""
    seen, fit = {}, SRC.fit

    def note_and_fit(model, curves, covariates, neighbours):
        fit(model, curves, covariates, neighbours)
        seen.update(model.settings_, covariates=covariates, neighbours=neighbours)

    monkeypatch.setattr(SRC, "fit", note_and_fit)
    return seen


@pytest.mark.parametrize("changes", [{}, {"time_scale": "subject"}])
def test_mean_curves_are_near_the_true_ones(changes):
    found = FullModel().fit(task(**changes))
    assert found.labels.tolist() == DATA.truth.tolist()
    errors = np.sqrt(np.mean((found.means - DATA.means) ** 2, axis=(1, 2)))
    assert errors.max() < 0.1 * np.sqrt(np.mean(np.diff(DATA.means, axis=0) ** 2))


def test_a_shared_template_gives_means_that_differ_in_timing():
    rng, grid = np.random.default_rng(0), np.linspace(10, 20, 40)

    def bumps(peaks):
        return np.exp(-(((grid - np.c_[peaks]) / 1.5) ** 2))

    peaks = np.repeat([14.5, 15.5], [12, 8]) + rng.normal(0, 0.05, 20)
    curves = Curves.from_arrays(bumps(peaks) + rng.normal(0, 0.01, (20, 40)), grid)
    model = task(template="shared", warp="shift", kernel="white").model
    found = FullModel().fit(Task(curves, model, grid=grid))
    np.testing.assert_allclose(found.means[..., 0], bumps([14.5, 15.5]), atol=0.03)


def test_src_f_sees_the_curves_alone(fitted):
    CurvesOnly().fit(replace(task(allocation="logit", init="covariates"), neighbours=[(0, 1)]))
    assert (fitted["covariates"], fitted["neighbours"]) == (None, None)
    assert (fitted["allocation"]["name"], fitted["init"]) == ("constant", "informed")


def test_kmeans_f_assigns_hard_under_one_covariance(fitted):
    CurveKMeans().fit(task())
    assert (fitted["assignment"], fitted["init"]) == ("hard", "covariates")
    assert fitted["allocation"] == {"name": "constant", "equal": True}
    assert (fitted["warp"]["pooled"], fitted["kernel"]["name"]) == (True, "matern")

    CurveKMeans(distance="euclidean").fit(replace(task(), covariates=None))
    assert (fitted["kernel"]["name"], fitted["share_variances"]) == ("white", True)
    assert fitted["init"] == "informed"


def test_kmeans_s_finds_the_best_split_of_one_covariate():
    v = DATA.covariates["v"].to_numpy()
    splits = [v > level for level in np.sort(v)[:-1]]
    best = min(splits, key=lambda high: sum(v[side].var() * side.sum() for side in (high, ~high)))
    labels = CovariateKMeans().fit(task()).labels
    assert np.array_equal(labels == labels[0], best == best[0])


def test_kmeans_s_takes_categories_and_ignores_units():
    table = pd.DataFrame(
        {"site": DATA.truth.map({0: "a", 1: "b"}), "noise": np.arange(35) % 7 * 1e6}
    )
    labels = CovariateKMeans().fit(replace(task(), covariates=table)).labels
    assert (labels != labels[0]).tolist() == (DATA.truth == 1).tolist()


def test_kmeans_s_cannot_choose_the_number_of_clusters():
    with pytest.raises(InputError, match="Give one number"):
        CovariateKMeans().fit(task(n_clusters=[2, 3]))
