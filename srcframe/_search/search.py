"""The likelihood's search for the best partition into a given number of clusters."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Ints
from srcframe._em.e_step import cold_e_step
from srcframe._em.estimate import Estimate
from srcframe._em.initialisation import one_cluster
from srcframe._em.loop import EMRun, run_em
from srcframe._em.ordering import in_canonical_order, registered_to_all
from srcframe._mixture.binning import binned
from srcframe._mixture.likelihood import Likelihood
from srcframe._search.extensions import completed
from srcframe._search.moves import gather_outliers, split_and_merge
from srcframe._search.short_runs import best_of, short_runs
from srcframe._search.starts import InitialFeatures, starts_from
from srcframe._settings.settings import Settings

# A large cohort starts on a subsample of this many subjects for each of at least ten clusters.
_SUBJECTS_PER_CLUSTER = 30
# The fit of one cluster only has to guide the starts.
_POOLED_ITERATIONS = 5


class Pooled(NamedTuple):
    """The fit of one cluster from which the starts are made. It serves every number of clusters."""

    subsample: Ints | None
    run: EMRun
    features: InitialFeatures


def search(
    likelihood: Likelihood, settings: Settings, n_clusters: int, pooled: dict[int, Pooled]
) -> Estimate:
    """Run EM briefly from several starts, improve the best by moves, and run it to convergence.

    Long curves are binned until the last step. `pooled` keeps the fits of one cluster for the next
    call, by the size of their subsample.
    """
    coarse, max_iter = binned(likelihood), settings.max_iter
    if (size := _SUBJECTS_PER_CLUSTER * max(n_clusters, 10)) not in pooled:
        pooled[size] = _pooled(coarse, settings, size)
    subsample, one, features = pooled[size]
    few, rng = features.likelihood, np.random.default_rng([settings.random_state, n_clusters])

    runs = [one.copy(one.origin)]
    if n_clusters > 1:
        starts = islice(starts_from(features, settings.init, n_clusters, rng), settings.n_starts)
        runs = short_runs(few, one.state, list(starts), max_iter)
    chain = [runs[best_of(runs)]]
    # A move would renumber the clusters of the user's labels or start.
    may_move = coarse.data.held is None and coarse.data.start is None
    if may_move:
        chain += split_and_merge(few, chain[-1], rng, max_iter)
    if subsample is not None:
        chain.append(EMRun("all subjects", cold_e_step(coarse, chain[-1].state.parameters)))
    if may_move:
        chain += gather_outliers(coarse, chain[-1].state, max_iter)
    chain += completed(likelihood, coarse, chain[-1], max_iter)

    winner = len(runs) + len(chain) - 2 if len(chain) > 1 else best_of(runs)
    for run in runs:
        if run.is_running and run is not chain[0] and len(run.trace) < max_iter:
            run.stop = "dropped"
    for run in chain[:-1]:
        run.stop = "continued"
    state = in_canonical_order(likelihood, registered_to_all(likelihood, chain[-1].state))
    return Estimate(likelihood, state, runs + chain[1:], winner, subsample)


def _pooled(likelihood: Likelihood, settings: Settings, size: int) -> Pooled:
    data, seed, subsample = likelihood.data, settings.random_state, None
    # A subsample would tear a graph of neighbours apart.
    if len(data) > 2 * size and data.cohort.neighbours is None:
        subsample = data.with_held(data.some(size, seed), size, seed)
        likelihood = likelihood.of_curves(subsample)
    run = EMRun("one cluster", one_cluster(likelihood))
    run_em(likelihood, run, min(_POOLED_ITERATIONS, settings.max_iter))
    return Pooled(subsample, run, InitialFeatures(likelihood, run.state))
