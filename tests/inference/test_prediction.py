from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, Curves, InputError, SrcframeWarning, simulate
from srcframe._data.covariates import Encoding
from srcframe._inference.held_out_prior import held_out_prior
from support import PAPER, as_array, roughed_up

TRUTH, NEW = simulate(4), simulate(4, seed=1)
PLAIN = {"kernel": "white", "template": {"knots": 25}, "noise_floor": 0, "n_starts": 1}


@pytest.fixture(scope="module")
def model():
    return SRC(**PAPER, n_starts=2).fit(TRUTH.curves, TRUTH.covariates)


def test_fresh_subjects_are_classified_and_aligned(model):
    assert adjusted_rand_score(NEW.truth, model.predict(NEW.curves, NEW.covariates)) >= 0.95
    found = model.apply(NEW.curves, NEW.covariates).warps().template_time.to_numpy()
    assert np.std(found - NEW.warps.ravel()) < 0.3 * np.std(NEW.warps - NEW.grid)


def test_the_fitted_subjects_get_their_own_results_back(model):
    again = model.apply(TRUTH.curves, TRUTH.covariates)
    for table in ("memberships", "allocation", "warps", "aligned", "fitted"):
        ours, theirs = getattr(again, table)(), getattr(model.results_, table)()
        pd.testing.assert_frame_equal(ours, theirs, atol=2e-3)


def test_probabilities_do_not_depend_on_the_batch(model):
    rng, values = np.random.default_rng(0), as_array(NEW)[::5].copy()
    values[rng.uniform(size=values.shape) < np.linspace(0.3, 0.97, 12)[:, None, None]] = np.nan
    values[0, :, 0] = np.nan
    curves = Curves.from_arrays(values, NEW.grid, range(0, 60, 5))
    together = model.predict_proba(curves, NEW.covariates)
    alone = [model.predict_proba(curves.take([i]), NEW.covariates)[0] for i in range(12)]
    assert together.min(axis=1).max() > 1e-3
    np.testing.assert_allclose(np.log(alone), np.log(together), atol=1e-6)


def test_a_warp_far_from_the_mean_is_found():
    """The bumps do not overlap the template's, so no descent from the mean could find them."""
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 100)

    def bumps(shifts):
        clean = np.exp(-(((times + shifts[:, None] - 0.5) / 0.05) ** 2))
        return Curves.from_arrays(clean + rng.normal(0, 0.02, clean.shape), times)

    shifts = np.linspace(-0.13, 0.13, 30)
    model = SRC(1, warp="shift", **PLAIN).fit(bumps(shifts))
    warps = model.apply(bumps(np.array([-0.2, 0.2]))).warps().groupby("subject").first()
    np.testing.assert_allclose(warps.template_time, [-0.2, 0.2], atol=0.01)


def test_units_coordinates_and_covariates_are_frozen():
    def covariates(truth):
        return truth.covariates.assign(site=list("abc") * 20)

    model = SRC(**PAPER | {"kernel": {"name": "matern", "smoothness": 2.5}}, n_starts=1)
    model.fit(roughed_up(TRUTH, 0), covariates(TRUTH))
    new, known = roughed_up(NEW, 1), covariates(NEW)
    whole, few = model.apply(new, known), new.take([58, 1])
    swapped = replace(few, values=few.values[:, ::-1], coordinates=few.coordinates[::-1])
    part = model.apply(swapped, known.loc[[1, 58], ["site", "v"]])
    expected = whole.fitted().set_index("subject").loc[[58, 1]].reset_index()
    pd.testing.assert_frame_equal(part.fitted(), expected, rtol=1e-9, atol=0)
    with pytest.raises(InputError, match="level that the model has not seen"):
        model.predict(new, known.assign(site="d"))


def test_the_values_to_impute_are_those_of_the_fit():
    table = pd.DataFrame({"age": [30, np.nan, 50, 90, 40], "site": ["b", "b", "a", "c", None]})
    learnt = Encoding.learn(table.fillna({"age": 45, "site": "b"}), range(5))
    assert learnt.typical == (45, "b")


def test_points_beyond_the_clock_are_kept_but_play_no_part(model):
    few = Curves.from_arrays(as_array(NEW)[:3, ::30], NEW.grid[::30])
    values = np.concatenate([as_array(NEW)[:3, ::30], np.full((3, 1, 2), 50.0)], axis=1)
    with pytest.warns(SrcframeWarning, match="3 of 15 points.*beyond the model's clock"):
        longer = model.apply(Curves.from_arrays(values, [*NEW.grid[::30], 1.2]), NEW.covariates)
    expected = model.apply(few, NEW.covariates).memberships()
    pd.testing.assert_frame_equal(longer.memberships(), expected, atol=0, rtol=1e-6)
    fitted = longer.fitted()
    assert fitted.fitted.isna().tolist() == (fitted.observed == 50).tolist()
    assert len(longer.aligned()) == 30


def test_a_subject_with_no_values_gets_its_prior(model):
    with pytest.warns(SrcframeWarning):
        curves = Curves.from_arrays([as_array(NEW)[0], np.full((100, 2), np.nan)], NEW.grid)
    tables = model.apply(curves.take([1]), NEW.covariates)
    np.testing.assert_allclose(tables.memberships().p_0, tables.allocation().prior_0)
    assert tables.reconstruct().notna().all(axis=None)
    assert len(tables.fitted()) == 0


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (NEW.grid + 30, {}, "No time of 0, 1 lies on the model's clock"),
        (pd.date_range("2024-01-01", periods=100), {}, "new times are dates"),
        (NEW.grid, {"covariates": None}, "needs the covariates 'v'"),
        (NEW.grid, {"durations": 2}, "for a model with `time_scale: subject`"),
    ],
)
def test_new_subjects_that_do_not_suit_the_model(model, times, options, message):
    curves = Curves.from_arrays(as_array(NEW)[:2], times)
    with pytest.raises(InputError, match=message):
        model.apply(curves, **{"covariates": NEW.covariates} | options)


@pytest.mark.parametrize("method", ["predict", "predict_proba", "apply"])
def test_an_unfitted_model_says_so(method):
    with pytest.raises(NotFittedError, match="Call `fit`"):
        getattr(SRC(), method)(NEW.curves)


def test_a_prior_under_potts_has_nothing_of_the_subjects_own_curve():
    truth, chain = simulate("extreme", n_points=8), [(i, i + 1) for i in range(99)]
    settings = PAPER | {"allocation": {"name": "potts", "strength": 1.0}, "n_starts": 1}
    model = SRC(**settings).fit(truth.curves, None, chain)
    fit, prior = model._fit, model.results_.allocation().prior_0.to_numpy()
    likelihood, state, place = fit.likelihood, fit.state, fit.sample.place

    def prior_if(subject, evidence, find):
        density = state.alignment.log_density.copy()
        density[place[subject]] = evidence
        return find(density)[place[subject], 0]

    def plain(density):
        return np.exp(likelihood.log_prior(state.parameters, density))

    def blind(density):
        alignment = replace(state.alignment, log_density=density)
        return held_out_prior(likelihood, replace(state, alignment=alignment))

    echoes = [prior_if(i, [9, 0], plain) - prior_if(i, [0, 9], plain) for i in range(0, 100, 3)]
    worst = 3 * int(np.argmax(echoes))
    assert max(echoes) > 0.01
    assert prior_if(worst, [9, 0], blind) == prior_if(worst, [0, 9], blind) == prior[worst]
    one_by_one = [prior_if(i, [0, 0], plain) for i in range(100)]
    assert np.abs(prior - one_by_one).mean() < 0.005


def test_inverse_warps_undo_the_warps(model):
    inverse = model.results_.inverse_warps().query("subject < 5")
    times = inverse.time.to_numpy().reshape(5, -1)
    fit = model._fit
    warps = fit.state.alignment.warps[fit.sample.place, model.labels_]
    origin, span = fit.transform.standardiser.origin, fit.transform.standardiser.span
    for warp, own in zip(warps, times, strict=False):
        reached = fit.model.warped_grid(warp[None], (own - origin) / span)[0]
        np.testing.assert_allclose(origin + span * reached, inverse.template_time[:101], atol=1e-9)
    assert np.abs(inverse.time - inverse.template_time).max() > 0.01


def test_a_template_time_that_is_never_reached_has_no_time():
    days, shifts = pd.date_range("2024-01-01", periods=41), np.linspace(-3, 3, 8)
    values = np.sin((np.arange(41) + shifts[:, None]) / 5)
    values += np.random.default_rng(0).normal(0, 0.01, values.shape)
    model = SRC(1, warp="shift", **PLAIN).fit(Curves.from_arrays(values, days))
    table = model.results_.inverse_warps()
    behind, ahead = (table[table.subject == i].reset_index() for i in (0, 7))
    np.testing.assert_allclose((behind.time - ahead.time).dropna() / pd.Timedelta(days=1), 6, 0.02)
    reached = model.results_.warps().groupby("subject").template_time
    assert (ahead.time.isna() == (ahead.template_time < reached.min()[7])).all()
    assert (behind.time.isna() == (behind.template_time > reached.max()[0])).all()
    assert ahead.time.hasnans
    assert behind.time.hasnans
