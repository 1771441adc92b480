"""From the one-cluster fit, through a race of starts, to the best fit for a number of clusters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.loop import Climb, climb, regroup
from srcframe._em.steps import Steps
from srcframe._mixture.model import Parameters, State
from srcframe._parallel.threads import in_threads
from srcframe._search import starts
from srcframe._search.moves import gather_outliers, split_and_merge

# The one-cluster fit only has to guide the starts.
_POOLED_ITERATIONS = 5
_HEAT_ITERATIONS = 2
_HEATS = 6
# A start is dropped if it could not catch up in so many heats at its last pace.
_PATIENCE = 2
_LEAST_SCOUTS = 300
_SCOUTS_PER_CLUSTER = 30


@dataclass(frozen=True)
class Plan:
    n_starts: int = 6
    max_iter: int = 200
    init: str = "informed"
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Solution:
    state: State
    climbs: list[Climb]
    """The starts, then the climbs that went on from the best of them."""
    winner: int
    scouts: Ints
    """The subjects on whom the starts raced."""
    n_parameters: float
    information: Floats
    """Of the templates, (templates, Dq, Dq)."""


def search(steps: Steps, plan: Plan, n_clusters: int) -> Solution:
    """The starts of a large cohort race on a random subsample of it, the scouts."""
    n, size = len(steps.data), max(_LEAST_SCOUTS, _SCOUTS_PER_CLUSTER * n_clusters)
    # A subsample would tear a graph of neighbours apart.
    is_large = n > 2 * size and steps.data.cohort.neighbours is None
    chosen = steps.data.some(size, plan.seed) if is_large else np.arange(n)
    scouts = replace(steps, data=steps.data.take(chosen)) if is_large else steps
    rng = np.random.default_rng([plan.seed, n_clusters])

    pooled = Climb("one cluster", scouts.first_state())
    climbs = [climb(scouts, pooled, min(_POOLED_ITERATIONS, plan.max_iter))]
    if n_clusters > 1:
        proposals = _proposals(scouts, pooled.state, plan.init, n_clusters, rng)
        climbs = _race(scouts, pooled.state, list(islice(proposals, plan.n_starts)), plan.max_iter)
    best = climbs[_best(climbs)]
    later = split_and_merge(scouts, best, rng, plan.max_iter)
    if is_large:
        later.append(Climb("all subjects", steps.admit([best, *later][-1].state.parameters)))
    later += gather_outliers(steps, [best, *later][-1].state, plan.max_iter)
    winner = len(climbs) + len(later) - 1 if later else _best(climbs)
    climbs += later
    for run in [best, *later][:-1]:
        run.stop = "continued"
    for run in climbs:
        if run is not climbs[winner] and run.is_running and len(run.trace) < plan.max_iter:
            run.stop = "dropped"

    state = _in_canonical_order(steps, climb(steps, climbs[winner], plan.max_iter).state)
    information = steps.information(state)
    n_parameters = steps.count_parameters(state, information)
    return Solution(state, climbs, winner, chosen, n_parameters, information)


def _proposals(
    steps: Steps, pooled: State, init: str, n_clusters: int, rng: np.random.Generator
) -> Iterator[starts.Start]:
    if init == "random":
        return starts.at_random(len(steps.data), n_clusters, rng)
    if init == "covariates":
        features = {"covariates": lambda: steps.data.cohort.covariates}
        return starts.by_k_means(features, n_clusters, rng)
    return starts.Views(steps, pooled).informed(n_clusters, rng)


def _race(steps: Steps, pooled: State, proposals: list[starts.Start], max_iter: int) -> list[Climb]:
    """All starts climb in short heats, and after each the hopeless ones are dropped."""
    distinct = {shares.tobytes(): shares for _, shares in proposals}

    def begin(shares: Floats) -> Climb:
        return Climb("", regroup(steps, pooled, np.zeros(shares.shape[1], dtype=np.int64), shares))

    def heat(run: Climb) -> Climb:
        return climb(steps, run, min(len(run.trace) + _HEAT_ITERATIONS, max_iter))

    runs = list(in_threads(begin, list(distinct.values()), steps.data.threads))
    for _ in range(_HEATS):
        _drop_the_hopeless(runs)
        running = [run for run in runs if run.is_running]
        if all(run is runs[_best(runs)] for run in running):
            break
        list(in_threads(heat, running, steps.data.threads))
    by_key = dict(zip(distinct, runs, strict=True))
    return [by_key[key.tobytes()].copy(name) for name, key in proposals]


def _best(runs: list[Climb]) -> int:
    return int(np.argmax([run.state.objective for run in runs]))


def _drop_the_hopeless(runs: list[Climb]) -> None:
    """Those that are too slow to catch up, and those that have come to a better one's partition."""
    ranked = sorted(runs, key=lambda run: -run.state.objective)
    seen = set()
    for run in ranked:
        partition = starts.by_appearance(run.state.labels).tobytes()
        pace = (
            abs(run.trace[-1] - run.trace[-1 - _HEAT_ITERATIONS])
            if len(run.trace) > _HEAT_ITERATIONS
            else np.inf
        )
        behind = ranked[0].state.objective - run.state.objective
        if run.is_running and (partition in seen or behind > _PATIENCE * pace):
            run.stop = "dropped"
        seen.add(partition)


def _in_canonical_order(steps: Steps, state: State, tries: int = 10) -> State:
    """Clusters by falling size, and those of one size by their first member."""
    old, members = state.parameters, state.labels == np.c_[: state.responsibilities.shape[1]]
    order = np.lexsort((members.argmax(axis=1), -members.sum(axis=1)))
    parameters = Parameters(
        old.templates if steps.model.shared_template else old.templates[order],
        old.warp_means[order],
        old.warp_covariances[order],
        old.variances,
        steps.allocate(state.responsibilities[:, order], None),
    )
    ordered = steps.weigh(parameters, state.alignment.columns(order))
    # Refitting the allocation can tip a subject that is on the edge, and with it the order.
    settled = np.array_equal(order[ordered.labels], state.labels)
    return ordered if settled or not tries else _in_canonical_order(steps, ordered, tries - 1)
