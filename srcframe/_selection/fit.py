"""An immutable fit, and how a posed problem becomes one."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from sklearn.metrics import adjusted_rand_score

from srcframe._arrays import Floats, Ints
from srcframe._em.steps import Steps
from srcframe._errors import InputError
from srcframe._mixture.model import Model, State
from srcframe._parallel.workers import cores, share_out
from srcframe._prepare.data import Data
from srcframe._prepare.prepare import Intake, Problem, Sample
from srcframe._search.search import Plan, Solution, search
from srcframe._search.starts import by_appearance
from srcframe._selection.auto import model_of, settle
from srcframe._selection.stability import Stability, refit, resamples, stability
from srcframe._settings.settings import Settings
from srcframe.seams import Evidence
from srcframe.seams._guard import call, finite

Progress = Callable[[str, int, int], None]
Row = dict[str, Any]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Fit:
    settings: Settings
    """With every automatic choice made."""
    chosen: dict[str, Any]
    """Those choices, by the path of the setting."""
    intake: Intake
    sample: Sample
    model: Model
    state: State
    information: Floats
    selection: list[Row]
    starts: list[Row]
    stability: Stability | None = None
    warnings: tuple[str, ...] = ()

    @property
    def best(self) -> Row:
        return next(row for row in self.selection if row["selected"])


def solve(problem: Problem, progress: Progress) -> Fit:
    n_jobs = problem.settings.n_jobs
    data = replace(problem.sample.data, threads=cores(n_jobs))
    counts = problem.settings.cluster_counts()
    progress("Fitting", 0, len(counts))
    settings, chosen = settle(problem.settings, data)
    steps = Steps(model_of(settings, data), data, settings.tol)
    plan = Plan(settings.n_starts, settings.max_iter, settings.init, settings.random_state)
    found = share_out(search, steps, [(plan, count) for count in counts], n_jobs)
    solutions = _gather(found, "Fitting", len(counts), progress)

    log_scales = np.log(problem.intake.units.scales)
    selection = [_selection_row(settings, data, solution, log_scales) for solution in solutions]
    best = solutions[_select(settings, selection)]
    return Fit(
        settings,
        chosen,
        problem.intake,
        problem.sample,
        steps.model,
        best.state,
        best.information,
        selection,
        [row for solution in solutions for row in _start_rows(solution, data, log_scales)],
        _stability(settings, steps, plan, best.state, progress),
    )


def _stability(
    settings: Settings, steps: Steps, plan: Plan, state: State, progress: Progress
) -> Stability | None:
    if not (count := settings.n_resamples):
        return None
    n_clusters = state.responsibilities.shape[1]
    chosen = resamples(steps.data.seen, count, plan.seed)
    progress("Resampling", 0, count)
    found = share_out(refit, steps, [(plan, n_clusters, rows) for rows in chosen], settings.n_jobs)
    labels = _gather(found, "Resampling", count, progress)
    return stability(state.labels, n_clusters, chosen, labels)


def _gather(results: Iterable[T], stage: str, total: int, progress: Progress) -> list[T]:
    gathered = []
    for result in results:
        gathered.append(result)
        progress(stage, len(gathered), total)
    return gathered


def _selection_row(settings: Settings, data: Data, solution: Solution, log_scales: Floats) -> Row:
    state, criterion = solution.state, settings.criterion
    evidence = Evidence(
        # A density in the user's units is the standardised one over the product of the scales.
        state.log_likelihood - float(data.counts.sum(axis=0) @ log_scales),
        solution.n_parameters,
        len(data.seen),
        int(data.counts.sum()),
        state.responsibilities.copy(),
    )
    score = call(criterion, "score", evidence)
    return {
        "n_clusters": state.responsibilities.shape[1],
        "log_likelihood": evidence.log_likelihood,
        "n_parameters": evidence.n_parameters,
        "criterion": criterion.name,
        "score": None if score is None else float(finite(criterion, "score", score, ())),
        "converged": solution.climbs[solution.winner].converged,
        "selected": False,
    }


def _select(settings: Settings, selection: list[Row]) -> int:
    scores = [np.inf if row["score"] is None else row["score"] for row in selection]
    if len(scores) > 1 and min(scores) == np.inf:
        raise InputError(
            f"The criterion {settings.criterion.name!r} is undefined for every number of clusters "
            "tried, as when parameters outnumber the sample. Choose another, such as `bic`."
        )
    best = int(np.argmin(scores))
    selection[best]["selected"] = True
    return best


def _agreement(first: Ints, second: Ints) -> float:
    same = np.array_equal(by_appearance(first), by_appearance(second))
    return 1.0 if same else float(adjusted_rand_score(first, second))


def _start_rows(solution: Solution, data: Data, log_scales: Floats) -> Iterator[Row]:
    for start, run in enumerate(solution.climbs):
        labels = run.state.labels
        subjects = solution.scouts if len(labels) < len(data) else slice(None)
        shift = -float(data.counts[subjects].sum(axis=0) @ log_scales)
        yield {
            "n_clusters": run.state.responsibilities.shape[1],
            "start": start,
            "origin": run.origin,
            "n_subjects": len(labels),
            "objective": run.trace[-1] + shift,
            "iterations": len(run.trace),
            "converged": run.converged,
            "stop": run.stop,
            "best": start == solution.winner,
            "agreement": _agreement(solution.state.labels[subjects], labels),
            "trace": [value + shift for value in run.trace],
            "repairs": run.repairs,
        }
