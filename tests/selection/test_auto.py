import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, Curves, SrcframeWarning, simulate
from support import PAPER

TIMES = np.linspace(0, 1, 50)


def rough_and_smooth(seed=0):
    """Two shapes. Some subjects are twenty times as rough as others, which the model denies."""
    rng, groups = np.random.default_rng(seed), np.arange(40) % 2
    shapes = np.sin(2 * np.pi * (1 + groups[:, None]) * (TIMES + rng.normal(0, 0.03, (40, 1))))
    return shapes + np.geomspace(0.01, 0.2, 40)[:, None] * rng.normal(size=shapes.shape), groups


@pytest.mark.slow
def test_data_that_suit_the_model_get_no_floor_and_a_smooth_kernel():
    truth = simulate(4)
    model = SRC(2).fit(truth.curves, truth.covariates)
    chosen = model.results_.summary()["chosen"]
    assert model.settings_["search"]["noise_floor"] == 0
    assert chosen["kernel.smoothness"] == 2.5
    assert adjusted_rand_score(truth.truth, model.labels_) == 1


def test_other_data_get_a_floor_that_follows_the_nearest_neighbour():
    values, groups = rough_and_smooth()
    model = SRC(2).fit(values)
    chosen = model.results_.summary()["chosen"]
    fine = np.array([np.interp(np.linspace(0, 1, 64), TIMES, row) for row in values])
    squares = ((fine[:, None] - fine) ** 2).mean(axis=2)
    nearest = np.sqrt(np.median(np.sort(squares)[:, 1]) / (2 * fine.var(axis=0).mean()))
    assert model.settings_["search"]["noise_floor"] == pytest.approx(2.5 * nearest, abs=0.006)
    assert chosen["noise_floor"] == 0
    assert chosen["kernel.smoothness"] == 0.5
    assert adjusted_rand_score(groups, model.labels_) == 1


@pytest.mark.parametrize("curves", [rough_and_smooth()[0], simulate(4, n_points=30).curves])
@pytest.mark.slow
def test_the_choices_reproduce_the_fit_and_the_search_does_not_depend_on_the_number_of_clusters(
    curves,
):
    model = SRC(3, views="none").fit(curves)
    again = SRC(**model.settings_).fit(curves)
    assert again.results_.summary()["chosen"] == {}
    np.testing.assert_array_equal(again.responsibilities_, model.responsibilities_)
    sweep = SRC([1, 3], views="none").fit(curves)
    assert sweep.settings_["search"]["warp"] == model.settings_["search"]["warp"]
    of_three = sweep.results_.starts().query("n_clusters == 3")
    assert of_three.objective.tolist() == model.results_.starts().objective.tolist()


def test_what_the_user_sets_is_kept():
    given = {"noise_floor": 0.05, "kernel": {"name": "matern", "smoothness": 1.5}}
    given["variation"] = dict.fromkeys(["gain", "shift", "spread"], False)
    given["variation"] |= {"offset": True, "modes": 1, "outliers": True}
    given["views"], warp = "none", {"name": "hermite", "ends": "fixed"}
    model = SRC(2, warp=warp, template={"knots": 7}, **given).fit(rough_and_smooth()[0])
    assert set(model.results_.summary()["chosen"]) == {"warp.anchors", "warp.covariance"}
    assert {key: model.settings_[key] for key in given} == given
    assert SRC(**PAPER).fit(simulate(4).curves).results_.summary()["chosen"] == {}


def test_a_floor_does_not_blur_a_reconstruction():
    truth = simulate(1, group_sizes=(20, 20))
    table = truth.curves.to_frame()
    kept = Curves.from_frame(table[table.index % 2 == 1])
    model = SRC(**PAPER | {"noise_floor": 0.5}).fit(kept)
    assert model.results_.variances().query("parameter == 'noise_sd'").value.min() > 0.05
    held = table[table.time.isin(truth.grid[2:-1:2])]
    found = model.results_.reconstruct(truth.grid[2:-1:2], noise=True)
    values = held[list(kept.coordinates)].to_numpy().ravel()
    assert np.sqrt(np.mean((found.value - values) ** 2)) < 0.0125  # the noise alone is 0.01
    assert 0.93 < np.mean((found.lower < values) & (values < found.upper)) < 0.97


@pytest.mark.slow
def test_warps_along_one_direction_make_no_false_clusters():
    rng, groups = np.random.default_rng(0), np.arange(150) % 2
    warped = TIMES + rng.normal(0, 0.05, (150, 1)) * np.sin(np.pi * TIMES)
    values = np.sin(2 * np.pi * warped) + 0.3 * groups[:, None] * np.sin(5 * np.pi * warped)
    model = SRC([2, 3]).fit(values + rng.normal(0, 0.1, values.shape))
    assert model.settings_["search"]["warp"]["covariance"] == "unstructured"
    assert adjusted_rand_score(groups, model.labels_) == 1


def test_a_wild_value_is_named_and_random_visits_are_not():
    rng = np.random.default_rng(0)
    times = [np.sort(rng.uniform(size=rng.integers(3, 9))) for _ in range(60)]
    values = [np.sin(3 * t) + rng.normal(0, 0.1, len(t)) for t in times]
    assert SRC(1).fit(Curves.from_arrays(values, times)).results_.summary()["warnings"] == []
    values[7][1] = -99
    for noise in ("gaussian", "robust"):
        with pytest.warns(SrcframeWarning, match=f"-99.* for subject 7 at {times[7][1]}"):
            SRC(1, noise=noise).fit(Curves.from_arrays(values, times))
