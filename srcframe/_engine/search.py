"""From the one-cluster fit, through several starts, to the best fit for a number of clusters."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from srcframe._arrays import Floats
from srcframe._engine import starts
from srcframe._engine.em import Climb, climb, regroup
from srcframe._engine.model import Parameters, State
from srcframe._engine.steps import Steps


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
    winner: int
    n_parameters: float
    information: Floats
    """Of the templates, (templates, Dq, Dq)."""


def pool(steps: Steps, plan: Plan) -> Climb:
    return climb(steps, Climb("one cluster", steps.first_state()), plan.max_iter)


def search(steps: Steps, plan: Plan, pooled: Climb, n_clusters: int) -> Solution:
    if n_clusters == 1:
        return _conclude(steps, [pooled])
    rng = np.random.default_rng([plan.seed, n_clusters])
    if plan.init == "random":
        proposals = starts.at_random(len(steps.data), n_clusters, rng)
    elif plan.init == "covariates":
        proposals = starts.informed({"covariates": steps.data.cohort.covariates}, n_clusters, rng)
    else:
        proposals = starts.informed(starts.views(steps, pooled.state), n_clusters, rng)
    distinct: dict[bytes, tuple[str, Floats]] = {}
    for origin, responsibilities in islice(proposals, plan.n_starts):
        distinct.setdefault(responsibilities.tobytes(), (origin, responsibilities))
    parents = np.zeros(n_clusters, dtype=np.int64)
    climbs = [
        climb(steps, Climb(origin, regroup(steps, pooled.state, parents, shares)), plan.max_iter)
        for origin, shares in distinct.values()
    ]
    return _conclude(steps, climbs)


def _conclude(steps: Steps, climbs: list[Climb]) -> Solution:
    winner = int(np.argmax([run.state.objective for run in climbs]))
    state = _in_canonical_order(steps, climbs[winner].state)
    information = steps.sums(state).information
    return Solution(state, climbs, winner, steps.count_parameters(state, information), information)


def _in_canonical_order(steps: Steps, state: State) -> State:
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
    return steps.weigh(parameters, state.alignment.columns(order))
