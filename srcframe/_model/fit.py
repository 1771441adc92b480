"""An immutable fit, and how a posed problem becomes one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from srcframe._arrays import Floats
from srcframe._engine.data import Data
from srcframe._engine.model import Model, State
from srcframe._engine.search import Plan, Solution, pool, search
from srcframe._engine.steps import Steps
from srcframe._errors import InputError
from srcframe._model.problem import Intake, Problem, Sample
from srcframe._model.settings import Settings
from srcframe.seams import Evidence
from srcframe.seams._guard import call, finite

Progress = Callable[[str, int, int], None]
Row = dict[str, Any]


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
    warnings: tuple[str, ...] = ()

    @property
    def best(self) -> Row:
        return next(row for row in self.selection if row["selected"])


def model_of(settings: Settings, data: Data) -> Model:
    template, floor = settings.template, settings.noise_floor
    assert settings.allocation is not None
    assert not isinstance(template.knots, str)
    assert not isinstance(floor, str)
    spread = data.spread
    if settings.share_variances:
        spread = np.full(len(spread), np.sqrt(np.mean(spread**2)))
    return Model(
        settings.warp,
        settings.kernel,
        settings.allocation,
        template.knots,
        floor * spread,
        template.penalty,
        template.shared,
        settings.share_variances,
        settings.assignment == "hard",
    )


def solve(problem: Problem, progress: Progress) -> Fit:
    data = problem.sample.data
    settings, chosen = _settle(problem.settings, data)
    steps = Steps(model_of(settings, data), data, settings.tol)
    plan = Plan(settings.n_starts, settings.max_iter, settings.init, settings.random_state)
    counts = settings.cluster_counts()
    progress("Fitting", 0, len(counts))
    pooled = pool(steps, plan)
    solutions = []
    for n_clusters in counts:
        solutions.append(search(steps, plan, pooled, n_clusters))
        progress("Fitting", len(solutions), len(counts))

    # A density in the user's units is the standardised one over the product of the scales.
    shift = -float(data.counts.sum(axis=0) @ np.log(problem.intake.units.scales))
    selection = [_selection_row(settings, data, solution, shift) for solution in solutions]
    best = solutions[_select(settings, selection)]
    starts = [row for solution in solutions for row in _start_rows(solution, shift)]
    return Fit(
        settings,
        chosen,
        problem.intake,
        problem.sample,
        steps.model,
        best.state,
        best.information,
        selection,
        starts,
    )


def _settle(settings: Settings, data: Data) -> tuple[Settings, dict[str, Any]]:
    chosen: dict[str, Any] = {}
    if settings.template.knots == "auto":
        chosen["template.knots"] = int(np.clip(0.4 * np.median(data.counts), 4, 30))
        template = settings.template.model_copy(update={"knots": chosen["template.knots"]})
        settings = settings.model_copy(update={"template": template})
    if settings.noise_floor == "auto":
        chosen["noise_floor"] = 0.0
        settings = settings.model_copy(update={"noise_floor": 0.0})
    return settings, chosen


def _selection_row(settings: Settings, data: Data, solution: Solution, shift: float) -> Row:
    state, criterion = solution.state, settings.criterion
    evidence = Evidence(
        state.log_likelihood + shift,
        solution.n_parameters,
        int(np.count_nonzero(data.counts.sum(axis=1))),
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


def _start_rows(solution: Solution, shift: float) -> list[Row]:
    return [
        {
            "n_clusters": run.state.responsibilities.shape[1],
            "start": start,
            "origin": run.origin,
            "objective": run.trace[-1] + shift,
            "iterations": len(run.trace),
            "converged": run.converged,
            "stop": run.stop,
            "best": start == solution.winner,
            "trace": [value + shift for value in run.trace],
            "repairs": run.repairs,
        }
        for start, run in enumerate(solution.climbs)
    ]
