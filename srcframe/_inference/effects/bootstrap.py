"""The covariance of the allocation's coefficients over fits to resampled subjects."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.e_step import compute_responsibilities
from srcframe._em.loop import EMRun, run_em
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._parallel.workers import one_library_thread, share_out
from srcframe._selection.fit import Fit
from srcframe._views.partition import with_fitted_prior
from srcframe.seams._guard import coefficients_from


class _Fitted(NamedTuple):
    """What a worker needs of the fit."""

    likelihood: Likelihood
    state: State
    memberships: Floats
    ratios: Floats | None
    """The views' support over the prior, if they decided."""
    max_iter: int


def resampled_log_odds(fit: Fit, count: int) -> Floats:
    """The log odds (count, terms, K) of each resample.

    A resample weighs each subject by how often it was drawn. EM starts from the fit, so that the
    clusters keep their numbers.
    """
    likelihood, parameters = replace(fit.likelihood, tol=fit.settings.tol), fit.state.parameters
    ratios = None
    if fit.view_memberships is not None:  # the views' support stays as it is
        prior = np.exp(likelihood.log_prior(parameters, 0 * fit.memberships))
        ratios = np.maximum(fit.memberships, 1e-300) / prior
    rng, size = np.random.default_rng([fit.settings.random_state, 1]), len(fit.memberships)
    common = _Fitted(likelihood, fit.state, fit.memberships, ratios, fit.settings.max_iter)
    tasks = [(draws,) for draws in rng.multinomial(size, np.full(size, 1 / size), count)]
    with one_library_thread():
        return np.array(list(share_out(_log_odds, common, tasks, fit.settings.n_jobs)))


def _log_odds(fitted: _Fitted, draws: Ints) -> Floats:
    data, state = fitted.likelihood.data, fitted.state
    cohort = replace(data.cohort, weights=draws * data.weights)
    likelihood = replace(fitted.likelihood, data=replace(data, cohort=cohort))
    if fitted.ratios is not None:
        _, allocation = with_fitted_prior(
            likelihood.model.allocation, likelihood.data, fitted.ratios, fitted.memberships
        )
    else:
        start = compute_responsibilities(likelihood, state.parameters, state.alignment)
        run = run_em(likelihood, EMRun("bootstrap", start), fitted.max_iter)
        allocation = run.state.parameters.allocation
    coefficients = coefficients_from(
        likelihood.model.allocation, allocation, cohort, state.n_clusters
    )
    assert coefficients is not None
    return coefficients.log_odds
