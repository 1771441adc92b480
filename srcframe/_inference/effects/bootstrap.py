"""The covariance of the allocation's coefficients over fits to resampled subjects."""

from dataclasses import replace

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.e_step import compute_responsibilities
from srcframe._em.loop import EMRun, run_em
from srcframe._mixture.likelihood import Likelihood
from srcframe._parallel.workers import one_library_thread
from srcframe._selection.fit import Fit
from srcframe._views.refit import with_fitted_prior
from srcframe.seams._guard import coefficients_from


def resampled_log_odds(fit: Fit, count: int) -> Floats:
    """The log odds (count, terms, K) of each resample.

    A resample weighs each subject by how often it was drawn. EM starts from the fit, so that the
    clusters keep their numbers.
    """
    data, rng, found = fit.sample.data, np.random.default_rng([fit.settings.random_state, 1]), []
    size, state = len(data.cohort), fit.state
    with one_library_thread():
        for draws in rng.multinomial(size, np.full(size, 1 / size), count):
            cohort = replace(data.cohort, weights=draws * data.weights)
            likelihood = Likelihood(fit.model, replace(data, cohort=cohort), fit.settings.tol)
            if fit.view_memberships is not None:  # the views' support stays as it is
                prior = np.exp(fit.likelihood.log_prior(state.parameters, 0 * fit.memberships))
                ratios = np.maximum(fit.memberships, 1e-300) / prior
                _, allocation = with_fitted_prior(likelihood, ratios, fit.memberships)
            else:
                start = compute_responsibilities(likelihood, state.parameters, state.alignment)
                run = run_em(likelihood, EMRun("bootstrap", start), fit.settings.max_iter)
                allocation = run.state.parameters.allocation
            coefficients = coefficients_from(
                fit.model.allocation, allocation, cohort, state.n_clusters
            )
            assert coefficients is not None
            found.append(coefficients.log_odds)
    return np.array(found)
