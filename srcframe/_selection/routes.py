"""From the partition that the search or the views propose, to the fit that the user gets.

Every route fits templates and warps with `fit_partition`. They differ in what gives a subject its
probabilities.
"""

from dataclasses import dataclass, replace

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.centring import centre_scores
from srcframe._em.e_step import compute_responsibilities, e_step
from srcframe._em.loop import EMRun, roughly, run_em
from srcframe._fitting.partition import PartitionFit, fit_partition
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._search.search import in_canonical_order, registered_to_all
from srcframe._selection.choice import Choice
from srcframe._selection.fit import Mixture
from srcframe._settings.settings import Settings
from srcframe._views.classifier import fit_classifier
from srcframe._views.consensus import Consensus
from srcframe._views.landmarks import Landmarks
from srcframe._views.partition import partition_by_views, placed, posterior_from


@dataclass(frozen=True, eq=False)
class Outcome:
    """A fit, and what gives the probabilities if its own likelihood does not. See `Fit`."""

    fitted: PartitionFit
    mixture: Mixture | None = None
    landmarks: Landmarks | None = None
    view_memberships: Floats | None = None
    cross_validated: Floats | None = None


def fit_clusters(settings: Settings, searched: Likelihood, choice: Choice) -> Outcome:
    """Fit the clusters that `choice` found under the `searched` likelihood."""
    own, data = choice.best.state, searched.data
    if choice.consensus and not data.is_all_held:
        return _by_views(settings, searched, own, choice.consensus.landmarks(own))
    fitted = fit_partition(settings, data, own.labels, own.n_clusters)
    if own.n_clusters == 1:
        return Outcome(fitted)
    # Without the search's floor, fine texture would decide the probabilities.
    mixture = Mixture(searched.model, own) if searched.model.noise_floor.any() else None
    if data.is_all_held:
        return _by_labels(fitted, choice.consensus, mixture)
    if mixture is not None:
        return _by_search(fitted, mixture)
    return _by_likelihood(fitted)


def _by_views(settings: Settings, searched: Likelihood, own: State, views: Landmarks) -> Outcome:
    found = partition_by_views(searched, own, views)
    fitted = fit_partition(settings, searched.data, found.labels, own.n_clusters)
    state = _with_allocation(fitted, found.allocation)
    state, probabilities = placed(fitted.likelihood, state, found.ratios)
    return Outcome(fitted.with_state(state), None, found.landmarks, probabilities)


def _by_labels(
    fitted: PartitionFit, consensus: Consensus | None, mixture: Mixture | None
) -> Outcome:
    (settings, likelihood, _), state = fitted, fitted.run.state
    state = compute_responsibilities(likelihood, state.parameters, state.alignment)
    model, deciding = mixture or (likelihood.model, state)
    likelihood = replace(likelihood, model=model)
    views = consensus or Consensus([], likelihood, settings.random_state, state.n_clusters)
    landmarks, support = fit_classifier(views, likelihood, deciding)
    held_out = posterior_from(likelihood, state.parameters, support / landmarks.shares)
    return Outcome(fitted.with_state(state), mixture, landmarks, cross_validated=held_out)


def _by_search(fitted: PartitionFit, mixture: Mixture) -> Outcome:
    state = _with_allocation(fitted, mixture.state.parameters.allocation)
    state = replace(state, responsibilities=mixture.state.responsibilities)
    return Outcome(fitted.with_state(state), mixture)


def _by_likelihood(fitted: PartitionFit) -> Outcome:
    """Release the subjects, and let EM move them."""
    (settings, likelihood, _), state = fitted, fitted.run.state
    start = compute_responsibilities(likelihood, state.parameters, state.alignment)
    if state.parameters.modes.size:  # they would take up timing, unless the warps are held
        held = EMRun("released", replace(start, alignment=start.alignment.with_warps_held()))
        run = run_em(roughly(likelihood), held, settings.max_iter)
        run.state = e_step(likelihood, run.state.parameters, run.state.alignment.with_full_steps())
    else:
        run = run_em(likelihood, EMRun("released", start), settings.max_iter)
    if likelihood.n_scores(run.state.parameters) and not likelihood.model.shared_template:
        # Under a fixed penalty, EM lets the templates shrink as the gains grow.
        centred = centre_scores(likelihood, run.state, np.ones(start.responsibilities.shape, bool))
        run.state = e_step(likelihood, centred.parameters, centred.alignment)
    state = in_canonical_order(likelihood, registered_to_all(likelihood, run.state))
    return Outcome(fitted._replace(run=replace(run, state=state)))


def _with_allocation(fitted: PartitionFit, allocation: Floats) -> State:
    parameters = fitted.run.state.parameters.replace(allocation=allocation)
    return compute_responsibilities(fitted.likelihood, parameters, fitted.run.state.alignment)
