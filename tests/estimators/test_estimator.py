import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, Curves, InputError, SrcframeWarning, simulate
from srcframe_plugins import Hermite, Matern
from support import PAPER, as_array, roughed_up

EASY = simulate(1, b1=0.6, group_sizes=(12, 8), n_points=30)


def ari(model, simulation=EASY):
    return adjusted_rand_score(simulation.truth, model.labels_)


@pytest.mark.parametrize(("scenario", "least"), [(4, 0.93), ("extreme", 0.85)])
def test_the_papers_model_solves_its_simulation(scenario, least):
    truth = simulate(scenario)
    model = SRC(**PAPER).fit(truth.curves, truth.covariates)
    assert model.converged_
    assert ari(model, truth) >= least


@pytest.mark.slow
def test_ragged_gappy_curves_in_odd_units():
    truth = simulate(4)
    assert ari(SRC(**PAPER).fit(roughed_up(truth, 0), truth.covariates), truth) >= 0.93


@pytest.mark.parametrize(
    "options",
    [
        {"warp": "none"},
        {"warp": "shift"},
        {"warp": {"name": "linear", "covariance": "brownian-motion"}},
        {"warp": {"name": "hermite", "ends": "free", "covariance": "brownian-bridge"}},
        {"warp": Hermite(anchors=2, pooled=False), "kernel": Matern(smoothness="estimate")},
        {"kernel": "brownian"},
        {"kernel": {"name": "brownian", "kind": "bridge"}},
        {"kernel": "white", "share_variances": True},
        {"time_scale": "subject", "n_starts": np.int64(2)},
    ],
    ids=str,
)
@pytest.mark.slow
def test_every_built_in_finds_clear_clusters(options):
    model = SRC(2, **options).fit(EASY.curves)
    assert model.labels_.tolist() == EASY.truth.tolist()  # the larger cluster is 0
    steps = model.results_.warps().groupby("subject").template_time.diff().dropna()
    assert steps.min() > 0


@pytest.mark.parametrize("n_coordinates", [1, 3])
def test_any_number_of_coordinates_from_a_bare_array(n_coordinates):
    values = as_array(EASY)
    values = values[:, :, 0] if n_coordinates == 1 else np.dstack([values, values.prod(axis=2)])
    assert ari(SRC(2).fit(values)) == 1


def test_scikit_learns_conventions():
    model = SRC(2, warp=Hermite(anchors=2), kernel={"name": "matern", "smoothness": 1.5})
    twin = clone(model).set_params(n_starts=2)
    assert twin.get_params() == model.get_params() | {"n_starts": 2}
    labels = twin.fit_predict(EASY.curves, EASY.covariates)
    again = pickle.loads(pickle.dumps(twin))
    np.testing.assert_array_equal(again.labels_, labels)
    pd.testing.assert_frame_equal(again.results_.fitted(), twin.results_.fitted())


def test_the_filled_in_settings_reproduce_the_fit():
    model = SRC([1, 2]).fit(EASY.curves, EASY.covariates)
    assert "auto" not in str(model.settings_)
    assert model.settings_["allocation"]["name"] == "logit"
    again = SRC(**model.settings_).fit(EASY.curves, EASY.covariates)
    np.testing.assert_array_equal(again.responsibilities_, model.responsibilities_)
    assert again.results_.summary()["chosen"] == {}


def test_a_criterion_chooses_among_cluster_counts():
    truth = simulate(1)
    model = SRC(**PAPER | {"n_clusters": [3, 1, 2]}).fit(truth.curves, truth.covariates)
    assert model.selection_.n_clusters.tolist() == [1, 2, 3]
    assert model.n_clusters_ == 2
    # 24 template coefficients and 3 warp variances a cluster; 6 variances; 2 logit coefficients.
    np.testing.assert_allclose(model.selection_.n_parameters, [33, 62, 91], atol=1.5)


@pytest.mark.slow
def test_an_undefined_criterion_cannot_win():
    truth, aicc = simulate(1), {"name": "aicc", "sample_size": "subjects"}
    model = SRC(**PAPER | {"n_clusters": [1, 3], "criterion": aicc}).fit(truth.curves)
    assert model.n_clusters_ == 1
    assert model.selection_.score.isna().tolist() == [False, True]
    with pytest.raises(InputError, match="undefined for every number"):
        SRC(**PAPER | {"n_clusters": [3, 4], "criterion": aicc}).fit(truth.curves)


def test_shared_variances_are_equal_in_the_users_units():
    table = SRC(2, share_variances=True).fit(as_array(EASY) * [1, 3]).results_.variances()
    table = table[table.parameter != "offset_sd"]
    assert table.dropna(subset="coordinate").groupby("parameter").value.nunique().max() == 1


def test_subjects_with_few_or_no_points_are_kept_and_uncertain():
    closest = [np.linalg.norm(EASY.means[0] - EASY.means[1], axis=1).argmin()]
    values = [*as_array(EASY), EASY.means[0, closest], np.full((1, 2), np.nan)]
    times = [*[EASY.grid] * 20, EASY.grid[closest], [0.5]]
    with pytest.warns(SrcframeWarning, match="21"):
        model = SRC(2).fit(Curves.from_arrays(values, times))
    assert len(model.results_.memberships()) == 22
    np.testing.assert_allclose(model.responsibilities_[21], [0.6, 0.4], atol=0.05)
    assert 0.01 < model.responsibilities_[20, 1] < 0.5


def test_a_constant_coordinate_is_named_and_harmless():
    values = np.dstack([as_array(EASY), np.full((20, 30), 0.1)])
    with pytest.warns(SrcframeWarning, match="never changes"):
        model = SRC(2).fit(values)
    assert ari(model) == 1
    assert np.isfinite(model.log_likelihood_)


def test_constant_curves_cluster_by_level():
    levels = np.r_[np.linspace(0, 1, 12), np.linspace(30, 31, 8)]
    assert ari(SRC(2).fit(np.tile(levels[:, None], 15))) == 1


def test_identical_curves_leave_a_cluster_empty_and_say_so():
    with pytest.warns(SrcframeWarning, match="stayed empty"):
        model = SRC(2).fit(np.tile(np.sin(np.arange(20) / 3), (10, 1)))
    assert np.isfinite(model.responsibilities_).all()


def test_a_separating_covariate_is_named():
    covariates = pd.DataFrame({"dose": EASY.truth * 2.0, "age": np.arange(20) % 5})
    with pytest.warns(SrcframeWarning, match="covariate 'dose' separates"):
        assert ari(SRC(2).fit(EASY.curves, covariates)) == 1


def test_unequal_durations_suggest_each_subjects_own_clock():
    curves = Curves.from_arrays(list(as_array(EASY)), [EASY.grid * (1 + i) for i in range(20)])
    with pytest.warns(SrcframeWarning, match="time_scale: subject"):
        SRC(2, n_starts=1).fit(curves)
    assert ari(SRC(2, time_scale="subject").fit(curves)) == 1


@pytest.mark.parametrize(
    ("options", "values", "message"),
    [
        ({"n_clusters": 21}, None, "only 20 subjects"),
        ({"n_clusters": 0}, None, "n_clusters"),
        ({"kernel": "materm"}, None, "Did you mean 'matern'"),
        ({"warp": {"name": "hermite", "anchor": 3}}, None, "anchors"),
        ({}, np.ones((5, 9)), "nothing to cluster"),
        ({}, np.arange(5.0)[:, None], "spans any time"),
        ({}, pd.DataFrame(np.eye(3)), "from_frame"),
        ({"kernel": Matern(smoothness=3)}, np.eye(3, 2500), "linear time"),
    ],
)
def test_bad_input_is_explained(options, values, message):
    with pytest.raises(InputError, match=message):
        SRC(**options).fit(EASY.curves if values is None else values)
