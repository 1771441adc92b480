"""The E-step for subjects that the fit has not seen.

It starts from the mean warp, from global searches under several relaxations of the model, and
from the warps of the nearest fitted curve. These stand in for the many iterations and fresh
guesses that EM gives a fitted subject's warp.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._em.e_step import (
    compute_responsibilities,
    global_warp_search,
    update_warp_modes,
)
from srcframe._mixture.latent import expected_warps
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, Parameters, State
from srcframe._prepare.data import Data
from srcframe._selection.fit import Fit
from srcframe._views.partition import placed, posterior_from

_MOST_NEIGHBOURS = 2000
_STEPS = 40
_SEARCH_STEPS = 8
_TOLERANCE = 1e-6
# Where two starts found one mode, rounding must not choose between them.
_CLEAR_GAIN = 1e-2


def place(fit: Fit, data: Data) -> tuple[State, Floats]:
    """New subjects' state and probabilities (S, K), by the evidence that decided the fit."""
    likelihood, parameters, views = Likelihood(fit.model, data), fit.state.parameters, fit.landmarks
    if views is not None and views.discriminant is None:
        ratios = views.support_of_new(data, fit.sample.data, None) / views.shares
        return placed(likelihood, _registered_by_views(fit, likelihood, ratios), ratios)
    state = deciding = classify(likelihood, parameters, fit)
    if fit.mixture is not None:
        model, own = fit.mixture
        deciding = classify(Likelihood(model, data), own.parameters, fit.deciding)
        state = replace(state, responsibilities=deciding.responsibilities)
    if views is None:
        return state, state.responsibilities[data.first_curves]
    densities = data.sum_by_subject(deciding.alignment.log_density)
    support = views.support_of_new(data, fit.sample.data, densities)
    return placed(likelihood, state, support / views.shares)


def _registered_by_views(fit: Fit, likelihood: Likelihood, ratios: Floats) -> State:
    """Register a subject that the views have placed to its own cluster only, which saves time."""
    data, parameters = likelihood.data, fit.state.parameters
    if data.cohort.neighbours is not None:  # their priors depend on the densities in all clusters
        return classify(likelihood, parameters, fit)
    labels = posterior_from(fit.model.allocation, data, parameters.allocation, ratios).argmax(
        axis=1
    )
    held = np.where(np.isnan(ratios[:, 0]), -1, labels)[data.subject_of]
    found = classify(Likelihood(fit.model, replace(data, held=held)), parameters, fit)
    alignment = update_warp_modes(likelihood, parameters, found.alignment, 0)
    return compute_responsibilities(likelihood, parameters, alignment)


def log_densities(fit: Fit, data: Data) -> Floats:
    """Each new subject's log density under the mixture, in the user's units."""
    fit = fit.deciding if fit.route == "search" else fit  # the model that `log_likelihood_` is of
    likelihood, parameters = Likelihood(fit.model, data), fit.state.parameters
    own = data.sum_by_subject(classify(likelihood, parameters, fit).alignment.log_density)
    each = np.nansum(fit.transform.standardiser.log_units(data.values), axis=1)
    scales = data.sum_by_subject(
        np.bincount(owners_of(data.offsets), each, len(data)).astype(float)
    )
    return np.logaddexp.reduce(likelihood.log_prior(parameters, own) + own, axis=1) - scales


def classify(likelihood: Likelihood, parameters: Parameters, fit: Fit | None = None) -> State:
    """Register subjects from several starts, keep the best, and compute responsibilities."""
    whole, likelihood = likelihood, likelihood.with_quadrature(False)
    fine = replace(likelihood, tol=_TOLERANCE)
    means = expected_warps(likelihood.model, parameters, likelihood.data.terms)
    blank = Alignment.starting_at(means, likelihood.n_scores(parameters))
    best = update_warp_modes(fine, parameters, blank, _STEPS)
    for relaxed in _relaxations(parameters) if likelihood.model.m else ():
        # Any guess beats a blank, so none is dropped before it has been followed to its end.
        guess = global_warp_search(likelihood, relaxed, blank)
        guess = update_warp_modes(likelihood, relaxed, guess, _SEARCH_STEPS)
        found = update_warp_modes(fine, parameters, guess.with_full_steps(), _STEPS)
        best = best.merged(found, found.log_density > best.log_density + _CLEAR_GAIN)
    if fit and likelihood.model.m and likelihood.model.is_extended:
        borrowed = fit.state.alignment.rows(_nearest(likelihood.data, fit.sample.data))
        found = update_warp_modes(fine, parameters, borrowed.with_full_steps(), _STEPS)
        best = best.merged(found, found.log_density > best.log_density + _CLEAR_GAIN)
    if whole is not likelihood:
        best = update_warp_modes(whole, parameters, best, 0)
    return compute_responsibilities(whole, parameters, best)


def _nearest(new: Data, fitted: Data) -> Ints:
    """For each new curve, the nearest of some fitted ones on the coarse grid."""
    chosen = fitted.some(_MOST_NEIGHBOURS, 0)
    known = fitted.coarse_curves[chosen].reshape(len(chosen), -1)
    # A coordinate that a curve lacks is filled from the other new curves, and must not count.
    seen = np.repeat(new.counts > 0, new.coarse_curves.shape[2], axis=1)
    rows = new.coarse_curves.reshape(len(new), -1) * seen
    parts = (chunk.subjects for chunk in new.chunks)
    nearest = [(seen[at] @ known.T**2 - 2 * rows[at] @ known.T).argmin(axis=1) for at in parts]
    return chosen[np.concatenate(nearest)]


def _relaxations(parameters: Parameters) -> Iterator[Parameters]:
    """Yield the parameters as fitted and with wider warps; then both with much more noise."""
    wide = parameters.replace(
        warp_covariances=3 * parameters.warp_covariances,
        subject_warp_covariance=3 * parameters.subject_warp_covariance,
    )
    yield from (parameters, wide)
    if parameters.log_amplitude_ratios.size:
        # The noise rises to the amplitude, which stays as it is, so that only gross shape counts.
        rise = np.maximum(parameters.log_amplitude_ratios, 0)
        blurred = {
            "log_noise_sds": parameters.log_noise_sds + rise[:, 0],
            "log_amplitude_ratios": parameters.log_amplitude_ratios - rise,
        }
        yield from (each.replace(**blurred) for each in (parameters, wide))
