"""From the one-cluster fit, through many starts and moves, to the best partition found."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Ints
from srcframe._em.e_step import cold_e_step
from srcframe._em.initialisation import one_cluster
from srcframe._em.loop import EMRun, run_em
from srcframe._mixture.likelihood import Likelihood
from srcframe._search import starts
from srcframe._search.moves import gather_outliers, split_and_merge
from srcframe._search.short_runs import best_of, short_runs

# The one-cluster fit only has to guide the starts.
_POOLED_ITERATIONS = 5
# The least subjects for the starts, in all and for each cluster.
_SUBSAMPLE = (300, 30)
# The views see every subject, and so find the small groups that these would miss.
_SUBSAMPLE_BESIDE_VIEWS = (100, 10)


@dataclass(frozen=True)
class SearchOptions:
    n_starts: int
    max_iter: int
    init: str
    seed: int


class Pooled(NamedTuple):
    """The one-cluster fit and its features, which serve every number of clusters."""

    subsample: Ints
    run: EMRun
    features: starts.InitialFeatures


PooledFits = dict[tuple[int, bool, bool], Pooled]


def explore(
    likelihood: Likelihood,
    options: SearchOptions,
    n_clusters: int,
    shared: PooledFits,
) -> tuple[list[EMRun], int, Ints]:
    """The runs from the starts and the moves, their winner, and the subjects of the starts.

    A large cohort starts on a subsample. `shared` keeps the one-cluster fits for the next call.
    A rough search has a smaller subsample, and drops starts sooner.
    """
    data, model, max_iter = likelihood.data, likelihood.model, options.max_iter
    least, each = _SUBSAMPLE_BESIDE_VIEWS if likelihood.is_rough else _SUBSAMPLE
    size = max(least, each * n_clusters)
    # A subsample would tear a graph of neighbours apart.
    is_large = len(data) > 2 * size and data.cohort.neighbours is None
    if (key := (size * is_large, model.is_extended, likelihood.is_rough)) not in shared:
        shared[key] = _pooled(likelihood, options, size if is_large else None)
    subsample, pooled, features = shared[key]
    few, rng = features.likelihood, np.random.default_rng([options.seed, n_clusters])

    runs = [pooled.copy(pooled.origin)]
    if n_clusters > 1:
        proposals = _proposals(features, options.init, n_clusters, rng)
        if data.held is not None:
            proposals = starts.with_labels(few.data, n_clusters, proposals)
        chosen = list(islice(proposals, options.n_starts))
        runs = short_runs(few, pooled.state, chosen, max_iter)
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
    return runs, winner, subsample


def _pooled(likelihood: Likelihood, options: SearchOptions, size: int | None) -> Pooled:
    data, subsample = likelihood.data, np.arange(len(likelihood.data))
    if size is not None:
        subsample = data.with_held(data.some(size, options.seed), size, options.seed)
        likelihood = likelihood.of_curves(subsample)
    run = EMRun("one cluster", one_cluster(likelihood))
    run_em(likelihood, run, min(_POOLED_ITERATIONS, options.max_iter))
    return Pooled(subsample, run, starts.InitialFeatures(likelihood, run.state))


def _proposals(
    features: starts.InitialFeatures, init: str, n_clusters: int, rng: np.random.Generator
) -> Iterator[starts.Start]:
    data = features.likelihood.data
    if (given := data.start) is not None:
        return iter([("given", np.eye(n_clusters)[given])])
    if init == "random":
        return starts.at_random(len(data), n_clusters, rng)
    if init == "covariates":
        covariates = {"covariates": lambda: data.cohort.covariates[data.subject_of]}
        return starts.by_k_means(data, covariates, n_clusters, rng)
    return features.informed(n_clusters, rng)
