"""Turns the views' support into a partition, and into probabilities under the allocation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats, Ints
from srcframe._em.components import MIXING_WEIGHTS
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Parameters, State
from srcframe._search.search import classes_first
from srcframe._views.landmarks import Landmarks

_MOST_ITERATIONS = 100
_SETTLED = 1e-6


class ViewPartition(NamedTuple):
    labels: Ints
    """(N,): each curve's cluster. The clusters are in order of falling size."""
    landmarks: Landmarks
    ratios: Floats
    """(S, K): each subject's support over the clusters' shares; NaN if its curves are too short."""
    allocation: Floats


def partition_by_views(likelihood: Likelihood, own: State, landmarks: Landmarks) -> ViewPartition:
    """The views' clusters. The model's `own` fit places the curves that are too short for them."""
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
    # A short curve joins the cluster of the views that most overlaps its cluster in the model.
    overlap = (labels[:, None] == np.arange(n_clusters)).T @ own.responsibilities
    labels = np.where(labels < 0, np.argmax(own.responsibilities @ overlap.T, axis=1), labels)
    return ViewPartition(labels, landmarks, support / landmarks.shares, allocation)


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
