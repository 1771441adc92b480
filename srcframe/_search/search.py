"""The best fit for a number of clusters: found roughly, extended, and then refined."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.e_step import compute_responsibilities, full_e_step
from srcframe._em.loop import EMRun, on_all_points, roughly, run_em
from srcframe._em.m_step import information_and_count, select_clusters
from srcframe._mixture.binning import binned
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._search.exploration import PooledFits, SearchOptions, explore
from srcframe._search.extensions import extend
from srcframe._search.outlier_clusters import count_outlier_clusters
from srcframe._search.short_runs import MANY_SUBJECTS

# A model that is true settles in fewer iterations than this.
_SLOW = 25


@dataclass(frozen=True, eq=False)
class SearchResult:
    state: State
    runs: list[EMRun]
    """The starts, then the runs that went on from the best of them."""
    winner: int
    subsample: Ints
    """The subjects on whom the starts ran."""
    binned_counts: Ints | None
    """If all runs but the last were on binned curves, the numbers of their values (N, D)."""
    information: Floats
    """The templates' information, (G, Dq, Dq)."""
    n_parameters: float
    outlier_clusters: int
    is_guide: bool
    """Whether it was left rough, because the views are to decide."""


def search(
    likelihood: Likelihood,
    options: SearchOptions,
    n_clusters: int,
    needs_views: Callable[[State], bool] | None = None,
    shared: PooledFits | None = None,
) -> SearchResult:
    """Find the best fit with this number of clusters.

    `needs_views` says whether a fit would leave the clusters to the views, and is None where there
    are none. Such a fit is only their guide, and may be rough. Any other is the same as without
    views, so that the settings of a fit reproduce it.
    """
    model, max_iter, coarse = likelihood.model, options.max_iter, binned(likelihood)
    needs_views = needs_views if model.is_extended and n_clusters > 1 else None
    are_many = len(likelihood.data) > MANY_SUBJECTS
    is_rough = are_many and needs_views is not None and bool(model.noise_floor.any())
    searched, shared = roughly(coarse) if is_rough else coarse, {} if shared is None else shared
    runs, winner, subsample = explore(searched, options, n_clusters, shared)
    run = run_em(searched, runs[winner], min(max_iter, _SLOW) if model.is_extended else max_iter)
    is_binned = coarse is not likelihood
    is_unrefined = is_rough or is_binned or run.is_running
    run_em(roughly(coarse), run, max_iter)

    # Modes trade off against the warps, and EM slides along that ridge long after the clusters
    # have settled.
    further = extend(roughly(coarse), run.state, max_iter)
    last = roughly(likelihood) if further or (is_binned and model.noise_floor.any()) else likelihood
    if is_binned:
        further.append(on_all_points(roughly(likelihood), [run, *further][-1]))
    for run in further:
        runs[winner].stop, winner = "continued", len(runs)
        runs.append(run)
    is_guide = is_unrefined and needs_views is not None and needs_views(run.state)
    if is_rough and not is_guide:
        return search(likelihood, options, n_clusters, None, shared)
    if is_unrefined and not is_guide:
        run.stop = "max_iter"
        run_em(last, run, max_iter)

    state = in_canonical_order(likelihood, registered_to_all(likelihood, run.state))
    return SearchResult(
        state,
        runs,
        winner,
        subsample,
        coarse.data.counts if is_binned else None,
        *information_and_count(likelihood, state),
        count_outlier_clusters(likelihood, state),
        is_guide,
    )


def result_of(likelihood: Likelihood, run: EMRun) -> SearchResult:
    """The result of one run on all the data."""
    everyone, state = np.arange(len(likelihood.data)), run.state
    information, n_parameters = information_and_count(likelihood, state)
    outlying = count_outlier_clusters(likelihood, state)
    return SearchResult(state, [run], 0, everyone, None, information, n_parameters, outlying, False)


def registered_to_all(likelihood: Likelihood, state: State) -> State:
    """Register any held subjects to the other clusters too, which EM has passed over."""
    if likelihood.data.held is None:
        return state
    found = full_e_step(likelihood.with_none_held(), state.parameters, state.alignment)
    return compute_responsibilities(likelihood, state.parameters, found.alignment)


def classes_first(order: Ints, n_classes: int) -> Ints:
    """The classes in their own order, and then the other clusters in this one."""
    return np.concatenate([np.arange(n_classes), order[order >= n_classes]])


def in_canonical_order(likelihood: Likelihood, state: State, tries: int = 10) -> State:
    """Order the unnamed clusters by falling size, and those of one size by their first member."""
    members = state.labels[likelihood.data.first_curves] == np.c_[: state.n_clusters]
    order = np.lexsort((members.argmax(axis=1), -members.sum(axis=1)))
    order = classes_first(order, likelihood.data.n_classes)
    responsibilities = state.responsibilities[:, order]
    parameters = select_clusters(likelihood, state.parameters, order, responsibilities)
    ordered = compute_responsibilities(likelihood, parameters, state.alignment.columns(order))
    # Refitting the allocation can tip a subject that is on the edge, and with it the order.
    settled = np.array_equal(order[ordered.labels], state.labels)
    return ordered if settled or not tries else in_canonical_order(likelihood, ordered, tries - 1)
