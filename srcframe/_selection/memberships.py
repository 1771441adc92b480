"""Gives the subjects of a fitted partition their probabilities, by one of the routes."""

from dataclasses import dataclass, replace

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.centring import centre_scores
from srcframe._em.e_step import compute_responsibilities, e_step
from srcframe._em.estimate import Estimate
from srcframe._em.loop import EMRun, converge, run_em
from srcframe._em.ordering import in_canonical_order, order_by_size, registered_to_all, reordered
from srcframe._fitting.partition import PartitionFit
from srcframe._rules import SHORT_RUN
from srcframe._selection.fit import Route
from srcframe._selection.proposal import Partition
from srcframe._settings.settings import Settings
from srcframe._views.classifier import fit_classifier
from srcframe._views.consensus import Consensus
from srcframe._views.landmarks import Landmarks
from srcframe._views.partition import placed, posterior_from, ratios_from, with_fitted_prior


@dataclass(frozen=True, eq=False)
class Outcome:
    """The finished fit of one number of clusters. `Fit` describes the fields."""

    settings: Settings
    estimate: Estimate
    mixture: Estimate | None = None
    landmarks: Landmarks | None = None
    view_memberships: Floats | None = None
    cross_validated: Floats | None = None

    @property
    def memberships(self) -> Floats:
        if self.view_memberships is not None:
            return self.view_memberships
        return self.estimate.state.responsibilities[self.estimate.likelihood.data.first_curves]


def with_memberships(
    route: Route, partition: Partition, fitted: PartitionFit, consensus: Consensus | None = None
) -> Outcome:
    """Finish the fit by this route. A classifier needs the `consensus`, if it has views."""
    if route == "search":
        return _by_search(fitted, partition)
    if fitted.estimate.state.n_clusters == 1:
        return Outcome(*fitted)
    if route == "labels":
        return _by_labels(fitted, partition, consensus)
    return _by_views(fitted, partition) if route == "views" else _by_likelihood(fitted)


def _by_likelihood(fitted: PartitionFit) -> Outcome:
    """Release the subjects, and let EM move them."""
    likelihood, state = fitted.estimate.likelihood, fitted.estimate.state
    run = EMRun("released", compute_responsibilities(likelihood, state.parameters, state.alignment))
    # The warps move freely at first, to give back the shape that they took from any mode.
    run_em(likelihood, run, min(SHORT_RUN, fitted.settings.max_iter))
    state = converge(likelihood, run, fitted.settings.max_iter).state
    if likelihood.n_scores(state.parameters) and not likelihood.model.shared_template:
        # Under a fixed penalty, EM lets the templates shrink as the gains grow.
        centred = centre_scores(likelihood, state, np.ones(state.responsibilities.shape, bool))
        state = e_step(likelihood, centred.parameters, centred.alignment)
    state = in_canonical_order(likelihood, registered_to_all(likelihood, state))
    return Outcome(fitted.settings, Estimate(likelihood, state, [run]))


def _by_views(fitted: PartitionFit, partition: Partition) -> Outcome:
    """Keep the views' support. The likelihood places only curves that are too short for them."""
    landmarks, support = partition.landmarks, partition.support
    assert landmarks is not None
    assert support is not None
    likelihood, state = fitted.estimate.likelihood, fitted.estimate.state
    data, allocation = likelihood.data, likelihood.model.allocation
    order = np.arange(state.n_clusters)
    members = state.responsibilities[data.first_curves]
    # The sizes depend a little on the allocation, which is fitted again in the new order.
    for _ in range(10):
        ratios, shares = ratios_from(support[:, order], data)
        _, weights = with_fitted_prior(allocation, data, ratios, members[:, order])
        ordered = reordered(likelihood, state, order)
        parameters = ordered.parameters.replace(allocation=weights)
        ordered = compute_responsibilities(likelihood, parameters, ordered.alignment)
        ordered, memberships = placed(likelihood, ordered, ratios)
        kept = replace(landmarks, support=landmarks.support[:, order], shares=shares)
        change = order_by_size(memberships.argmax(axis=1), len(order), data.n_classes)
        if np.array_equal(order, order := order[change]):
            break
    estimate = replace(fitted.estimate, state=ordered)
    return Outcome(fitted.settings, estimate, None, kept, memberships)


def _by_search(fitted: PartitionFit, partition: Partition) -> Outcome:
    """Keep the probabilities of the search's own model."""
    search = partition.search
    assert search is not None
    likelihood, state = fitted.estimate.likelihood, fitted.estimate.state
    parameters = state.parameters.replace(allocation=search.state.parameters.allocation)
    state = compute_responsibilities(likelihood, parameters, state.alignment)
    state = replace(state, responsibilities=search.state.responsibilities)
    return Outcome(fitted.settings, replace(fitted.estimate, state=state), search)


def _by_labels(fitted: PartitionFit, partition: Partition, consensus: Consensus | None) -> Outcome:
    """Train the classifier, and give each subject its probabilities under cross-validation."""
    likelihood, state = fitted.estimate.likelihood, fitted.estimate.state
    state = compute_responsibilities(likelihood, state.parameters, state.alignment)
    consensus = consensus or Consensus([], likelihood.data, fitted.settings.random_state)
    landmarks, support = fit_classifier(
        consensus, partition.search, fitted.settings, state.n_clusters
    )
    ratios = support / landmarks.shares
    held_out = posterior_from(
        likelihood.model.allocation, likelihood.data, state.parameters.allocation, ratios
    )
    estimate = replace(fitted.estimate, state=state)
    return Outcome(fitted.settings, estimate, partition.search, landmarks, None, held_out)
