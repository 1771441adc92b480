"""The states from which EM starts: one cluster, or any memberships."""

from dataclasses import replace

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.centring import centred
from srcframe._em.components import COMPONENTS, GAIN_AND_OFFSET, RESIDUAL_COVARIANCE, TEMPLATES
from srcframe._em.components.warp_covariance import form_of
from srcframe._em.e_step import (
    compute_responsibilities,
    full_e_step,
    global_warp_search,
    squared_mahalanobis,
    update_warp_modes,
)
from srcframe._em.m_step import m_step, select_clusters
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import LEAST_RESPONSIBILITY, Alignment, Parameters, State
from srcframe._mixture.warp_search import CoarseSearch
from srcframe._prepare.data import COARSE_POINTS, Data

_MOST_HELD_ITERATIONS = 3
_LEAST_SCALE = 1e-5


def one_cluster(likelihood: Likelihood) -> State:
    """A single cluster, whose template is a mean of the curves as they lie, or at their stages."""
    return from_warps(likelihood, np.ones((len(likelihood.data), 1)), staged_warps(likelihood))


def staged_warps(likelihood: Likelihood) -> Floats | None:
    """The warps (N, m) that shift each curve to its stage, if the data have stages."""
    model, stages = likelihood.model, likelihood.data.stages
    if stages is None or not model.m:
        return None
    grid = model.domain.grid(COARSE_POINTS)
    moves = model.linearise(np.zeros((1, model.m)), grid, np.array([0, len(grid)]))[1]
    steps = np.outer(stages, np.linalg.lstsq(moves, np.ones(len(grid)))[0])
    return model.advance(np.zeros_like(steps), steps)


def from_warps(
    likelihood: Likelihood, members: Floats, warps: Floats | None, earlier: Parameters | None = None
) -> State:
    """Clusters whose templates are the means of their `members` (N, K) under `warps` (N, m).

    With no warps given, the curves are taken as they lie. An `earlier` fit of these clusters under
    another warp gives the first variances.
    """
    model, data, n_clusters = likelihood.model, likelihood.data, members.shape[1]
    parts = (component.initial(likelihood) for component in COMPONENTS)
    blank = Parameters({name: array for part in parts for name, array in part.items()})
    blank = select_clusters(likelihood, blank, np.zeros(n_clusters, dtype=np.int64), members)
    if earlier is not None:
        kept = [*RESIDUAL_COVARIANCE.axes, *GAIN_AND_OFFSET.axes, "penalties"]
        blank = blank.replace(**{name: earlier.arrays[name] for name in kept})
    covariances, m = blank.warp_covariances, model.n_warp_parameters
    if warps is None:
        warps = np.zeros((len(data), model.m))
        if model.domain.n_phases:  # the mean of freely shifted curves is flat
            members = _typical_members(data, members * data.counts.any(axis=1, keepdims=True))
    elif m:
        covariances[:, :m, :m] = _covariance_of(model, warps[:, :m])
    given = Alignment.starting_at(
        np.repeat(warps[:, None], n_clusters, axis=1), likelihood.n_scores(blank)
    )
    # The first templates take the warps as known.
    known = blank.without_tail().replace(warp_covariances=1e-12 * covariances)
    everyone = State(known, given, members, -np.inf, -np.inf)
    templates = m_step(likelihood, everyone, [TEMPLATES]).templates
    parameters = blank.replace(templates=templates)
    alignment = update_warp_modes(likelihood, parameters, given, 3)
    if len(parameters.outlier_fraction):
        parameters = _with_enough_noise(
            likelihood, replace(everyone, parameters=parameters, alignment=alignment)
        )
        alignment = update_warp_modes(likelihood, parameters, alignment, 1)
    alignment = global_warp_search(likelihood, parameters, alignment)
    state = compute_responsibilities(likelihood, parameters, alignment)
    if likelihood.model.domain.n_phases and not likelihood.model.domain.is_cyclic:
        # The first template lies wherever that one curve did.
        state = centred(likelihood, state)
        state = compute_responsibilities(likelihood, state.parameters, state.alignment)
    return state


def _covariance_of(model: Model, warps: Floats) -> Floats:
    """A covariance of the warp's own form that suits these warps, and leaves all room to move."""
    form = form_of(model.warp)
    scale = max(float(np.mean(warps @ np.linalg.inv(form.shape) * warps)), _LEAST_SCALE)
    scatter = warps.T @ warps / len(warps) + 0.1 * scale * form.shape
    # One M-step can shrink a variance only tenfold, so it starts from the least that is allowed.
    return form.m_step(0.1 * scale * form.shape[None], scatter[None], 0 * scatter[None])[0]


def _with_enough_noise(likelihood: Likelihood, state: State) -> Parameters:
    """Raise V to fit the median subject. With everyone in the heavy tail, EM would not."""
    data, parameters = likelihood.data, state.parameters
    squares = squared_mahalanobis(likelihood, state)[data.seen]
    rise = max(np.median(squares / data.counts[data.seen].sum(axis=1)), 1.0)
    return parameters.replace(log_noise_sds=parameters.log_noise_sds + np.log(rise) / 2)


def _typical_members(data: Data, responsibilities: Floats) -> Floats:
    """Weights (N, K) that pick for each cluster one long curve of middling size."""
    counts, sizes = data.counts.sum(axis=1), data.coarse_curves.var(axis=2).sum(axis=1)
    weights = np.zeros_like(responsibilities)
    for k, column in enumerate(responsibilities.T):
        members = np.flatnonzero(column >= column.max() / 2)
        long = members[counts[members] >= np.median(counts[members])]
        weights[long[np.argsort(sizes[long], kind="stable")[len(long) // 2]], k] = 1.0
    return weights


def _aligned_to_members(likelihood: Likelihood, state: State) -> State:
    """Make each template from one typical member, and register the other members to it afresh.

    With free phases the members may lie at several places, and their mean would be none of them.
    """
    typical = _typical_members(likelihood.data, state.responsibilities)
    parameters = m_step(likelihood, replace(state, responsibilities=typical), [TEMPLATES])
    guesses, _ = CoarseSearch(likelihood.model, parameters).best_warps(likelihood.data)
    fresh = Alignment.starting_at(guesses, likelihood.n_scores(parameters))
    active = state.responsibilities > LEAST_RESPONSIBILITY
    alignment = update_warp_modes(likelihood, parameters, fresh, 3, active)
    return replace(state, parameters=parameters, alignment=alignment)


def from_responsibilities(
    likelihood: Likelihood, state: State, parents: Ints, responsibilities: Floats
) -> State:
    """Iterate once from new memberships, in which cluster k begins as a copy of `parents[k]`."""
    parameters = select_clusters(likelihood, state.parameters, parents, responsibilities)
    fresh = State(parameters, state.alignment.columns(parents), responsibilities, -np.inf, -np.inf)
    if likelihood.model.domain.n_phases and state.n_clusters == 1:
        fresh = _aligned_to_members(likelihood, fresh)
    fresh = centred(likelihood, fresh)
    # A small group lies in the tail of its parent, and would get no weight in its own cluster. So
    # the tail is off, and the memberships are held while a cluster would lose nearly all.
    fraction, members = parameters.outlier_fraction, responsibilities > 0.5
    fresh = replace(fresh, parameters=fresh.parameters.without_tail())
    for _ in range(_MOST_HELD_ITERATIONS):
        parameters = m_step(likelihood, fresh)
        reached = full_e_step(
            likelihood, parameters.replace(outlier_fraction=fraction), fresh.alignment
        )
        kept = np.sum(reached.responsibilities * members, axis=0)
        if not len(fraction) or np.all(kept >= members.sum(axis=0) / 4):
            break
        fresh = centred(
            likelihood, replace(fresh, parameters=parameters, alignment=reached.alignment)
        )
    return reached


def repair_empty_clusters(likelihood: Likelihood, state: State) -> State | None:
    """Give each empty cluster the worse-fitting half of the largest; None if none is empty."""
    responsibilities, labels = state.responsibilities.copy(), state.labels
    parents = np.arange(state.n_clusters)
    empty = np.flatnonzero(responsibilities[likelihood.data.first_curves].sum(axis=0) < 0.5)
    if not len(empty) or likelihood.data.is_all_held:
        return None
    data = likelihood.data
    points = np.maximum(data.sum_by_subject(1.0 * data.counts.sum(axis=1)), 1)
    fit = data.sum_by_subject(state.alignment.log_density).max(axis=1) / points
    for k in empty:
        donor = np.bincount(labels[data.first_curves]).argmax()
        members = np.flatnonzero(labels[data.first_curves] == donor)
        worst = members[np.argsort(fit[members], kind="stable")[: len(members) // 2]]
        moved = np.isin(data.subject_of, worst)
        labels[moved], parents[k] = k, parents[donor]
        responsibilities[moved] = np.arange(len(parents)) == k
    return from_responsibilities(likelihood, state, parents, responsibilities)
