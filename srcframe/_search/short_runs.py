"""Short runs of EM from many starts, of which only the promising ones go on."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.initialisation import from_responsibilities
from srcframe._em.loop import EMRun, run_em
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._numerics.k_means import by_appearance
from srcframe._parallel.threads import in_threads
from srcframe._rules import SHORT_RUN
from srcframe._search.starts import Start

_ITERATIONS_PER_ROUND = 2


def short_runs(
    likelihood: Likelihood, pooled: State, starts: list[Start], max_iter: int
) -> list[EMRun]:
    """Run all starts in rounds of a few iterations, and drop the hopeless ones after each round."""
    distinct = {responsibilities.tobytes(): responsibilities for _, responsibilities in starts}

    def begin(responsibilities: Floats) -> EMRun:
        parents = np.zeros(responsibilities.shape[1], dtype=np.int64)
        return EMRun("", from_responsibilities(likelihood, pooled, parents, responsibilities))

    def one_round(run: EMRun) -> EMRun:
        return run_em(likelihood, run, min(len(run.trace) + _ITERATIONS_PER_ROUND, max_iter))

    runs = list(in_threads(begin, list(distinct.values()), likelihood.data.threads))
    for _ in range(SHORT_RUN):
        _drop_hopeless(runs)
        running = [run for run in runs if run.is_running]
        if all(run is runs[best_of(runs)] for run in running):
            break
        list(in_threads(one_round, running, likelihood.data.threads))
    by_key = dict(zip(distinct, runs, strict=True))
    return [by_key[key.tobytes()].copy(name) for name, key in starts]


def best_of(runs: list[EMRun]) -> int:
    """The index of the run with the highest objective."""
    return int(np.argmax([run.state.objective for run in runs]))


def _drop_hopeless(runs: list[EMRun]) -> None:
    """Drop a run if a better one has its partition, or if two more rounds would not catch up."""
    ranked, seen = sorted(runs, key=lambda run: -run.state.objective), set()
    for run in ranked:
        partition = by_appearance(run.state.labels).tobytes()
        last_round = run.trace[-1 - _ITERATIONS_PER_ROUND :]
        pace = (
            abs(last_round[-1] - last_round[0])
            if len(last_round) > _ITERATIONS_PER_ROUND
            else np.inf
        )
        behind = ranked[0].state.objective - run.state.objective
        if run.is_running and (partition in seen or behind > 2 * pace):
            run.stop = "dropped"
        seen.add(partition)
