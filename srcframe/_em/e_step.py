"""The E-step: each subject's most probable warp in each cluster, then its responsibilities."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from srcframe._arrays import Bools, Floats, Ints
from srcframe._em.components import COMPONENTS
from srcframe._mixture.guesses import guessed_warps
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import Alignment, Parameters, State
from srcframe._mixture.path_search import path_warps
from srcframe._mixture.quadrature import nodes_about
from srcframe._mixture.registration import optimise_warps
from srcframe._prepare.data import Chunk

LEADING_CLUSTERS = 3
_BATCH_POINTS = 30_000
_SAME_BASIN = 0.5
_MOST_PARAMETERS_BY_TRIAL = 8


def e_step(
    likelihood: Likelihood, parameters: Parameters, start: Alignment, active: Bools | None = None
) -> State:
    """The usual E-step, which moves the warps of the `active` pairs on from `start`."""
    alignment = update_warp_modes(likelihood, parameters, start, 2, active)
    return compute_responsibilities(likelihood, parameters, alignment)


def full_e_step(likelihood: Likelihood, parameters: Parameters, start: Alignment) -> State:
    """An E-step that evaluates every pair, and searches globally for better warps."""
    if start.log_density.shape[1] > LEADING_CLUSTERS:
        start = update_warp_modes(likelihood, parameters, start, 0)
    active = leading(start.log_density, LEADING_CLUSTERS)
    alignment = update_warp_modes(likelihood, parameters, start, 2, active)
    alignment = global_warp_search(likelihood, parameters, alignment)
    return compute_responsibilities(likelihood, parameters, alignment)


def cold_e_step(likelihood: Likelihood, parameters: Parameters) -> State:
    """An E-step for subjects that have no warps yet."""
    guesses, _ = guessed_warps(likelihood, parameters)
    alignment = update_warp_modes(
        likelihood, parameters, Alignment.starting_at(guesses, likelihood.n_scores(parameters)), 3
    )
    return compute_responsibilities(likelihood, parameters, alignment)


def compute_responsibilities(
    likelihood: Likelihood, parameters: Parameters, alignment: Alignment
) -> State:
    """Apply Bayes' rule to the mixing weights and the marginal likelihoods."""
    log_density = likelihood.data.sum_by_subject(alignment.log_density)
    joint = likelihood.log_prior(parameters, log_density) + log_density
    if likelihood.data.held is not None:
        joint[~likelihood.data.allowed(joint.shape[1])[likelihood.data.first_curves]] = -np.inf
    peak = joint.max(axis=1, keepdims=True)
    odds = np.exp(joint - peak)
    totals = odds.sum(axis=1, keepdims=True)
    weights = likelihood.data.weights[:, None]
    log_likelihood = float(np.sum(weights * (peak + np.log(totals))))
    responsibilities, fit = odds / totals, log_likelihood
    if likelihood.model.hard:
        responsibilities, fit = (
            np.eye(joint.shape[1])[joint.argmax(axis=1)],
            float(np.sum(weights * peak)),
        )
    objective = fit - sum(part.penalty(likelihood.model, parameters) for part in COMPONENTS)
    responsibilities = responsibilities[likelihood.data.subject_of]
    return State(parameters, alignment, responsibilities, log_likelihood, objective)


def update_warp_modes(
    likelihood: Likelihood,
    parameters: Parameters,
    start: Alignment,
    n_steps: int,
    active: Bools | None = None,
) -> Alignment:
    """Register the `active` pairs (N, K), or all; the others keep what they had."""
    result = start.columns(np.arange(start.log_density.shape[1]))
    chosen = np.ones(start.log_density.shape, dtype=bool) if active is None else active
    if (held := likelihood.data.held) is not None:  # whichever pair leads, the held one counts
        chosen = np.where(held[:, None] < 0, chosen, chosen.any(axis=1, keepdims=True))
        chosen &= likelihood.data.allowed(chosen.shape[1])
    if _is_nested(likelihood, parameters):
        chosen = (
            likelihood.data.sum_by_subject(chosen.astype(float))[likelihood.data.subject_of] > 0
        )

    def work(chunk: Chunk) -> None:
        if not len(everyone := np.argwhere(chosen[chunk.subjects])):
            return
        local, n_scores = likelihood.on_chunk(parameters, chunk), start.scores.shape[2]
        points = chunk.lengths[everyone[:, 0]].sum()
        owners = likelihood.data.subject_of[chunk.subjects]
        for batch in _batches(everyone, owners, 1 + points // _BATCH_POINTS):
            subject, cluster = batch.T
            at = (subject + chunk.subjects.start, cluster)
            latent, step_size = result.latent(*at), result.step_size[at]
            quadratic = optimise_warps(
                local, subject, cluster, latent, step_size, n_steps, likelihood.tol
            )
            result.scores[at], result.warps[at] = latent[:, :n_scores], latent[:, n_scores:]
            result.step_size[at] = step_size
            if likelihood.model.integrates_warps:
                density = nodes_about(local, subject, cluster, latent, quadratic).log_density
            else:
                density = local.log_marginal_likelihood(subject, cluster, quadratic)
            result.log_density[at] = density

    list(likelihood.data.each_chunk(work))
    return result


def _batches(pairs: Ints, subject_of: Ints, count: int) -> list[Ints]:
    """Cut the pairs (P, 2) into about `count` even parts, without parting a subject's trials."""
    if count == 1:
        return [pairs]
    owners = subject_of[pairs[:, 0]]
    cuts = owners.searchsorted(owners[np.arange(count) * len(pairs) // count])
    return np.split(pairs, np.unique(cuts)[1:])


def _is_nested(likelihood: Likelihood, parameters: Parameters) -> bool:
    return parameters.has_subject_level and not likelihood.separates_trials


def by_single_trials(
    likelihood: Likelihood,
    parameters: Parameters,
    start: Alignment,
    improve: Callable[[Likelihood, Alignment], Alignment],
) -> Alignment:
    """Let `improve` choose each trial's warp by itself, and keep what is better for its subject.

    One trial can lie at a wrong peak while the others do not.
    """
    if not _is_nested(likelihood, parameters):
        return improve(likelihood, start)
    apart = replace(likelihood, separates_trials=True)
    before = update_warp_modes(apart, parameters, start, 0, np.isfinite(start.log_density))
    found = improve(apart, before)
    has_moved = found.log_density > before.log_density
    found = update_warp_modes(likelihood, parameters, start.merged(found, has_moved), 2, has_moved)
    return start.merged(found, found.log_density > start.log_density)


def global_warp_search(
    likelihood: Likelihood, parameters: Parameters, start: Alignment
) -> Alignment:
    """Register the likeliest pairs afresh from a global guess, and keep whichever is better."""
    if not likelihood.model.m or not start.step_size.any():  # there are no warps, or they are held
        return start
    if likelihood.model.integrates_warps:  # about a point that is no mode, nodes could overstate
        laplace, active = likelihood.with_quadrature(False), np.isfinite(start.log_density)
        start = update_warp_modes(laplace, parameters, start, 0, active)
        found = global_warp_search(laplace, parameters, start)
        return update_warp_modes(likelihood, parameters, found, 2, np.isfinite(found.log_density))
    return by_single_trials(
        likelihood, parameters, start, lambda own, warps: _search(own, parameters, warps)
    )


def _search(likelihood: Likelihood, parameters: Parameters, start: Alignment) -> Alignment:
    guesses, costs = guessed_warps(likelihood, parameters)
    active = leading(-costs, 2) | leading(start.log_density, 1)
    # A guess close to the present warp would only lead back to it.
    close = _is_same_basin(likelihood.model, parameters, guesses - start.warps)
    active &= ~close | np.isinf(start.log_density)
    fresh = replace(Alignment.starting_at(guesses, 0), scores=start.scores)
    fresh = update_warp_modes(likelihood, parameters, fresh, 3, active)
    best = start.merged(fresh, fresh.log_density > start.log_density)
    model = likelihood.model
    if model.n_warp_parameters <= _MOST_PARAMETERS_BY_TRIAL or not model.is_extended:
        return best
    active = leading(best.log_density, LEADING_CLUSTERS) & np.isfinite(best.log_density)
    guesses = path_warps(likelihood.model, parameters, likelihood.data, best.warps, active)
    fresh = replace(Alignment.starting_at(guesses, 0), scores=best.scores)
    fresh = update_warp_modes(likelihood, parameters, fresh, 2, active)
    return best.merged(fresh, fresh.log_density > best.log_density)


def _is_same_basin(model: Model, parameters: Parameters, moves: Floats) -> Bools:
    """Mark the moves of warps (N, K, m) that are short beside the spread of the warps."""
    m, period = model.n_warp_parameters, model.domain.phase_range
    spread = np.trace(parameters.total_warp_covariances[:, :m, :m], axis1=1, axis2=2)
    turns = np.abs((moves[:, :, m:] + period / 2) % period - period / 2).sum(axis=2)
    is_short = np.sum(moves[:, :, :m] ** 2, axis=2) < _SAME_BASIN * spread if m else True
    return is_short & (turns < model.basis.spacing)


def squared_mahalanobis(likelihood: Likelihood, state: State) -> Floats:
    """Each subject's squared distance from its cluster, which is χ² if the model is true."""

    def work(chunk: Chunk) -> Floats:
        cluster = state.labels[chunk.subjects]
        subject = np.arange(len(cluster))
        latent = state.alignment.latent(subject + chunk.subjects.start, cluster)
        local = likelihood.on_chunk(state.parameters, chunk)
        return local.evaluate(subject, cluster, latent).squared_mahalanobis

    return np.concatenate(list(likelihood.data.each_chunk(work)))


def leading(scores: Floats, count: int) -> Bools:
    """Mark the `count` highest in each row."""
    return scores >= np.sort(scores)[:, -count:][:, :1]
