"""The EM loop."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from srcframe._arrays import Bools, Floats, Ints
from srcframe._em.centring import centred
from srcframe._em.steps import Steps, leading
from srcframe._mixture.model import Alignment, Parameters, State

Stop = Literal["tolerance", "no ascent", "max_iter", "dropped", "continued"]

# A pair this many log units behind its subject's best is registered only now and then.
_FAR_BEHIND = 25.0
_LEADERS = 3
_RECHECK_EVERY = 5
_MOST_REPAIRS = 3
_CRAWL = 0.3
_MOMENTUM = 0.6
# A longer curve counts as several subjects in the tolerance, since its gains are as much larger.
_VALUES_PER_SUBJECT = 200


@dataclass
class Climb:
    """One start, as far as it has come."""

    origin: str
    state: State
    trace: list[float] = field(default_factory=list)
    """The objective after each iteration. It falls only where a cluster was repaired."""
    repairs: list[int] = field(default_factory=list)
    """The places in `trace` that follow a repair."""
    stop: Stop = "max_iter"
    before: Floats | None = None
    """The templates before the last iteration."""

    def __post_init__(self) -> None:
        self.trace = self.trace or [self.state.objective]

    def copy(self, origin: str) -> "Climb":
        return replace(self, origin=origin, trace=list(self.trace), repairs=list(self.repairs))

    @property
    def is_running(self) -> bool:
        return self.stop == "max_iter"

    @property
    def converged(self) -> bool:
        return self.stop in ("tolerance", "no ascent")


def regroup(steps: Steps, state: State, parents: Ints, responsibilities: Floats) -> State:
    """One iteration from new memberships, in which cluster k begins as a copy of `parents[k]`."""
    old = state.parameters
    parameters = Parameters(
        old.templates if steps.model.shared_template else old.templates[parents],
        old.warp_means[parents],
        old.warp_covariances[parents],
        old.variances,
        steps.allocate(responsibilities, None),
    )
    fresh = State(parameters, state.alignment.columns(parents), responsibilities, -np.inf, -np.inf)
    fresh = centred(steps, fresh)
    return recheck(steps, steps.maximise(fresh), fresh.alignment)


def recheck(steps: Steps, parameters: Parameters, alignment: Alignment) -> State:
    """A thorough E-step: every pair, and a global search besides."""
    if alignment.trust.shape[1] > _LEADERS:
        alignment = steps.align(parameters, alignment, 0)
    alignment = steps.align(parameters, alignment, 2, leading(alignment.log_density, _LEADERS))
    return steps.weigh(parameters, steps.leap(parameters, alignment))


def climb(steps: Steps, run: Climb, max_iter: int) -> Climb:
    """Iterate until the objective settles, or the trace is `max_iter` long."""
    enough = steps.tol * max(len(steps.data), steps.data.counts.sum() / _VALUES_PER_SUBJECT)
    while run.is_running and len(run.trace) < max_iter:
        state = run.state
        if len(run.repairs) < _MOST_REPAIRS and (repaired := _repair(steps, state)):
            run.repairs.append(len(run.trace))
            run.state, run.before = repaired, None
        else:
            run.state, stuck = _ascend(steps, state, _momentum(run))
            run.before = state.parameters.templates
            settled = run.state.objective - state.objective < enough
            if settled or len(run.trace) % _RECHECK_EVERY == 2:
                # The pairs left aside get their say before the end is declared.
                before = run.state
                run.state = recheck(steps, before.parameters, before.alignment)
                if settled and run.state.objective - before.objective < enough:
                    run.stop = "no ascent" if stuck else "tolerance"
        run.trace.append(run.state.objective)
    return run


def _ascend(steps: Steps, state: State, momentum: Floats | None) -> tuple[State, bool]:
    """An iteration that does not lower the objective; and whether none could be found."""
    active = _contenders(state)
    for parameters in _attempts(state.parameters, steps.maximise(state), momentum):
        reached = steps.weigh(parameters, steps.align(parameters, state.alignment, 2, active))
        if reached.objective >= state.objective:
            return reached, False
    return state, True


def _attempts(old: Parameters, new: Parameters, momentum: Floats | None) -> Iterator[Parameters]:
    """Ever more cautious: the M-step holds the linearisation fixed, and so can overshoot."""
    if momentum is not None:
        yield replace(new, templates=new.templates + momentum)
    yield new
    variances = old.variances + 0.3 * (new.variances - old.variances)
    covariances = old.warp_covariances + 0.3 * (new.warp_covariances - old.warp_covariances)
    for share in (0.3, 0.0):
        templates = old.templates + share * (new.templates - old.templates)
        yield replace(new, templates=templates, variances=variances, warp_covariances=covariances)


def _momentum(run: Climb) -> Floats | None:
    """Where EM crawls, templates and warps are sliding along together; this helps them on."""
    if run.before is None or len(run.trace) < 3:
        return None
    earlier, latest = np.diff(run.trace[-3:])
    is_crawling = latest > _CRAWL * earlier
    return _MOMENTUM * (run.state.parameters.templates - run.before) if is_crawling else None


def _contenders(state: State) -> Bools:
    density = state.alignment.log_density
    near = density > density.max(axis=1, keepdims=True) - _FAR_BEHIND
    return (near & leading(density, _LEADERS)) | (state.responsibilities > 1e-4)


def _repair(steps: Steps, state: State) -> State | None:
    """Give each empty cluster the worse-fitting half of the largest; None if none is empty."""
    responsibilities, labels = state.responsibilities.copy(), state.labels
    parents = np.arange(responsibilities.shape[1])
    empty = np.flatnonzero(responsibilities.sum(axis=0) < 0.5)
    if not len(empty):
        return None
    points = np.maximum(steps.data.counts.sum(axis=1), 1)
    fit = state.alignment.log_density.max(axis=1) / points
    for k in empty:
        donor = np.bincount(labels).argmax()
        members = np.flatnonzero(labels == donor)
        moved = members[np.argsort(fit[members], kind="stable")[: len(members) // 2]]
        labels[moved], parents[k] = k, parents[donor]
        responsibilities[moved] = np.arange(len(parents)) == k
    return regroup(steps, state, parents, responsibilities)
