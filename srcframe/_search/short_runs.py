"""Short runs of EM from many starts, of which only the promising ones go on."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.initialisation import from_responsibilities
from srcframe._em.loop import EMRun, run_em
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._numerics.k_means import by_appearance
from srcframe._parallel.threads import in_threads
from srcframe._search.starts import Start

_ROUNDS = 6
_ITERATIONS_PER_ROUND = 2
# A start is dropped if it could not catch up in so many rounds at its last pace.
_PATIENCE = 2
# With more, chance has little part in the order of the starts.
MANY_SUBJECTS = 100


def short_runs(
    likelihood: Likelihood,
    pooled: State,
    starts: list[Start],
    max_iter: int,
) -> list[EMRun]:
    """Run all starts in rounds of a few iterations, and prune them after each round.

    In a rough search each round keeps at most half as many as the one before. So it does from the
    second round on where the subjects are many, except in the paper's model.
    """
    distinct = {responsibilities.tobytes(): responsibilities for _, responsibilities in starts}

    def begin(responsibilities: Floats) -> EMRun:
        parents = np.zeros(responsibilities.shape[1], dtype=np.int64)
        return EMRun("", from_responsibilities(likelihood, pooled, parents, responsibilities))

    def one_round(run: EMRun) -> EMRun:
        return run_em(likelihood, run, min(len(run.trace) + _ITERATIONS_PER_ROUND, max_iter))

    runs = list(in_threads(begin, list(distinct.values()), likelihood.data.threads))
    most = len(starts)
    are_many = likelihood.model.is_extended and len(likelihood.data) > MANY_SUBJECTS
    for round_ in range(_ROUNDS):
        if likelihood.is_rough or (are_many and round_):
            most = -(-most // 2)
        _prune_starts(runs, most)
        running = [run for run in runs if run.is_running]
        if all(run is runs[best_of(runs)] for run in running):
            break
        list(in_threads(one_round, running, likelihood.data.threads))
    by_key = dict(zip(distinct, runs, strict=True))
    return [by_key[key.tobytes()].copy(name) for name, key in starts]


def best_of(runs: list[EMRun]) -> int:
    """The index of the run with the highest objective."""
    return int(np.argmax([run.state.objective for run in runs]))


def _prune_starts(runs: list[EMRun], most: int) -> None:
    """Drop the runs that cannot catch up or repeat a better one, and keep at most `most`."""
    ranked = sorted(runs, key=lambda run: -run.state.objective)
    seen, rivals = set(), []
    for run in ranked:
        partition = by_appearance(run.state.labels).tobytes()
        pace = (
            abs(run.trace[-1] - run.trace[-1 - _ITERATIONS_PER_ROUND])
            if len(run.trace) > _ITERATIONS_PER_ROUND
            else np.inf
        )
        behind = ranked[0].state.objective - run.state.objective
        if run.is_running and (partition in seen or behind > _PATIENCE * pace):
            run.stop = "dropped"
        if partition not in seen and run.stop != "dropped":
            rivals.append(run)
        seen.add(partition)
    for run in sorted(rivals, key=_forecast, reverse=True)[most:]:
        if run.is_running and run is not ranked[0]:
            run.stop = "dropped"


def _forecast(run: EMRun) -> float:
    """The objective if the last iteration's gain came once more."""
    return 2 * run.trace[-1] - run.trace[-2:][0]
