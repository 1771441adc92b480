"""Numbers the clusters of a finished fit, so that cluster 0 is the largest."""

import numpy as np

from srcframe._arrays import Ints
from srcframe._em.e_step import compute_responsibilities, full_e_step
from srcframe._em.m_step import select_clusters
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State


def order_by_size(labels: Ints, n_clusters: int, n_classes: int) -> Ints:
    """The labelled classes, then the other clusters by falling size and by their first member."""
    members = labels == np.c_[:n_clusters]
    order = np.lexsort((members.argmax(axis=1), -members.sum(axis=1)))
    return np.concatenate([np.arange(n_classes), order[order >= n_classes]])


def reordered(likelihood: Likelihood, state: State, order: Ints) -> State:
    """The state with its clusters in this order, and with the allocation fitted again."""
    responsibilities = state.responsibilities[:, order]
    parameters = select_clusters(likelihood, state.parameters, order, responsibilities)
    return compute_responsibilities(likelihood, parameters, state.alignment.columns(order))


def in_canonical_order(likelihood: Likelihood, state: State, tries: int = 10) -> State:
    """The state with its clusters ordered by size."""
    data = likelihood.data
    order = order_by_size(state.labels[data.first_curves], state.n_clusters, data.n_classes)
    ordered = reordered(likelihood, state, order)
    # Refitting the allocation can tip a subject that is on the edge, and with it the order.
    settled = np.array_equal(order[ordered.labels], state.labels)
    return ordered if settled or not tries else in_canonical_order(likelihood, ordered, tries - 1)


def registered_to_all(likelihood: Likelihood, state: State) -> State:
    """Register any held subjects to the other clusters too, which EM has passed over."""
    if likelihood.data.held is None:
        return state
    found = full_e_step(likelihood.with_none_held(), state.parameters, state.alignment)
    return compute_responsibilities(likelihood, state.parameters, found.alignment)
