"""The table of effects, against statsmodels and a numerical Hessian."""

import warnings
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from scipy.special import log_softmax, logsumexp, softmax
from scipy.stats import multivariate_normal
from statsmodels.api import MNLogit

from benchmarks.effects import SETTINGS, Design, simulate
from reference import variation_of, with_logs_raised
from srcframe import SRC, Curves, InputError, SrcframeWarning
from srcframe._em.components import SPREAD, TEMPLATES
from srcframe._em.e_step import (
    compute_responsibilities,
    update_warp_modes,
)
from srcframe._inference.effects.separation import separation_warnings
from srcframe._inference.effects.table import effects
from srcframe._mixture.likelihood import Likelihood
from srcframe_plugins import Logit

RNG = np.random.default_rng(0)
N = 120
COVARIATES = pd.DataFrame({"age": RNG.normal(50, 10, N), "site": RNG.choice(list("abc"), N)})
RAW = np.c_[np.ones(N), COVARIATES["age"], COVARIATES["site"] == "b", COVARIATES["site"] == "c"]
SCORES = RAW @ [[0, -2.5, 2], [0, 0.05, -0.05], [0, 0.5, 0], [0, -0.5, 0.5]]
LABELS = RNG.multinomial(1, softmax(SCORES, axis=1)).argmax(axis=1)
NOISE = RNG.normal(size=(N, 8))
CHAIN = [(i, i + 1) for i in range(N - 1)]
PAPERS_MODEL = {"variation": "none", "noise": "gaussian"}
PLAIN = {"warp": "none", "kernel": "white", "n_starts": 2}
ERRORS = ["standard_error", "lower", "upper", "odds_ratio_lower", "odds_ratio_upper"]


def fitted(curves, covariates, neighbours=None, **settings):
    with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
        return SRC(**SETTINGS | PAPERS_MODEL | settings).fit(curves, covariates, neighbours)


def levels(labels=LABELS, covariates=COVARIATES, gap=10.0, **settings):
    """A fit to flat curves, whose height tells the cluster for certain unless `gap` is small."""
    settings = PLAIN | {"n_clusters": int(labels.max()) + 1} | settings
    return fitted(gap * labels[:, None] + NOISE, covariates, **settings)


def noted(table, words):
    """The rows with these words in their note. Only rows without a note may have errors."""
    for column in ERRORS:
        np.testing.assert_array_equal(table[column].isna(), table["note"] != "")
    return table[table["note"].str.contains(words)]


@cache
def overlapping():
    return levels(gap=1.0)._fit


@pytest.mark.parametrize("reference", [0, 2])
def test_certain_memberships_give_statsmodels_own_table(reference):
    model = levels(allocation={"name": "logit", "ridge": 1e-8})
    order = [reference, *(k for k in range(3) if k != reference)]
    expected = MNLogit(np.argsort(order)[model.labels_], RAW).fit(disp=False)
    table = effects(model._fit, reference, level=0.9)
    assert table["cluster"].tolist() == np.repeat(order[1:], 4).tolist()
    assert table["term"].tolist() == ["(intercept)", "age", "site[b]", "site[c]"] * 2
    assert table["baseline"].fillna("").tolist() == ["", "", "a", "a"] * 2
    bounds = expected.conf_int(0.1).reshape(-1, 2)
    for columns, values in [
        ("coefficient", expected.params.T.ravel()),
        ("standard_error", expected.bse.T.ravel()),
        (["lower", "upper"], bounds),
        ("odds_ratio", np.exp(expected.params.T.ravel())),
        (["odds_ratio_lower", "odds_ratio_upper"], np.exp(bounds)),
    ]:
        np.testing.assert_allclose(table[columns], values, rtol=1e-5, atol=1e-6)


def numerical_errors(objective, start, count, steps=1e-3):
    """Of the first `count` parameters, from the whole Hessian by central differences."""
    nudges, hessian = steps * np.eye(len(start)), np.empty((len(start), len(start)))
    centre = objective(start)
    own = [objective(start + nudge) + objective(start - nudge) - 2 * centre for nudge in nudges]
    for i, j in combinations_with_replacement(range(len(start)), 2):
        both = nudges[i] + nudges[j]
        joint = objective(start + both) + objective(start - both) - 2 * centre
        hessian[i, j] = hessian[j, i] = (joint - own[i] - own[j]) / 2
    return np.sqrt(np.diag(nudges @ np.linalg.inv(-hessian) @ nudges)[:count])


def test_errors_match_the_hessian_of_a_dense_mixture_likelihood():
    fit = levels(gap=0.9, template=SETTINGS["template"] | {"knots": 0}, tol=1e-8)._fit
    table, parameters, data = effects(fit), fit.state.parameters, fit.sample.data
    values = data.values.reshape(N, -1)[fit.sample.place]
    scales = np.r_[1, fit.transform.encoding.scales]

    def objective(x):
        log_odds = np.c_[np.zeros(4), x[:8].reshape(2, 4).T]
        templates = x[8:-1].reshape(parameters.templates.shape)
        means = fit.model.basis.evaluate(templates[:, 0], data.times[:8]).T
        density = multivariate_normal(np.zeros(8), np.exp(2 * x[-1])).logpdf(
            values[:, None] - means
        )
        slopes = log_odds[1:] * scales[1:, None]
        ridge = 0.05 * np.sum((slopes - slopes.mean(axis=1, keepdims=True)) ** 2)
        mixture = logsumexp(log_softmax(RAW @ log_odds, axis=1) + density, axis=1)
        return (
            mixture.sum()
            - ridge
            - TEMPLATES.penalty(fit.model, parameters.replace(templates=templates))
        )

    start = np.r_[table["coefficient"], parameters.templates.ravel(), parameters.log_noise_sds]
    steps = 1e-3 / np.r_[scales, scales, np.ones(len(start) - 8)]
    expected = numerical_errors(objective, start, 8, steps)
    np.testing.assert_allclose(table["standard_error"], expected, rtol=0.01)
    known = MNLogit(fit.state.responsibilities[fit.sample.place], RAW).fit(disp=False)
    assert np.all(known.bse.T.ravel() < 0.9 * expected)


@pytest.mark.parametrize("n_trials", [1, 2])
@pytest.mark.slow
def test_errors_match_the_hessian_with_spreads_and_trials(n_trials):
    rng, n = np.random.default_rng(0), 200
    age = rng.normal(size=n)
    labels = np.repeat(rng.uniform(size=n) < 1 / (1 + np.exp(-age)), n_trials)
    values = rng.normal(size=(len(labels), 8)) * np.c_[1 + 0.7 * labels] + 0.4 * np.c_[labels]
    owners = np.repeat(range(n), n_trials).tolist()
    curves = Curves.from_arrays(values, None, owners, trial=[*range(n_trials)] * n)
    options = {"variation": variation_of(["spread"]), "tol": 1e-5, "n_clusters": 2}
    template = SETTINGS["template"] | {"knots": 0}
    fit = fitted(curves, pd.DataFrame({"age": age}), template=template, **PLAIN | options)._fit
    table, old, data = effects(fit), fit.state.parameters, fit.sample.data
    values = data.values.reshape(-1, 8)[fit.sample.place].reshape(n, n_trials * 8)
    times = np.tile(data.times[:8], n_trials)
    shapes = fit.model.basis.evaluate(old.subject_shapes[0, :, 0], times)
    shared = shapes * old.subject_shape_variances @ shapes.T

    def objective(x):
        new = old.replace(templates=x[2:10].reshape(2, 1, 4), log_spreads=x[10:12, None])
        means = fit.model.basis.evaluate(new.templates[:, 0], times).T
        covariances = shared + np.exp(2 * x[12] + new.log_spreads[:, None]) * np.eye(len(times))
        clusters = map(multivariate_normal, means, covariances)
        density = np.transpose([each.logpdf(values) for each in clusters])
        prior = log_softmax(np.c_[0 * age, x[0] + x[1] * age], axis=1)
        penalties = sum(part.penalty(fit.model, new) for part in (TEMPLATES, SPREAD))
        return logsumexp(prior + density, axis=1).sum() - penalties - 0.025 * x[1] ** 2 * age.var()

    rest = old.templates.ravel(), old.log_spreads.ravel(), old.log_noise_sds
    expected = numerical_errors(objective, np.hstack([table["coefficient"], *rest]), 2)
    np.testing.assert_allclose(table["standard_error"], expected, rtol=0.03)


@pytest.mark.parametrize(
    ("shared", "warp", "slack"),
    [
        # Faint warps pass for amplitude, and the errors leave that correlation out.
        (False, {"name": "shift", "covariance": "unstructured", "pooled": False}, 0.03),
        (True, {"name": "shift", "covariance": "unstructured", "pooled": True}, 0.02),
        (True, {"name": "linear", "covariance": "brownian-motion", "pooled": True}, 0.002),
    ],
)
@pytest.mark.slow
def test_errors_match_the_hessian_with_warps(shared, warp, slack):
    """With a shared template, the warps' variance competes with the gap between clusters."""
    curves, covariates, _ = simulate(Design(150, 0.0, 0.08) if shared else Design(150), 0)
    template = {"knots": 1, "shared": shared, "penalty": 0.01}
    fit = fitted(curves, covariates, template=template, warp=warp, n_starts=1, tol=1e-6)._fit
    state, likelihood = fit.state, Likelihood(fit.model, fit.sample.data, tol=1e-12)
    old, sizes = state.parameters, state.responsibilities.sum(axis=0)

    def objective(x):
        allocation, variances, spreads, means, templates = np.split(x, cuts)
        parameters = with_logs_raised(old, variances[None]).replace(
            allocation=old.allocation + np.c_[np.zeros(3), allocation],
            warp_covariances=old.warp_covariances * np.exp(spreads)[:, None, None],
            warp_means=old.warp_means + (np.outer([1, -1] / sizes, means) if shared else 0),
            templates=old.templates + templates.reshape(old.templates.shape),
        )
        reached = compute_responsibilities(
            likelihood, parameters, update_warp_modes(likelihood, parameters, modes, 2)
        )
        return reached.objective - 0.05 * np.sum(parameters.allocation[1:] ** 2) / 2

    modes = update_warp_modes(likelihood, old, state.alignment, 20)
    cuts = np.cumsum([3, 3, 1 if warp["pooled"] else 2, shared * fit.model.m])
    start = np.zeros(cuts[-1] + old.templates.size)
    expected = numerical_errors(objective, start, 3, 1e-2)[1:] / fit.transform.encoding.scales
    np.testing.assert_allclose(effects(fit)["standard_error"][1:], expected, rtol=slack)


@pytest.mark.parametrize("unit", [12.0, 1e-170])
def test_a_change_of_unit_scales_the_slope_alone(unit):
    columns, plain = ["coefficient", "standard_error"], effects(overlapping())
    other = effects(
        levels(covariates=COVARIATES.assign(age=COVARIATES["age"] * unit), gap=1.0)._fit
    )
    factors = np.where(plain["term"] == "age", unit, 1)[:, None]
    np.testing.assert_allclose(other[columns] * factors, plain[columns], 1e-5, equal_nan=False)


def test_a_change_of_reference_takes_differences():
    first, second = (effects(overlapping(), k).set_index(["cluster", "term"]) for k in (0, 1))
    np.testing.assert_allclose(second.loc[0, "lower"], -first.loc[1, "upper"], equal_nan=False)
    np.testing.assert_allclose(
        second.loc[2, "coefficient"], first.loc[2, "coefficient"] - first.loc[1, "coefficient"]
    )


def test_constant_weights_give_intercepts_and_one_cluster_nothing():
    model = levels(covariates=COVARIATES.assign(dose=LABELS), allocation="constant")
    table, sizes = effects(model._fit), np.bincount(model.labels_)
    np.testing.assert_allclose(table["odds_ratio"], sizes[1:] / sizes[0])
    np.testing.assert_allclose(table["standard_error"], np.sqrt(1 / sizes[1:] + 1 / sizes[0]))
    assert separation_warnings(model._fit) == []
    empty = effects(levels(n_clusters=1)._fit)
    assert empty.empty
    assert list(empty.columns) == list(table.columns)


def test_a_level_absent_from_a_cluster_spoils_its_own_effect_alone():
    site = COVARIATES["site"].mask((COVARIATES["site"] == "c") & (LABELS == 2), "b")
    model = levels(covariates=COVARIATES.assign(site=site))
    lacking = model.labels_[LABELS == 2][0]
    table = effects(model._fit, reference=(lacking + 1) % 3)
    rows = noted(table, "covariate 'site' separates clusters, so")
    assert rows[["cluster", "term"]].to_numpy().tolist() == [[lacking, "site[c]"]]
    assert table["standard_error"].count() == 7
    assert noted(effects(model._fit, lacking), "separates")["term"].tolist() == ["site[c]"] * 2
    assert "covariate 'site' separates" in separation_warnings(model._fit)[0]
    assert separation_warnings(levels()._fit) == []


def test_separation_by_a_combination_is_found():
    fit = levels((NOISE[:, 0] > NOISE[:, 1]).astype(int), NOISE[:, :2])._fit
    assert len(noted(effects(fit), "A combination of the covariates separates")) == 3
    assert "A combination" in separation_warnings(fit)[0]


def test_collinear_covariates_leave_the_other_errors_as_they_were():
    logit = Logit(ridge=1e-4)  # a repeat halves the ridge on its effect
    repeated = COVARIATES.assign(months=12 * COVARIATES["age"])
    table = effects(levels(covariates=repeated, allocation=logit)._fit)
    assert noted(table, "collinear")["term"].tolist() == ["age", "months"] * 2
    plain = effects(levels(allocation=logit)._fit).query("term != 'age'")
    np.testing.assert_allclose(table["standard_error"].dropna(), plain["standard_error"], 1e-3)


def test_a_tiny_cluster_spoils_the_rows_that_it_is_part_of():
    fit = levels(np.where(np.arange(N) < 3, 2, LABELS > 0))._fit
    table = effects(fit)
    assert noted(table, "Cluster 2 has fewer than 5")["cluster"].tolist() == [2] * 4
    assert table["standard_error"].count() == 4
    assert len(noted(effects(fit, 2), "Choose another `reference`")) == 8


def test_an_empty_cluster_changes_no_other_error():
    fit = levels()._fit
    state, likelihood = fit.state, fit.likelihood
    shares = np.c_[state.responsibilities, np.zeros(N)]
    allocation = fit.model.allocation.update(likelihood.data.cohort, shares, None)
    parameters = state.parameters.replace(allocation=allocation)
    alignment = state.alignment.columns(np.array([0, 1, 2, 0]))
    state = replace(state, parameters=parameters, alignment=alignment, responsibilities=shares)
    table = effects(replace(fit, state=state))
    assert noted(table, "Cluster 3 is empty")["cluster"].tolist() == [3] * 4
    np.testing.assert_allclose(table["standard_error"][:8], effects(fit)["standard_error"], 1e-3)


def test_a_saddle_is_not_taken_for_a_maximum():
    """Clusters with one template, which the data would pull apart."""
    fit = overlapping()
    old, likelihood = fit.state.parameters, fit.likelihood
    parameters = old.replace(templates=np.repeat(old.templates.mean(0, keepdims=True), 3, axis=0))
    state = compute_responsibilities(
        likelihood, parameters, update_warp_modes(likelihood, parameters, fit.state.alignment, 0)
    )
    assert len(noted(effects(replace(fit, state=state)), "no clear maximum")) == 8


class Mute(Logit):
    def coefficients(self, parameters, cohort):
        return None


class Tempered(Logit):
    def log_prior(self, parameters, cohort, log_density):
        return super().log_prior(parameters / 2, cohort, log_density)


@pytest.mark.parametrize(
    ("settings", "words", "count"),
    [
        ({"assignment": "hard"}, "Hard assignment", 8),
        ({"gap": 1.0, "max_iter": 2}, "did not converge", 8),
        ({"allocation": {"name": "logit", "ridge": 1e3}}, "ridge says more", 8),
        ({"allocation": {"name": "constant", "equal": True}}, "held equal", 2),
        ({"allocation": Mute()}, "reports no coefficients", 1),
        ({"allocation": Tempered()}, "do not give its weights", 8),
    ],
)
def test_unstep_sizeworthy_errors_are_withheld(settings, words, count):
    assert len(noted(effects(levels(**settings)._fit), words)) == count


def test_potts_reports_its_strength_and_errors_only_where_it_is_the_logit():
    runs = np.where(NOISE[:, 0] > 0.5, LABELS, np.arange(N) // 40)
    fit = levels(runs, neighbours=CHAIN, allocation="potts")._fit
    table = noted(effects(fit), "pseudo-likelihood")
    assert table["term"].tolist()[7:] == ["site[c]", "(neighbour strength)"]
    assert table["coefficient"].iloc[-1] == fit.state.parameters.allocation[-1, 0] > 0
    off = levels(neighbours=CHAIN, allocation={"name": "potts", "strength": 0.0})._fit
    np.testing.assert_allclose(effects(off)["lower"][:8], effects(levels()._fit)["lower"], 1e-4)


@pytest.mark.parametrize(
    "arguments",
    [{"reference": r} for r in (3, -1, 1.0, True, "0")]
    + [{"level": level} for level in (95, 0, 1, np.nan, "high")],
    ids=str,
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=f"`{next(iter(arguments))}` is .* Give a"):
        effects(overlapping(), **arguments)
