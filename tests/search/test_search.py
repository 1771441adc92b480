import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, Curves, simulate
from srcframe._em.initialisation import from_responsibilities
from srcframe._em.loop import EMRun, run_em
from srcframe._prepare.data import COARSE_POINTS
from srcframe._search.moves import split_and_merge
from support import PAPER, cohort

TIMES = np.linspace(0, 1, 120)


def test_shifts_many_times_a_peaks_width_are_found():
    rng, groups = np.random.default_rng(0), np.arange(60) % 2
    shifts = rng.uniform(-0.25, 0.25, 60)
    at = (TIMES - 0.5 + shifts[:, None]) / 0.03
    values = np.exp(-(at**2) / 2) + 0.7 * groups[:, None] * np.exp(-((at - 4) ** 2) / 2)
    curves = Curves.from_arrays(values + rng.normal(0, 0.02, values.shape), TIMES)
    model = SRC(2, warp="shift").fit(curves)
    assert adjusted_rand_score(groups, model.labels_) == 1
    warps = model.results_.warps()
    errors = (warps.template_time - warps.time).groupby(warps.subject).mean() - shifts
    assert errors.groupby(groups).std().max() < 0.005
    sd = model.results_.variances().query("parameter == 'warp_sd_0'").value
    np.testing.assert_allclose(sd, shifts.std(), rtol=0.15)


def test_a_move_mends_one_group_split_and_two_merged():
    rng, groups = np.random.default_rng(0), np.arange(60) % 4
    values = np.sin(np.pi * np.array([1, 5, 8, 8.3])[groups, None] * TIMES)
    options = {"warp": "none", "kernel": "white", "noise_floor": 0, "template": {"knots": 20}}
    fit = SRC(1, **options, variation="none").fit(values + rng.normal(0, 0.2, values.shape))._fit
    likelihood, groups = fit.likelihood, groups[np.argsort(fit.sample.place)]
    wrong = np.where(groups == 0, 3 * (np.arange(60) % 2), np.minimum(groups, 2))
    start = from_responsibilities(likelihood, fit.state, np.zeros(4, dtype=int), np.eye(4)[wrong])
    stuck = run_em(likelihood, EMRun("test", start), 100)
    assert adjusted_rand_score(groups, stuck.state.labels) < 0.7
    (moved,) = split_and_merge(likelihood, stuck, rng, 100)
    assert adjusted_rand_score(groups, moved.state.labels) == 1
    assert moved.state.objective > stuck.state.objective


def test_hopeless_starts_are_dropped_and_say_so():
    truth = simulate(4)
    starts = SRC(**PAPER).fit(truth.curves, truth.covariates).results_.starts()
    dropped = starts[starts.stop == "dropped"]
    assert len(dropped) >= 3
    assert not dropped.converged.any()
    assert starts.objective.idxmax() == starts.best.idxmax()


@pytest.mark.slow
def test_a_large_cohort_starts_on_a_subsample_and_ends_on_everyone():
    curves, groups = cohort(750, 30)
    model = SRC(3, variation={"modes": 0, "spread": False}).fit(curves)
    starts = model.results_.starts()
    assert list(starts.n_subjects[~starts.best].unique()) == [300]
    assert starts.n_subjects[starts.best].item() == 750
    assert starts.objective[starts.best].item() == pytest.approx(model.log_likelihood_, rel=0.01)
    assert adjusted_rand_score(groups, model.labels_) > 0.97


@pytest.mark.parametrize(("n_points", "each"), [(9, 1), (300, 4)])
def test_a_coarse_curve_is_the_mean_of_an_interpolant(n_points, each):
    rng = np.random.default_rng(0)
    values = np.where(np.arange(n_points) % 4 == 1, np.nan, rng.normal(size=(2, 3, n_points)))
    times = np.sort(rng.uniform(size=(3, n_points)))
    curves = Curves.from_arrays(
        list(np.r_[values[:1], np.nan_to_num(values[1:])].transpose(1, 2, 0)), list(times)
    )
    data = SRC(1, warp="none", noise_floor=0.5).fit(curves)._fit.sample.data
    a = int(data.counts[0].argmin())
    rows = np.flatnonzero(~np.isnan(data.values[:n_points, a]))
    grid = np.linspace(0, 1, COARSE_POINTS)
    fine = grid[:, None] + grid[1] * (np.arange(each) - (each - 1) / 2) / each
    expected = np.interp(fine, data.times[rows], data.values[rows, a]).mean(axis=1)
    np.testing.assert_allclose(data.coarse_curves[0, a], expected, atol=1e-9)


def test_a_group_too_rare_for_the_subsample_is_found():
    rng, groups = np.random.default_rng(0), np.r_[np.arange(1495) % 2, [2] * 5]
    times = TIMES[::6]
    shapes = np.array([np.sin(3 * times), np.cos(3 * times), np.sin(3 * times) + (times > 0.7) / 2])
    # Each large group is long in one direction, and so worth halving.
    values = shapes[groups] + rng.normal(0, 0.008, (1500, 1)) + rng.normal(0, 0.05, (1500, 20))
    model = SRC(3, warp="none", kernel="white", noise_floor=0, init="random", n_starts=3).fit(
        values
    )
    assert adjusted_rand_score(groups, model.labels_) == 1


@pytest.mark.filterwarnings("ignore:.*no values")
@pytest.mark.slow
def test_subjects_without_values_stay_out_of_the_subsample():
    curves, groups = cohort(18, 40)
    empty = np.full((2000, 1, 2), np.nan)
    values, times = curves.values.reshape(18, 40, 2), curves.times.reshape(18, 40)
    model = SRC(3).fit(Curves.from_arrays([*values, *empty], [*times, *[[0.5]] * 2000]))
    assert set(model.results_.starts().n_subjects) == {18, 2018}
    assert adjusted_rand_score(groups, model.labels_[:18]) == 1
