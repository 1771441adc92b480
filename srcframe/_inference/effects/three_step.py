"""Relates further variables to clusters that stay fixed, allowing for wrong assignments.

Each subject is assigned to its likeliest cluster W. The probabilities give the chance of each W for
each true cluster, and the third step corrects for it: by maximum likelihood for covariates
(Vermunt, 2010), and by the weights of Bolck, Croon and Hagenaars (2004) for outcomes.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import chdtrc, ndtr, ndtri, softmax

from srcframe._arrays import Floats, Ints
from srcframe._data.covariates import Encoding
from srcframe._errors import FitError, InputError
from srcframe._inference.effects.cluster_means import ClusterMeans
from srcframe._inference.effects.equal_means import equal_means
from srcframe._selection.fit import Fit

# As for the allocation's logit, it only keeps a separated fit finite.
_RIDGE = 1e-4
# In log odds for one standard deviation of the covariate.
_MOST_ERROR = 5.0
_UNBOUNDED = (
    "The data set no bound on this effect: the term separates the clusters, or repeats another. "
    "Read `p_overall`, or use fewer covariates."
)


def covariate_test(fit: Fit, covariates: Any, reference: int, level: float) -> pd.DataFrame:
    encoding, values, assigned, errors = _first_steps(fit, covariates)
    design, others = (
        np.column_stack([np.ones(len(values)), values]),
        np.delete(np.arange(len(errors)), reference),
    )
    chances = errors[np.r_[reference, others]][:, assigned].T
    estimates, covariance, loss = _corrected_logit(design, chances)
    sds, rows = np.sqrt(np.diag(covariance)).reshape(estimates.shape), []
    for j, (term, scale) in enumerate(zip(encoding.terms, encoding.scales, strict=True), 1):
        slopes, is_unbounded = estimates[:, j] / scale, sds[:, j] > _MOST_ERROR
        sd = np.where(is_unbounded, np.nan, sds[:, j] / scale)
        rise = _corrected_logit(np.delete(design, j, axis=1), chances)[2] - loss
        columns = {
            "term": term,
            "cluster": others,
            "reference": reference,
            **_intervals("coefficient", slopes, sd, level),
            "odds_ratio": np.exp(np.minimum(slopes, 700)),
            "p_value": 2 * ndtr(-np.abs(slopes) / sd),
            "p_overall": chdtrc(len(others), max(2 * rise, 0)),
            "note": np.where(is_unbounded, _UNBOUNDED, ""),
        }
        rows.append(pd.DataFrame(columns))
    return pd.concat(rows, ignore_index=True)


def _corrected_logit(design: Floats, chances: Floats) -> tuple[Floats, Floats, float]:
    """The log odds (K − 1, terms) against the first cluster, their covariance, and the loss.

    `chances` (S, K) are those of each subject's assignment, given each true cluster.
    """
    count = chances.shape[1] - 1

    def prior_and_posterior(flat: Floats) -> tuple[Floats, Floats, float]:
        prior = softmax(np.insert(design @ flat.reshape(count, -1).T, 0, 0, axis=1), axis=1)
        totals = np.maximum(np.sum(prior * chances, axis=1, keepdims=True), 1e-300)
        return prior[:, 1:], (prior * chances / totals)[:, 1:], float(np.log(totals).sum())

    def loss(flat: Floats) -> tuple[float, Floats]:
        prior, posterior, log_likelihood = prior_and_posterior(flat)
        gradient = ((prior - posterior).T @ design).ravel() + _RIDGE * flat
        return float(_RIDGE * flat @ flat / 2 - log_likelihood), gradient

    def information(flat: Floats) -> Floats:
        both = prior_and_posterior(flat)[:2]
        known, unknown = (p[:, :, None] * (np.eye(count) - p[:, None]) for p in both)
        blocks = np.einsum("njk,na,nb->jakb", known - unknown, design, design, optimize=True)
        return blocks.reshape(len(flat), -1) + _RIDGE * np.eye(len(flat))

    start = np.zeros(count * design.shape[1])
    found = minimize(loss, start, jac=True, hess=information, method="trust-exact", tol=1e-5)
    if np.abs(found.jac).max() > 1e-2:
        raise FitError(
            "The covariates' test did not converge. Use fewer covariates, or merge rare levels."
        )
    return found.x.reshape(count, -1), np.linalg.inv(information(found.x)).astype(float), found.fun


def outcome_test(fit: Fit, outcomes: Any, level: float) -> pd.DataFrame:
    encoding, values, assigned, errors = _first_steps(fit, outcomes)
    return outcome_table(encoding, values, assigned, errors, level, fit.settings.random_state)


def outcome_table(
    encoding: Encoding, values: Floats, assigned: Ints, errors: Floats, level: float, seed: int
) -> pd.DataFrame:
    """The table of `outcome_test`, from the encoded outcomes and the result of `assignments`."""
    if not encoding.terms:
        raise InputError("The table has no outcome that varies. Give at least one that does.")
    means, tables = ClusterMeans(assigned, errors, level), []
    widths = [1 if levels is None else len(levels) - 1 for levels in encoding.levels]
    for block in np.split(values * encoding.scales + encoding.centres, np.cumsum(widths)[:-1], 1):
        # Undoing the standardisation leaves 0 and 1 with rounding errors.
        indicators = (block > 0.5).astype(float)
        if np.all(np.abs(block - indicators) <= 1e-12 * indicators.max(initial=0)):
            tables += means.of_category(indicators) if block.size else []
        else:
            tables.append(means.of_number(block[:, 0]))
    # The corrected means are equal exactly when those of the assigned groups are.
    p_values = equal_means(values, assigned, seed)
    rows = (
        pd.DataFrame({"outcome": term, "cluster": range(len(errors)), **table, "p_overall": p})
        for term, table, p in zip(encoding.terms, tables, p_values, strict=True)
    )
    found = pd.concat(rows, ignore_index=True)
    return found[[*found.columns.drop("note"), "note"]]


def _first_steps(fit: Fit, variables: Any) -> tuple[Encoding, Floats, Any, Floats]:
    """The variables' encoding and values, each subject's W, and P(W | cluster) by rows."""
    memberships, data = fit.memberships[fit.sample.subject_place], fit.sample.data
    if memberships.shape[1] < 2:
        raise InputError(
            "The fit has one cluster, so there is nothing to compare. Fit two or more."
        )
    if variables is None or data.cohort.weights is not None or fit.model.hard:
        raise InputError(
            "The three-step method needs a table of variables, and a fit with `assignment: soft` "
            "and no `sample_weight`. Give such a table, or fit again."
        )
    if isinstance(variables, pd.DataFrame | pd.Series | np.ndarray) and np.any(pd.isna(variables)):
        raise InputError("The table has gaps. Fill them in, or fit the subjects that have none.")
    encoding = Encoding.learn(variables, fit.sample.ids)
    return encoding, encoding.encode(variables, fit.sample.ids), *assignments(memberships)


def assignments(memberships: Floats) -> tuple[Ints, Floats]:
    """Each subject's W, and P(W | cluster) by rows."""
    assigned = memberships.argmax(axis=1)
    errors = memberships.T @ np.eye(memberships.shape[1])[assigned]
    errors /= np.maximum(errors.sum(axis=1, keepdims=True), 1e-300)
    if np.linalg.svd(errors, compute_uv=False)[-1] < 1e-3:
        raise InputError(
            "Some clusters are empty, or cannot be told apart, so no correction is possible. Fit "
            "fewer clusters."
        )
    return assigned, errors


def _intervals(name: str, estimates: Floats, errors: Floats, level: float) -> dict[str, Any]:
    reach = -ndtri((1 - level) / 2) * errors
    return {
        name: estimates,
        "standard_error": errors,
        "lower": estimates - reach,
        "upper": estimates + reach,
    }
