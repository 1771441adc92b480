"""Turns the views' support into probabilities under the allocation model, and into labels."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats, Ints
from srcframe._em.components.allocation import fit_allocation
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._prepare.data import Data
from srcframe.seams import Allocation
from srcframe.seams._guard import log_prior_from


def ratios_from(support: Floats, data: Data) -> tuple[Floats, Floats]:
    """The subjects' support (S, K) over the clusters' shares, and those shares.

    The ratios take the place of the likelihood. They are NaN for curves too short for the views.
    """
    allowed = data.allowed(support.shape[1])[data.first_curves]
    support = np.where(allowed.all(axis=1, keepdims=True), support, np.maximum(allowed, 1e-300))
    is_known = ~np.isnan(support[:, 0])
    shares = np.average(support[is_known], axis=0, weights=data.weights[is_known])
    return support / shares, shares


def labels_from(support: Floats, allocation: Allocation, data: Data) -> Ints:
    """Each curve's most probable cluster, or −1 if it is too short for the views."""
    ratios, shares = ratios_from(support, data)
    start = np.nan_to_num(ratios, nan=1.0) * shares
    labels = with_fitted_prior(allocation, data, ratios, start)[0].argmax(axis=1)
    return np.where(np.isnan(ratios[:, 0]), -1, labels)[data.subject_of]


def placed(likelihood: Likelihood, state: State, ratios: Floats) -> tuple[State, Floats]:
    """Put each subject that has ratios in its likeliest cluster, and give all probabilities."""
    data, is_known = likelihood.data, ~np.isnan(ratios[:, :1])
    allocation, parameters = likelihood.model.allocation, state.parameters.allocation
    posterior = posterior_from(allocation, data, parameters, ratios)
    own = state.responsibilities[data.first_curves]
    members = np.where(is_known, np.eye(state.n_clusters)[posterior.argmax(axis=1)], own)
    state = replace(state, responsibilities=members[data.subject_of])
    return state, np.where(is_known, posterior, own)


def with_fitted_prior(
    allocation: Allocation, data: Data, ratios: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """The posterior, and the allocation's parameters as EM fits them from these memberships."""
    posterior, parameters = start, None
    for _ in range(100):
        parameters = fit_allocation(allocation, data.cohort, posterior, parameters)
        before, posterior = posterior, posterior_from(allocation, data, parameters, ratios)
        if np.allclose(posterior, before, rtol=0, atol=1e-6):
            break
    assert parameters is not None
    return posterior, parameters


def posterior_from(
    allocation: Allocation, data: Data, parameters: Floats, ratios: Floats
) -> Floats:
    """Bayes' rule, with the ratios in the place of the likelihood."""
    logs = np.log(np.nan_to_num(ratios, nan=1.0))
    return softmax(log_prior_from(allocation, parameters, data.cohort, logs) + logs, axis=1)
