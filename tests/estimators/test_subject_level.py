"""Fits to subjects whose trials share a timing, a size and a shape."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t as student

from complications import hump
from known_subjects import subjects
from report_page import Page
from srcframe import SRC, Curves, InputError
from srcframe._prepare.data import Data
from srcframe._storage.pickles import from_pickle, to_pickle
from srcframe.seams import Cohort

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")

QUICK = {"kernel": {"name": "matern", "smoothness": 1.5}, "warp": {"name": "hermite", "anchors": 1}}
EACH = (2,) * 6 + (4,) * 5 + (24,)
CASE = subjects(0, EACH, points=24)


@pytest.fixture(scope="module")
def model():
    return SRC(1, **QUICK).fit(CASE.curves)


def test_the_band_is_students_for_the_subjects_means(model):
    means = pd.DataFrame(CASE.values[..., 0]).groupby(CASE.owners).mean()
    table, half = model.results_.templates(CASE.times), student.ppf(0.975, 11) * means.sem()
    ratios = (table.upper - table.lower) / 2 / half
    assert ratios.median() == pytest.approx(1, abs=0.1)
    # At the sharp trough, unaligned curves also vary by its curvature, which aligned ones do not.
    assert ratios.drop(12).between(0.75, 1.35).all()
    # The subject with 24 trials counts as one.
    errors = [
        np.abs(table.value - each).mean() for each in (means.mean(), CASE.values.mean(0)[:, 0])
    ]
    assert errors[0] < errors[1] / 2


def test_the_variance_within_subjects_is_that_of_an_analysis_of_variance(model):
    rows = pd.DataFrame(CASE.values[..., 0]).groupby(CASE.owners)
    within = np.average(rows.var().mean(axis=1), weights=EACH) / CASE.values.var(axis=0).mean()
    (row,) = model.results_.variation().itertuples()
    assert row.within_subjects == pytest.approx(within, abs=0.04)
    assert row.between_subjects + row.within_subjects == pytest.approx(1)


@pytest.mark.parametrize("jitter", [0.0, 0.2])
def test_that_variance_is_right_on_an_uneven_grid(jitter):
    # The subjects differ only at first, where most points lie.
    rng, owners = np.random.default_rng(0), np.repeat(np.arange(10), 4)
    times = ((np.arange(20) + rng.uniform(0, jitter, (40, 20))) / 20) ** 4
    own = rng.normal(0, 1, (10, 1))[owners] * np.exp(-times / 0.02)
    values = own + rng.normal(0, 0.1, (40, 20))
    curves = Curves.from_arrays(list(values), list(times), owners.tolist(), trial=range(40))
    (row,) = SRC(1, warp="none", kernel="white").fit(curves).results_.variation().itertuples()
    assert row.within_subjects == pytest.approx(0.01 / values.var(axis=0).mean(), abs=0.02)


def test_the_variances_between_subjects_are_recovered(model):
    found = model.results_.variances().set_index("parameter").value
    assert found["subject_warp_sd_0"] == pytest.approx(0.03, rel=0.4)
    assert found["subject_gain_sd"] == pytest.approx(0.12, rel=0.4)
    assert found["subject_gain_sd"] < found["gain_sd"] < 1.2 * found["subject_gain_sd"]
    assert found["subject_shape_sd"] > found["amplitude_sd"]


def test_a_subjects_other_trials_fill_a_long_gap(model):
    new = subjects(1, (4,) * 8, points=24)
    values, hidden, gapped = new.values.copy(), slice(4, 20), slice(0, None, 4)
    values[gapped, hidden] = np.nan
    together = Curves.from_arrays(values, new.times, new.owners.tolist(), trial=[0, 1, 2, 3] * 8)
    tables = [
        model.apply(together).reconstruct(new.times[hidden], noise=True).query("trial == 0"),
        model.apply(Curves.from_arrays(values[gapped], new.times)).reconstruct(new.times[hidden]),
    ]
    truth = new.values[gapped, hidden].ravel()
    with_others, alone = (np.std(table.value - truth) for table in tables)
    assert with_others < 0.6 * alone
    assert np.mean((tables[0].lower < truth) & (truth < tables[0].upper)) > 0.9


def test_a_stored_model_keeps_the_level(model):
    again, new = pickle.loads(pickle.dumps(model)), subjects(2, (2, 3), points=24).curves
    for table in ("templates", "variances", "variation"):
        pd.testing.assert_frame_equal(*(getattr(m.results_, table)() for m in (again, model)))
    assert again.score(new) == pytest.approx(model.score(new))


@pytest.mark.parametrize("name", ["size_covariance", "warp_covariance", "shape_variances"])
def test_a_damaged_level_is_refused(model, name):
    saved = to_pickle(model._fit)
    saved["arrays"][f"subject_{name}"] = -saved["arrays"][f"subject_{name}"]
    with pytest.raises(InputError, match="covariance between subjects"):
        from_pickle(saved)


def test_the_report_gives_the_share_between_subjects(model, tmp_path):
    text, share = Page.of(model, tmp_path).text, model.results_.variation().between_subjects[0]
    assert f"differences between subjects explain {share:.0%}" in text
    assert "its own random warp, gain, offset and smooth shape" in text


def test_one_trial_of_each_subject_is_fitted_as_a_plain_curve():
    case = subjects(0, (1,) * 12, points=15)
    plain, labelled = (
        SRC(1, **QUICK).fit(each)
        for each in (Curves.from_arrays(case.values, case.times), case.curves)
    )
    assert labelled.log_likelihood_ == pytest.approx(plain.log_likelihood_)
    assert "between_subjects" not in labelled.results_.variation()


def test_a_sample_takes_subjects_before_trials_and_no_chunk_parts_a_subject():
    owners, times = np.repeat(np.arange(6), 700), np.tile([0.0, 1.0], 4200)
    data = Data(
        times, times[:, None], np.arange(4201) * 2, Cohort(np.empty((6, 0))), trial_of=owners
    )
    assert np.bincount(owners[data.some(30, 0)]).tolist() == [5] * 6
    assert [chunk.subjects.stop for chunk in data.chunks] == [1400, 2800, 4200]


@pytest.mark.slow
@pytest.mark.parametrize("n_groups", [1, 2])
def test_auto_counts_groups_and_not_subjects(n_groups):
    case = subjects(3, (5,) * 14, n_groups)
    labels = SRC("auto").fit(case.curves).labels_
    assert len(set(labels)) == len(set(zip(labels, case.groups, strict=True))) == n_groups


@pytest.mark.slow
def test_further_trials_of_a_subject_add_ever_less_evidence():
    """The groups differ in a way in which subjects do too, so no number of trials can settle it."""
    case, new = subjects(4, (4,) * 14), subjects(5, (20,)).values
    bump = 0.6 * hump(case.times, 0.4, 0.3)[:, None] * (case.owners % 2)[:, None, None]
    curves = Curves.from_arrays(case.values + bump, case.times, case.owners, trial=range(56))
    model = SRC(2, **QUICK).fit(curves, start=np.arange(14) % 2)

    def log_odds(values):
        count = len(values)
        curves = Curves.from_arrays(values, case.times, [0] * count, trial=range(count))
        return abs(np.diff(np.log(model.predict_proba(curves))).item())

    assert log_odds(new) < 5 * np.mean([log_odds(new[[j]]) for j in range(4)])
