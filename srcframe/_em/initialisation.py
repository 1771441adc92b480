"""The states from which EM starts: one cluster, or any memberships."""

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.centring import centred
from srcframe._em.components import COMPONENTS, TEMPLATES
from srcframe._em.e_step import (
    compute_responsibilities,
    full_e_step,
    global_warp_search,
    update_warp_modes,
)
from srcframe._em.m_step import m_step, select_clusters
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, Parameters, State


def one_cluster(likelihood: Likelihood) -> State:
    """A single cluster, whose template is the mean of the curves as they lie."""
    parts = (component.initial(likelihood) for component in COMPONENTS)
    blank = Parameters({name: array for part in parts for name, array in part.items()})
    n = len(likelihood.data)
    unwarped = Alignment.starting_at(
        np.zeros((n, 1, likelihood.model.m)), likelihood.n_scores(blank)
    )
    everyone = State(blank, unwarped, np.ones((n, 1)), -np.inf, -np.inf)
    parameters = m_step(likelihood, everyone, [TEMPLATES])
    alignment = update_warp_modes(likelihood, parameters, unwarped, 3)
    alignment = global_warp_search(likelihood, parameters, alignment)
    return compute_responsibilities(likelihood, parameters, alignment)


def from_responsibilities(
    likelihood: Likelihood, state: State, parents: Ints, responsibilities: Floats
) -> State:
    """Iterate once from new memberships, in which cluster k begins as a copy of `parents[k]`."""
    parameters = select_clusters(likelihood, state.parameters, parents, responsibilities)
    fresh = State(parameters, state.alignment.columns(parents), responsibilities, -np.inf, -np.inf)
    fresh = centred(likelihood, fresh)
    return full_e_step(likelihood, m_step(likelihood, fresh), fresh.alignment)


def repair_empty_clusters(likelihood: Likelihood, state: State) -> State | None:
    """Give each empty cluster the worse-fitting half of the largest; None if none is empty."""
    responsibilities, labels = state.responsibilities.copy(), state.labels
    parents = np.arange(state.n_clusters)
    empty = np.flatnonzero(responsibilities.sum(axis=0) < 0.5)
    if not len(empty):
        return None
    points = np.maximum(likelihood.data.counts.sum(axis=1), 1)
    fit = state.alignment.log_density.max(axis=1) / points
    for k in empty:
        donor = np.bincount(labels).argmax()
        members = np.flatnonzero(labels == donor)
        moved = members[np.argsort(fit[members], kind="stable")[: len(members) // 2]]
        labels[moved], parents[k] = k, parents[donor]
        responsibilities[moved] = np.arange(len(parents)) == k
    return from_responsibilities(likelihood, state, parents, responsibilities)
