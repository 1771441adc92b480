"""Several trials of a subject: a warp for each, and one membership and one set of covariates."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import softmax

from reference import PLAIN, UNITS, drawn, variation_of
from srcframe import SRC, Curves, InputError

GROUPS = np.repeat([0, 1], [9, 7])
OWNERS = np.repeat(np.arange(16), 1 + np.arange(16) % 3)
IDS, TRIALS = np.array([f"s{i}" for i in OWNERS]), np.arange(len(OWNERS)) % 3
TRUTH = drawn(GROUPS[OWNERS], gain=0.1, offset=0.1, shift=0.02, points=20)
NAMES = list(dict.fromkeys(IDS.tolist()))
COVARIATES = pd.DataFrame({"age": np.arange(16) % 5 + GROUPS}, NAMES)
CHAIN = [NAMES[i : i + 2] for i in range(15)]
SETTINGS = PLAIN | {"variation": variation_of(("gain", "offset", "outliers"))}

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


def curves_of(rows=slice(None), values=TRUTH.values):
    return Curves.from_arrays(values[rows], TRUTH.times, IDS[rows].tolist(), trial=TRIALS[rows])


@pytest.fixture(scope="module")
def model():
    return SRC(**SETTINGS).fit(curves_of(), COVARIATES)


def test_a_subject_has_one_label_and_each_trial_its_own_warp_and_gain(model):
    np.testing.assert_array_equal(model.labels_, GROUPS)
    results = model.results_
    assert results.memberships().subject.tolist() == results.allocation().subject.tolist() == NAMES
    assert results.summary()["cluster_sizes"] == [9, 7]
    truth = pd.DataFrame({"subject": IDS, "trial": TRIALS, "g": TRUTH.gains, "s": TRUTH.shifts})
    table = truth.merge(results.scores()).merge(results.warps().query("time == 0"))
    assert len(table) == len(OWNERS)
    for _, rows in table.groupby("cluster"):
        assert np.std(rows.template_time / 10 - rows.s) < 0.003
        assert np.std(rows.gain - rows.g) < 0.02


def test_the_criterion_counts_subjects(model):
    row = model.selection_.iloc[0]
    assert row.score == pytest.approx(row.n_parameters * np.log(16) - 2 * row.log_likelihood)


@pytest.mark.slow
def test_the_order_of_subjects_and_trials_changes_nothing(model):
    rows = np.random.default_rng(0).permutation(len(OWNERS))
    other = SRC(**SETTINGS).fit(curves_of(rows), COVARIATES)
    for name, keys in (("memberships", ["subject"]), ("scores", ["subject", "trial"])):
        ours, theirs = (getattr(each.results_, name)().set_index(keys) for each in (model, other))
        pd.testing.assert_frame_equal(ours, theirs.loc[ours.index], check_exact=True)


@pytest.mark.slow
def test_effects_are_those_of_a_logit_with_a_row_for_each_subject():
    allocation = {"name": "logit", "ridge": 1e-6}
    table = SRC(**SETTINGS, allocation=allocation).fit(curves_of(), COVARIATES).results_.effects()
    expected = sm.Logit(GROUPS, sm.add_constant(COVARIATES)).fit(disp=False)
    np.testing.assert_allclose(table.coefficient, expected.params, rtol=1e-3)
    np.testing.assert_allclose(table.standard_error, expected.bse, rtol=1e-3)


def test_in_the_papers_model_new_trials_add_their_evidence_to_one_prior():
    model = SRC(**PLAIN | {"kernel": "matern"}).fit(curves_of(), COVARIATES)
    values = np.full((3, 20, 2), np.nan)
    values[:, ::5, 1] = TRUTH.values[:3, ::5, 1]  # the groups agree in this coordinate
    covariates = pd.DataFrame({"age": [4.0] * 3})
    apart = model.apply(Curves.from_arrays(values, TRUTH.times), covariates)
    prior = np.log(apart.allocation()[["prior_0", "prior_1"]].to_numpy()[0])
    evidence = np.log(apart.memberships()[["p_0", "p_1"]].to_numpy()) - prior
    together = Curves.from_arrays(values, TRUTH.times, [0] * 3, trial=list("abc"))
    found = model.predict_proba(together, covariates[:1])
    assert found.min() > 1e-3
    np.testing.assert_allclose(found[0], softmax(prior + evidence.sum(axis=0)), rtol=1e-4)


def test_trials_are_predicted_by_a_model_that_was_fitted_without():
    model = SRC(**SETTINGS).fit(Curves.from_arrays(TRUTH.values, TRUTH.times))
    np.testing.assert_array_equal(model.predict(curves_of()), GROUPS)


@pytest.mark.parametrize("assignment", ["soft", "hard"])
@pytest.mark.slow
def test_a_stray_trial_stays_with_its_subject_among_neighbours_and_in_resamples(assignment):
    values, last = TRUTH.values.copy(), np.flatnonzero(OWNERS == 2)[-1]
    values[last] = TRUTH.values[-1]
    model = SRC(**SETTINGS | {"n_starts": 6}, assignment=assignment, n_resamples=3)
    table = model.fit(curves_of(values=values), neighbours=CHAIN).results_.memberships()
    np.testing.assert_array_equal(table.cluster, GROUPS)
    assert table.stability.min() == 1
    assert model.results_.stability()["size"].tolist() == [9, 7]
    assert table.subject[table.misfit.idxmax()] == "s2"


@pytest.mark.slow
def test_a_subject_keeps_its_stability_when_a_whole_trial_is_wild():
    values = TRUTH.values.copy()
    values[OWNERS.searchsorted(2)] = -999.0
    options = {"noise": {"name": "robust", "limits": [-100.0, None]}, "n_resamples": 3}
    results = SRC(**SETTINGS | options).fit(curves_of(values=values)).results_
    assert set(results.wild_values().subject) == {"s2"}
    assert results.memberships().stability.tolist() == [1] * 16


def test_each_trial_is_reconstructed(model):
    table = model.results_.reconstruct({"s5": TRUTH.times, "s1": TRUTH.times[:4]})
    for (subject, trial), rows in table.groupby(["subject", "trial"]):
        (truth,) = TRUTH.smooth[(subject == IDS) & (trial == TRIALS)]
        found = rows.value.to_numpy().reshape(-1, 2)
        assert np.abs((found - truth[: len(found)]) / UNITS).max() < 0.07
    assert table.subject.tolist() == ["s5"] * (3 * 40) + ["s1"] * (2 * 8)


@pytest.mark.slow
def test_a_duration_holds_for_each_trial_of_its_subject():
    model, rows = SRC(**SETTINGS, time_scale="subject").fit(curves_of()), OWNERS == 5
    part = Curves.from_arrays(TRUTH.values[rows, :12], TRUTH.times[:12], ["a"] * 3, trial=[1, 2, 3])
    table = model.apply(part, durations={"a": TRUTH.times[-1]}).reconstruct(TRUTH.times[12:16])
    found = table.value.to_numpy().reshape(3, 4, 2)
    expected = TRUTH.smooth[rows, 12:16]
    assert np.abs((found - expected) / UNITS).max() < 0.12
    with pytest.raises(InputError, match="shorter than what was observed"):
        model.apply(part, durations={"a": 1.0})
