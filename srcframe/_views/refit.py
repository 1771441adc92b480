"""Fits the model to the clusters that the views have found."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats
from srcframe._em.components import MIXING_WEIGHTS
from srcframe._em.e_step import compute_responsibilities, e_step, full_e_step
from srcframe._em.initialisation import from_responsibilities
from srcframe._em.loop import EMRun, on_all_points, roughly, run_em
from srcframe._em.m_step import information_and_count
from srcframe._mixture.binning import binned
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Parameters, State
from srcframe._search.search import classes_first
from srcframe._views.landmarks import Landmarks

_MOST_ITERATIONS = 100
_SETTLED = 1e-6


class Refit(NamedTuple):
    run: EMRun
    """Its state gives each subject that the views judged wholly to one cluster."""
    information: Floats
    landmarks: Landmarks
    probabilities: Floats
    """(S, K), for each subject."""


def fit_to_views(likelihood: Likelihood, own: State, landmarks: Landmarks, max_iter: int) -> Refit:
    """Run EM from the model's `own` fit, with each subject held in the views' cluster."""
    data, n_clusters = likelihood.data, own.n_clusters
    support = landmarks.support_of_fitted(data)
    allowed = data.allowed(n_clusters)[data.first_curves]
    support = np.where(allowed.all(axis=1, keepdims=True), support, np.maximum(allowed, 1e-300))
    is_judged = ~np.isnan(support[:, 0])
    shares = np.average(support[is_judged], axis=0, weights=data.weights[is_judged])
    start = np.where(is_judged[:, None], support, shares)
    labels = with_fitted_prior(likelihood, support / shares, start)[0].argmax(axis=1)
    order = np.argsort(-np.bincount(labels, minlength=n_clusters), kind="stable")
    order = classes_first(order, data.n_classes)
    landmarks = replace(landmarks, support=landmarks.support[:, order], shares=shares[order])
    support = support[:, order]
    probabilities, allocation = with_fitted_prior(
        likelihood, support / landmarks.shares, start[:, order]
    )

    labels = np.where(is_judged, probabilities.argmax(axis=1), -1)[data.subject_of]
    members = (labels[:, None] == np.arange(n_clusters)).astype(float)
    overlap = members.T @ own.responsibilities
    # A subject that is too short for the views starts where its former fellows have gone.
    members[labels < 0] = softmax(
        np.log(own.responsibilities[labels < 0] @ overlap.T + 1e-9), axis=1
    )
    held = roughly(replace(likelihood, data=replace(data, held=labels)))
    coarse = binned(held)
    if coarse is not held:
        own = e_step(coarse.with_none_held(), own.parameters, own.alignment)
    first = from_responsibilities(coarse, own, overlap.argmax(axis=1), members)
    run = run_em(coarse, EMRun("views", first), max_iter)
    if coarse is not held:
        run = on_all_points(held, run)

    parameters = run.state.parameters.replace(allocation=allocation)
    alignment = full_e_step(likelihood.with_none_held(), parameters, run.state.alignment).alignment
    free = compute_responsibilities(likelihood, parameters, alignment)
    run.state, probabilities = placed(likelihood, free, support / landmarks.shares)
    return Refit(run, information_and_count(likelihood, run.state)[0], landmarks, probabilities)


def placed(likelihood: Likelihood, state: State, ratios: Floats) -> tuple[State, Floats]:
    """Move each judged subject to its likeliest cluster, and give all probabilities (S, K)."""
    data, is_judged = likelihood.data, ~np.isnan(ratios[:, :1])
    posterior = posterior_from(likelihood, state.parameters, ratios)
    own = state.responsibilities[data.first_curves]
    members = np.where(is_judged, np.eye(state.n_clusters)[posterior.argmax(axis=1)], own)
    return replace(state, responsibilities=members[data.subject_of]), np.where(
        is_judged, posterior, own
    )


def with_fitted_prior(
    likelihood: Likelihood, ratios: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """The posterior, and the allocation's parameters as EM fits them from these memberships."""
    posterior, allocation = start, None
    for _ in range(_MOST_ITERATIONS):
        arrays = MIXING_WEIGHTS.fit(likelihood, posterior[likelihood.data.subject_of], allocation)
        before, allocation = posterior, arrays["allocation"]
        posterior = posterior_from(likelihood, Parameters(arrays), ratios)
        if np.abs(posterior - before).max() < _SETTLED:
            break
    return posterior, arrays["allocation"]


def posterior_from(likelihood: Likelihood, parameters: Parameters, ratios: Floats) -> Floats:
    """Bayes' rule, with the support over the shares in the place of the likelihood."""
    logs = np.log(np.nan_to_num(ratios, nan=1.0))
    return softmax(likelihood.log_prior(parameters, logs) + logs, axis=1)
