"""From the one-cluster fit, through many starts, to the best fit for a number of clusters."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.e_step import cold_e_step, compute_responsibilities, full_e_step
from srcframe._em.initialisation import one_cluster
from srcframe._em.loop import EMRun, run_em
from srcframe._em.m_step import information_and_count, select_clusters
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._search import starts
from srcframe._search.extensions import extend
from srcframe._search.moves import gather_outliers, split_and_merge
from srcframe._search.outlier_clusters import count_outlier_clusters
from srcframe._search.short_runs import best_of, short_runs

# The one-cluster fit only has to guide the starts.
_POOLED_ITERATIONS = 5
_LEAST_SUBSAMPLE = 300
_SUBSAMPLE_PER_CLUSTER = 30


@dataclass(frozen=True)
class SearchOptions:
    n_starts: int
    max_iter: int
    init: str
    seed: int


@dataclass(frozen=True, eq=False)
class SearchResult:
    state: State
    runs: list[EMRun]
    """The starts, then the runs that went on from the best of them."""
    winner: int
    subsample: Ints
    """The subjects on whom the starts ran."""
    information: Floats
    """The templates' information, (G, Dq, Dq)."""
    n_parameters: float
    outlier_clusters: int


def search(likelihood: Likelihood, options: SearchOptions, n_clusters: int) -> SearchResult:
    """Find the best fit with this number of clusters. A large cohort starts on a subsample."""
    data, max_iter = likelihood.data, options.max_iter
    size = max(_LEAST_SUBSAMPLE, _SUBSAMPLE_PER_CLUSTER * n_clusters)
    # A subsample would tear a graph of neighbours apart.
    is_large = len(data) > 2 * size and data.cohort.neighbours is None
    subsample = np.arange(len(data))
    if is_large:
        subsample = data.with_held(data.some(size, options.seed), size, options.seed)
    few = likelihood.of_curves(subsample) if is_large else likelihood
    rng = np.random.default_rng([options.seed, n_clusters])

    pooled = EMRun("one cluster", one_cluster(few))
    runs = [run_em(few, pooled, min(_POOLED_ITERATIONS, max_iter))]
    if n_clusters > 1:
        proposals = _proposals(few, pooled.state, options.init, n_clusters, rng)
        if data.held is not None:
            proposals = starts.with_labels(few.data, n_clusters, proposals)
        runs = short_runs(few, pooled.state, list(islice(proposals, options.n_starts)), max_iter)
    best = runs[best_of(runs)]
    may_move = data.held is None and data.start is None  # a move would renumber the user's clusters
    later = split_and_merge(few, best, rng, max_iter) if may_move else []
    if is_large:
        parameters = [best, *later][-1].state.parameters
        later.append(EMRun("all subjects", cold_e_step(likelihood, parameters)))
    if may_move:
        later += gather_outliers(likelihood, [best, *later][-1].state, max_iter)
    winner = len(runs) + len(later) - 1 if later else best_of(runs)
    runs += later
    for run in [best, *later][:-1]:
        run.stop = "continued"
    for run in runs:
        if run is not runs[winner] and run.is_running and len(run.trace) < max_iter:
            run.stop = "dropped"

    further = extend(likelihood, run_em(likelihood, runs[winner], max_iter).state, max_iter)
    for run in further:
        runs[winner].stop, winner = "continued", len(runs)
        runs.append(run)
    state = runs[winner].state
    if data.held is not None:  # a held subject has met no other cluster yet
        free = likelihood.with_none_held()
        alignment = full_e_step(free, state.parameters, state.alignment).alignment
        state = compute_responsibilities(likelihood, state.parameters, alignment)
    state = _in_canonical_order(likelihood, state)
    return SearchResult(
        state,
        runs,
        winner,
        subsample,
        *information_and_count(likelihood, state),
        count_outlier_clusters(likelihood, state),
    )


def _proposals(
    likelihood: Likelihood, pooled: State, init: str, n_clusters: int, rng: np.random.Generator
) -> Iterator[starts.Start]:
    if (given := likelihood.data.start) is not None:
        return iter([("given", np.eye(n_clusters)[given])])
    if init == "random":
        return starts.at_random(len(likelihood.data), n_clusters, rng)
    if init == "covariates":
        features = {
            "covariates": lambda: likelihood.data.cohort.covariates[likelihood.data.subject_of]
        }
        return starts.by_k_means(likelihood.data, features, n_clusters, rng)
    return starts.InitialFeatures(likelihood, pooled).informed(n_clusters, rng)


def classes_first(order: Ints, n_classes: int) -> Ints:
    """The classes in their own order, and then the other clusters in this one."""
    return np.concatenate([np.arange(n_classes), order[order >= n_classes]])


def _in_canonical_order(likelihood: Likelihood, state: State, tries: int = 10) -> State:
    """Order the unnamed clusters by falling size, and those of one size by their first member."""
    members = state.labels[likelihood.data.first_curves] == np.c_[: state.n_clusters]
    order = np.lexsort((members.argmax(axis=1), -members.sum(axis=1)))
    order = classes_first(order, likelihood.data.n_classes)
    responsibilities = state.responsibilities[:, order]
    parameters = select_clusters(likelihood, state.parameters, order, responsibilities)
    ordered = compute_responsibilities(likelihood, parameters, state.alignment.columns(order))
    # Refitting the allocation can tip a subject that is on the edge, and with it the order.
    settled = np.array_equal(order[ordered.labels], state.labels)
    return ordered if settled or not tries else _in_canonical_order(likelihood, ordered, tries - 1)
