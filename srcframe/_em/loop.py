"""The EM loop."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._em.components import COMPONENTS, TEMPLATES
from srcframe._em.components.residual_covariance import NOISE_SD
from srcframe._em.e_step import (
    LEADING_CLUSTERS,
    compute_responsibilities,
    e_step,
    full_e_step,
    leading,
    update_warp_modes,
)
from srcframe._em.initialisation import repair_empty_clusters
from srcframe._em.m_step import m_step
from srcframe._em.misfit import Distances
from srcframe._em.rounds import note_iteration
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import LEAST_RESPONSIBILITY, Parameters, State
from srcframe._rules import LOOSE_TOLERANCE, SAMPLE_POINTS

Stop = Literal["tolerance", "no ascent", "max_iter", "dropped", "continued"]

# A pair this many log units behind its subject's best is registered only in a full E-step.
_FAR_BEHIND = 25.0
_FULL_E_STEP_EVERY = 5
_MOST_REPAIRS = 3
_SLOW_CONVERGENCE = 0.3
_MOMENTUM = 0.6
# A longer curve counts as several subjects in the tolerance, since its gains are as much larger.
_VALUES_PER_SUBJECT = 200


@dataclass
class EMRun:
    """One start, as far as it has come."""

    origin: str
    state: State
    trace: list[float] = field(default_factory=list)
    """The objective after each iteration. It falls only with a repair or a new penalty."""
    repairs: list[int] = field(default_factory=list)
    """The places in `trace` that follow a repair."""
    stop: Stop = "max_iter"
    previous_templates: Floats | None = None

    def __post_init__(self) -> None:
        self.trace = self.trace or [self.state.objective]

    def copy(self, origin: str) -> "EMRun":
        return replace(self, origin=origin, trace=list(self.trace), repairs=list(self.repairs))

    @property
    def is_running(self) -> bool:
        return self.stop == "max_iter"

    @property
    def converged(self) -> bool:
        return self.stop in ("tolerance", "no ascent")


def run_em(likelihood: Likelihood, run: EMRun, max_iter: int) -> EMRun:
    """Iterate until the objective settles, or the trace is `max_iter` long."""
    data = likelihood.data
    enough = likelihood.tol * max(len(data), data.counts.sum() / _VALUES_PER_SUBJECT)
    while run.is_running and len(run.trace) < max_iter:
        note_iteration(run.trace, enough, max_iter, len(data))
        old = run.state
        if len(run.repairs) < _MOST_REPAIRS and (new := repair_empty_clusters(likelihood, old)):
            run.repairs.append(len(run.trace))
            run.previous_templates = None
        else:
            new, gain = _iterate(likelihood, old, _momentum(run))
            stop: Stop = "no ascent" if new is old else "tolerance"
            is_settled = gain < enough
            if is_settled or len(run.trace) % _FULL_E_STEP_EVERY == 2:
                before, new = new, full_e_step(likelihood, new.parameters, new.alignment)
                if is_settled and new.objective - before.objective < enough:
                    run.stop = stop
            run.previous_templates = old.parameters.templates
        run.state = new
        run.trace.append(new.objective)
    return run


def settle(likelihood: Likelihood, run: EMRun, max_iter: int) -> EMRun:
    """Iterate a run that `converge` will continue. On many points, stop at a loose tolerance."""
    if not run.is_running:
        return run
    tol = LOOSE_TOLERANCE if len(likelihood.data.times) > SAMPLE_POINTS else likelihood.tol
    return run_em(_with_dispersion(likelihood, run.state, tol), run, max_iter)


def converge(likelihood: Likelihood, run: EMRun, max_iter: int, holds_warps: bool = False) -> EMRun:
    """Iterate until the gain is below `tol`.

    The warps are also held if there are modes or subjects' shapes, which would slowly take up
    timing. They then move once more at the end.
    """
    # On curves without noise the likelihood has no maximum, and EM would creep on for ever.
    is_noiseless = np.exp(run.state.parameters.log_noise_sds.min()) < 2 * NOISE_SD[0]
    tol = max(likelihood.tol, LOOSE_TOLERANCE) if is_noiseless else likelihood.tol
    likelihood, run.stop = _with_dispersion(likelihood, run.state, tol), "max_iter"
    parameters = run.state.parameters
    if not (holds_warps or parameters.modes.size or parameters.has_subject_level):
        return run_em(likelihood, run, max_iter)
    run.state = replace(run.state, alignment=run.state.alignment.with_warps_held())
    state = run_em(likelihood, run, max_iter).state
    run.state = e_step(likelihood, state.parameters, state.alignment.with_full_steps())
    return run


def _with_dispersion(likelihood: Likelihood, state: State, tol: float) -> Likelihood:
    """Scale the tolerance by the factor by which the likelihood overstates its evidence.

    The paper's model keeps the tolerance as it is.
    """
    dispersion = Distances.of(likelihood, state).dispersion if likelihood.model.is_extended else 1
    return replace(likelihood, tol=tol * dispersion)


def on_all_points(likelihood: Likelihood, binned: EMRun) -> EMRun:
    """Take one iteration from a run on the binned curves, and keep its reason for stopping."""
    state = binned.state
    parameters = m_step(likelihood, state)
    alignment = update_warp_modes(likelihood, parameters, state.alignment, 0)
    alignment = update_warp_modes(
        likelihood, parameters, alignment, 2, _likely_pairs(likelihood, state)
    )
    last = compute_responsibilities(likelihood, parameters, alignment)
    return EMRun("all points", last, stop=binned.stop)


def _iterate(likelihood: Likelihood, state: State, momentum: Floats | None) -> tuple[State, float]:
    """Take an M-step and an E-step, and give the new state and its gain in the objective.

    The state is the old one itself if every try lowers the objective.
    """
    proposed, active = m_step(likelihood, state), _likely_pairs(likelihood, state)
    # The weights of the penalty are part of the objective, so both sides get the new ones.
    reweighted = state.parameters.replace(penalties=proposed.penalties)
    before, after = (TEMPLATES.penalty(likelihood.model, p) for p in (state.parameters, reweighted))
    least = state.objective + (before - after)
    for parameters in _backtracking(state.parameters, proposed, momentum):
        reached = e_step(likelihood, parameters, state.alignment, active)
        if reached.objective >= least:
            return reached, reached.objective - least
    return state, 0.0


def _backtracking(
    old: Parameters, new: Parameters, momentum: Floats | None
) -> Iterator[Parameters]:
    """Yield ever shorter steps. The M-step holds the linearisation fixed, and so can overshoot."""
    if momentum is not None:
        yield new.replace(templates=new.templates + momentum)
    yield new
    for is_last_try in (False, True):
        parts = (component.shortened(old, new, is_last_try) for component in COMPONENTS)
        yield new.replace(**{name: array for part in parts for name, array in part.items()})


def _momentum(run: EMRun) -> Floats | None:
    """A part of the templates' last change, to add where they slide along with the warps."""
    if run.previous_templates is None or len(run.trace) < 3:
        return None
    earlier, latest = np.diff(run.trace[-3:])
    change = run.state.parameters.templates - run.previous_templates
    return _MOMENTUM * change if latest > _SLOW_CONVERGENCE * earlier else None


def _likely_pairs(likelihood: Likelihood, state: State) -> Bools:
    density = state.alignment.log_density
    near = density > density.max(axis=1, keepdims=True) - _FAR_BEHIND
    near &= leading(density, LEADING_CLUSTERS)
    return near | (state.responsibilities > LEAST_RESPONSIBILITY)
