from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score

from reference import small_problem
from srcframe import SRC
from srcframe._em.e_step import update_warp_modes
from srcframe._mixture import binning
from srcframe._mixture.binning import bin_means
from srcframe_plugins import Matern, NoWarp
from support import cohort

FIXED = {"warp": {"name": "hermite", "anchors": 2}, "template": {"knots": 12}, "n_starts": 2}
FIXED |= {"kernel": {"name": "matern", "smoothness": 2.5}, "noise_floor": 0, "views": "none"}
FIXED |= {"variation": {"gain": False, "offset": False, "shift": False, "modes": 0}}


def test_the_means_are_those_of_pandas():
    data = small_problem(NoWarp(), Matern())[0].data
    table = pd.DataFrame(data.values).assign(time=data.times)
    owners = np.repeat(np.arange(len(data)), np.diff(data.offsets))
    groups = table.groupby([owners, np.minimum(np.floor(5 * data.times), 4)])
    means = bin_means(data, 5)
    np.testing.assert_allclose(np.c_[means.values, means.times], groups.mean())
    np.testing.assert_array_equal(means.repeats, groups.count()[[0, 1]])
    assert np.diff(means.offsets)[-3:].tolist() == [5, 0, 5]


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("smoothness", [0.5, 1.5])
def test_a_mean_has_the_noise_of_its_number_of_points(smoothness, dense):
    kernel = Matern(smoothness=smoothness)
    likelihood, parameters, start = small_problem(NoWarp(), kernel, dense=dense)
    means = bin_means(likelihood.data, 6)
    found = update_warp_modes(replace(likelihood, data=means), parameters, start, 0).log_density
    for i in means.seen:
        rows, expected = np.arange(*means.offsets[i : i + 2]), 0.0
        for a, (noise, amplitude, own) in enumerate(parameters.covariances):
            seen = rows[means.repeats[rows, a] > 0]
            times, noises = means.times[seen], noise / means.repeats[seen, a]
            expected += multivariate_normal(
                likelihood.model.basis.evaluate(parameters.templates[0, a], times),
                amplitude * kernel.covariance(own, times, times) + np.diag(noises),
            ).logpdf(means.values[seen, a])
        assert found[i, 0] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.slow
def test_a_fit_through_bins_ends_where_one_on_all_points_does(monkeypatch):
    curves, groups = cohort(24, 300)
    # One model for both, since the automatic choice of the covariance is nearly a tie here.
    settings = FIXED | {"warp": FIXED["warp"] | {"covariance": "unstructured"}}
    quick = SRC(3, **settings).fit(curves)
    monkeypatch.setattr(binning, "_LEAST_REDUCTION", np.inf)
    slow = SRC(3, **settings).fit(curves)
    assert quick.results_.starts().query("best")["origin"].item() == "all points"
    assert "all points" not in set(slow.results_.starts()["origin"])
    assert adjusted_rand_score(groups, quick.labels_) == 1
    assert quick.log_likelihood_ == pytest.approx(slow.log_likelihood_, abs=1)


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_the_papers_model_is_never_binned():
    model = SRC(1, **FIXED | {"variation": "none"}).fit(cohort(9, 300)[0])
    assert model.results_.starts()["origin"].tolist() == ["one cluster"]
