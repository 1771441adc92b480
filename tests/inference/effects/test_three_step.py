"""Covariates and outcomes with the clusters held fixed, and bootstrapped effects."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import Logit

from known_groups import FLAT, overlapping
from srcframe import SRC, InputError

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


def test_with_certain_clusters_they_are_the_usual_logit_and_means():
    values, clusters, covariate, outcome = overlapping(0, height=4.0)
    results = SRC(**FLAT).fit(values).results_
    wanted = Logit(clusters, np.c_[5 * covariate, np.ones(300)]).fit(disp=False)
    found = results.covariate_test(5 * covariate).iloc[0]
    assert [found.coefficient, found.standard_error] == pytest.approx(
        [wanted.params[0], wanted.bse[0]], rel=1e-3
    )
    assert found.p_overall == pytest.approx(wanted.llr_pvalue, rel=1e-3, abs=0)
    perfect = results.covariate_test(1.0 * clusters).iloc[0]
    assert perfect.p_overall < 1e-50
    assert np.isnan(perfect.p_value)
    assert "separates the clusters" in perfect.note

    table = pd.DataFrame({"score": outcome, "ill": np.where(outcome > 0, "yes", "no")})
    means, groups = results.outcome_test(table), pd.Series(outcome).groupby(clusters)
    np.testing.assert_allclose(
        means["mean"], [*groups.mean(), *groups.agg(lambda x: np.mean(x > 0))]
    )
    np.testing.assert_allclose(means.standard_error[:2], groups.sem(ddof=0))


def test_where_clusters_overlap_the_correction_undoes_the_attenuation():
    values, _, covariate, outcome = overlapping(0, n_subjects=4000)
    model = SRC(**FLAT).fit(values)
    naive = Logit(model.labels_, np.c_[covariate, np.ones(4000)]).fit(disp=False).params[0]
    assert naive < 0.8
    assert model.results_.covariate_test(covariate).coefficient[0] == pytest.approx(1, abs=0.12)
    means, plain = (
        model.results_.outcome_test(outcome),
        pd.Series(outcome).groupby(model.labels_).mean(),
    )
    reach = 3 * np.hypot(*means.standard_error)
    assert np.diff(plain)[0] < 1 - reach < np.diff(means["mean"])[0] < 1 + reach


def test_one_cluster_gets_a_message():
    values, _, covariate, _ = overlapping(0, n_subjects=20)
    with pytest.raises(InputError, match="nothing to compare"):
        SRC(**FLAT | {"n_clusters": 1}).fit(values).results_.outcome_test(covariate)


@pytest.mark.slow
def test_in_a_large_sample_the_bootstrap_agrees_with_the_observed_information():
    values, _, covariate, _ = overlapping(0, height=0.9)
    results = SRC(**FLAT | {"tol": 1e-4}).fit(values, covariate).results_
    resampled, usual = results.effects(n_bootstrap=60), results.effects()
    np.testing.assert_array_equal(resampled.coefficient, usual.coefficient)
    np.testing.assert_allclose(resampled.standard_error, usual.standard_error, rtol=0.25)
