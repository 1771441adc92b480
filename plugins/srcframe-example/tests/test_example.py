from pathlib import Path

import numpy as np
import pytest
import yaml
from sklearn.metrics import adjusted_rand_score
from sklearn.tree import DecisionTreeClassifier
from statsmodels.tools.eval_measures import hqic

from srcframe import SRC, Curves, InputError, simulate
from srcframe.seams import Cohort, Evidence
from srcframe.testing import check_allocation, check_criterion, check_kernel, check_warp
from srcframe_example import DampedCosine, HannanQuinn, Sine, Threshold


@pytest.mark.parametrize(
    ("check", "plugin"),
    [
        (check_warp, Sine(harmonics=1)),
        (check_warp, Sine(harmonics=12)),
        (check_kernel, DampedCosine()),
        (check_kernel, DampedCosine(period=2.0)),
        (check_allocation, Threshold()),
        (check_criterion, HannanQuinn()),
    ],
)
def test_contract(check, plugin):
    check(plugin)


def test_sine_admits_a_warp_if_it_rises_and_only_then():
    warp, times = Sine(harmonics=5), np.linspace(0, 1, 2001)
    parameters = np.random.default_rng(0).normal(0, 0.12, (300, 5))
    warped = warp.apply(parameters, np.tile(times, 300), 2001 * np.arange(301)).reshape(300, -1)
    least_slopes = np.diff(warped).min(axis=1) * 2000
    admitted = warp.admissible(parameters)
    assert least_slopes[admitted].min() > 0.03
    assert least_slopes[~admitted].max() < 0.051
    np.testing.assert_allclose(warped[:, [0, -1]], [[0, 1]] * 300, atol=1e-12)


def test_damped_cosine_finds_the_period_of_a_tremor():
    rng, seconds = np.random.default_rng(0), np.linspace(0, 10, 120)
    phases = rng.uniform(0, 2 * np.pi, (30, 1)) + rng.normal(0, 0.1, (30, 120)).cumsum(axis=1)
    values = np.sin(2 * np.pi * seconds / 1.5 + phases) + rng.normal(0, 0.1, (30, 120))
    model = SRC(1, warp="none", kernel=DampedCosine()).fit(Curves.from_arrays(values, seconds))
    estimates = model.results_.variances().set_index("parameter")["value"]
    assert estimates["period"] == pytest.approx(1.5, rel=0.05)


def test_threshold_agrees_with_a_decision_tree_of_depth_one():
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(200, 3)).round(1)
    labels = np.where(covariates[:, 1] > 0.4, rng.choice(3, 200, p=[0.1, 0.1, 0.8]), 0)
    labels[::7] = 1
    tree = DecisionTreeClassifier(criterion="entropy", max_depth=1, min_samples_leaf=5)
    cohort, allocation = Cohort(covariates), Threshold()
    parameters = allocation.update(cohort, np.eye(3)[labels], None)
    np.testing.assert_allclose(
        np.exp(allocation.log_prior(parameters, cohort, np.zeros((200, 3)))),
        tree.fit(covariates, labels).predict_proba(covariates),
        atol=1e-9,
    )


@pytest.mark.parametrize("covariates", [np.empty((20, 0)), np.eye(20)[:, :1]])
def test_threshold_says_when_there_is_nothing_to_cut(covariates):
    with pytest.raises(InputError, match="needs a covariate that leaves 5 subjects"):
        Threshold().update(Cohort(covariates), np.ones((20, 1)), None)


def test_hannan_quinn_agrees_with_statsmodels():
    score = HannanQuinn().score(Evidence(-120.0, 7.5, 40, 900, np.ones((40, 1))))
    assert score == pytest.approx(hqic(-120.0, 40, 7.5))
    assert HannanQuinn().score(Evidence(-120.0, 7.5, 2, 900, np.ones((2, 1)))) is None


def test_the_spec_finds_the_two_groups():
    spec = yaml.safe_load((Path(__file__).parents[1] / "spec.yaml").read_bytes())
    data = simulate(**spec["data"]["simulation"])
    model = SRC(**spec["model"]).fit(data.curves, data.covariates)
    assert model.n_clusters_ == 2
    assert adjusted_rand_score(data.truth, model.labels_) > 0.9
