"""Adds the level for the subject, spreads and modes to a fit that has found its clusters.

Added sooner, they would let one cluster hold several groups before any start had parted them.
The subject's shape would also take up its timing, and make every start several times as slow.
What is left at `auto` stays only if it improves BIC.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from srcframe._arrays import Floats
from srcframe._em.components import SPREAD, SUBJECT_LEVEL, outliers
from srcframe._em.components.templates import penalised, penalty_blocks
from srcframe._em.e_step import e_step
from srcframe._em.information import hat_trace
from srcframe._em.loop import EMRun, converge, on_all_points, settle
from srcframe._em.m_step import sufficient_statistics, template_scores
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Parameters, State
from srcframe._rules import FORECAST_MARGIN, SHORT_RUN

# Wider parameters, the log-likelihood that they promise, and the number of them that are new.
Extension = tuple[Parameters, float, float]

_MOST_MODES = 3


def completed(
    likelihood: Likelihood, coarse: Likelihood, run: EMRun, max_iter: int, holds_warps: bool = False
) -> list[EMRun]:
    """Let a run settle, extend its model, and run EM to convergence. Give the new runs.

    All this is done on `coarse`. If that is of binned curves, one iteration on all points follows.
    `holds_warps` keeps the warps as they settled, so that no mode takes up timing. They are also
    held under a level for the subject.
    """
    state = settle(coarse, run, max_iter).state
    if holds_warps := holds_warps or wants_subject_level(likelihood):
        state = replace(state, alignment=state.alignment.with_warps_held())
    runs = [run, *_extended(coarse, state, max_iter)]
    if len(runs) > 1 and not holds_warps:  # the warps give back the shape that they took
        settle(coarse, runs[-1], max_iter)
    converge(coarse, runs[-1], max_iter, holds_warps)
    if coarse is not likelihood:
        runs.append(on_all_points(likelihood, runs[-1]))
    return runs[1:]


def wants_subject_level(likelihood: Likelihood) -> bool:
    """Whether subjects have several trials. The paper's model takes those as independent."""
    return likelihood.data.has_replicates and likelihood.model.is_extended


def _extended(likelihood: Likelihood, state: State, max_iter: int) -> list[EMRun]:
    """The runs that added something, each going on from the one before."""
    variation, runs = likelihood.model.variation, list[EMRun]()
    penalty = np.log(max(likelihood.data.weights[likelihood.data.seen_subjects].sum(), 2)) / 2

    def add(origin: str, widen: Callable[[Likelihood, State], Extension], is_auto: bool) -> bool:
        last = runs[-1].state if runs else state
        parameters, forecast, count = widen(likelihood, last)
        # The forecast is too low, as the kernel needs some iterations to give back what it took up.
        if is_auto and FORECAST_MARGIN * forecast <= penalty * count:
            return False
        alignment = last.alignment.with_scores_for(likelihood.n_scores(parameters))
        run = EMRun(origin, e_step(likelihood, parameters, alignment))
        reached = settle(likelihood, run, min(SHORT_RUN + 1, max_iter)).state.log_likelihood
        if is_kept := not is_auto or reached - last.log_likelihood > penalty * count:
            runs.append(run)
        return is_kept

    if wants_subject_level(likelihood):
        add("subject level", _subject_level, is_auto=False)
    # Values at a limit have no residual, which would pass for a small spread.
    has_spread = variation.spread is True or (variation.spread and likelihood.data.limits is None)
    if has_spread and state.n_clusters > 1:
        add("spreads", _spreads, variation.spread == "auto")
    assert not isinstance(variation.modes, list)
    for _ in range(_MOST_MODES if variation.modes == "auto" else variation.modes):
        if not add("a further mode", _further_mode, variation.modes == "auto"):
            break
    return runs


def _subject_level(likelihood: Likelihood, state: State) -> Extension:
    """The level is always kept, so it needs no forecast."""
    return SUBJECT_LEVEL.added_to(likelihood, state.parameters), 0.0, 0.0


def _spreads(likelihood: Likelihood, state: State) -> Extension:
    """The spreads after one M-step without the tail, in which a loose cluster may be hiding."""
    equal = state.parameters.without_tail().replace(log_spreads=np.zeros((state.n_clusters, 1)))
    start = replace(state, parameters=equal)
    counts, squares = sufficient_statistics(likelihood, start, [SPREAD])[SPREAD]
    least = max(np.max(likelihood.model.noise_floor / np.exp(equal.log_noise_sds)) ** 2, 1e-12)

    def deviance(counts: Floats, squares: Floats) -> float:
        spreads = np.maximum(squares / np.maximum(counts, 1e-6), least)
        return float(np.sum(counts * np.log(spreads) + squares / spreads))

    forecast = (deviance(counts.sum(), squares.sum()) - deviance(counts, squares)) / 2
    spreads = np.maximum((squares + 1) / (counts + 1), least)
    return (
        state.parameters.replace(
            log_spreads=np.log(spreads)[:, None],
            outlier_fraction=np.minimum(state.parameters.outlier_fraction, outliers.BOUNDS[0]),
        ),
        forecast,
        len(spreads) - 1,
    )


def _further_mode(likelihood: Likelihood, state: State) -> Extension:
    """For each template, the direction in which the subjects' scores vary most beyond the model."""
    model, old = likelihood.model, state.parameters.modes
    information, scores = template_scores(likelihood, state, holds_subjects=True)
    template, modes, forecast, count = model.template_of(state.labels), [], 0.0, 0.0
    curvature = penalty_blocks(model, state.parameters)
    for k, precision in enumerate(penalised(model, state.parameters, information)):
        size = max(int(np.count_nonzero(template == k)), 1)
        root = np.linalg.cholesky(precision / size)
        own = np.vstack([scores[template == k], np.zeros(len(precision))])
        white = solve_triangular(root, own.T, lower=True).T
        _, (length, *_), (axis, *_) = np.linalg.svd(white, full_matrices=False)
        variance = max(length**2 / size, 1.1)
        modes.append(np.sqrt(variance - 1) * solve_triangular(root, axis, "T", lower=True))
        forecast += size * (variance - 1 - np.log(variance)) / 2
        count += hat_trace(root, curvature[k] / size) - old.shape[1]
    further = np.reshape(modes, (len(old), 1, *old.shape[2:]))
    return state.parameters.replace(modes=np.hstack([old, further])), forecast, count
