"""The one function that fits templates, warps and variances to a partition."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.components import MIXING_WEIGHTS
from srcframe._em.e_step import (
    cold_e_step,
    compute_responsibilities,
    e_step,
    full_e_step,
    update_warp_modes,
)
from srcframe._em.loop import EMRun, on_all_points, roughly, run_em
from srcframe._fitting.elastic import elastic_paths
from srcframe._fitting.knots import enough_knots
from srcframe._fitting.mean_templates import with_mean_templates
from srcframe._fitting.models import likelihood_of, with_knots, with_variation
from srcframe._fitting.projection import nearest_warps
from srcframe._fitting.trials import Trials
from srcframe._mixture.binning import binned
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, State
from srcframe._prepare.data import Data
from srcframe._search.extensions import extend
from srcframe._settings.settings import Settings

# The trials use about this many points, and at least so many members of each cluster.
_SAMPLE_POINTS = 8000
_SAMPLE_MEMBERS = 12


class PartitionFit(NamedTuple):
    settings: Settings
    """With the knots, the warp, the modes and the spread as they were chosen."""
    likelihood: Likelihood
    """Of the data as they were given."""
    state: State
    """Every curve is registered to every cluster, and is wholly in its own."""
    converged: bool


def fit_partition(settings: Settings, data: Data, labels: Ints, n_clusters: int) -> PartitionFit:
    """Fit the model with each curve held in the cluster of its label."""
    held, members = replace(data, held=labels), np.eye(n_clusters)[labels]
    groups = labels * (not settings.template.shared)
    paths = elastic_paths(held, groups)
    if settings.template.knots == "auto":
        settings = with_knots(settings, enough_knots(held, groups, paths))

    rows = _sample(held, labels, settings.random_state)
    trial = Trials(settings, held.take(rows), members[rows], paths[rows]).best()
    settings = settings.model_copy(update={"warp": trial.likelihood.model.warp})
    likelihood = likelihood_of(settings, held)
    likelihood = replace(likelihood, tol=roughly(likelihood).tol * trial.dispersion, is_rough=True)
    coarse = binned(likelihood)
    start = _on_everyone(coarse, trial.state, rows, paths, members)
    run = run_em(coarse, EMRun("partition", start), settings.max_iter)
    state = _extended(coarse, run.state, settings.max_iter)
    if coarse is not likelihood:
        state = on_all_points(likelihood, EMRun("bins", state)).state

    free = likelihood.with_none_held()
    alignment = full_e_step(free, state.parameters, state.alignment).alignment
    state = with_mean_templates(likelihood, replace(state, alignment=alignment))
    alignment = update_warp_modes(free, state.parameters, state.alignment, 0)
    state = compute_responsibilities(likelihood, state.parameters, alignment)

    modes, spreads = state.parameters.modes, state.parameters.log_spreads
    spread = spreads.size > 0 if n_clusters > 1 else settings.variation.spread is True
    settings = with_variation(settings, modes=modes.shape[1], spread=spread)
    return PartitionFit(settings, likelihood_of(settings, data), state, run.converged)


def _sample(data: Data, labels: Ints, seed: int) -> Ints:
    """The curves of some subjects of every cluster."""
    clusters = [data.seen[labels[data.seen] == k] for k in np.unique(labels[data.seen])]
    size = max(_SAMPLE_POINTS * len(data.seen) // len(data.times) // len(clusters), _SAMPLE_MEMBERS)
    return np.sort(np.hstack([rows[data.take(rows).some(size, seed)] for rows in clusters]))


def _on_everyone(
    likelihood: Likelihood, few: State, rows: Ints, paths: Floats, members: Floats
) -> State:
    """Register all curves to the sample's templates, from their paths and by a global search."""
    model, data = likelihood.model, likelihood.data
    parameters = few.parameters.replace(**MIXING_WEIGHTS.fit(likelihood, members, None))
    warps = np.repeat(nearest_warps(model, data, paths)[:, None], few.n_clusters, axis=1)
    warps[rows] = few.alignment.warps
    start = Alignment.starting_at(warps, likelihood.n_scores(parameters))
    start.scores[rows] = few.alignment.scores
    start = update_warp_modes(likelihood, parameters, start, 3)
    if len(rows) < len(data.seen):
        searched = cold_e_step(likelihood, parameters).alignment
        start = start.merged(searched, searched.log_density > start.log_density)
    return compute_responsibilities(likelihood, parameters, start)


def _extended(likelihood: Likelihood, state: State, max_iter: int) -> State:
    """Add any spreads and modes. The warps are held meanwhile, or a mode would take up timing."""
    held = replace(state.alignment, step_size=np.zeros_like(state.alignment.step_size))
    if not (runs := extend(likelihood, replace(state, alignment=held), max_iter)):
        return state
    state = runs[-1].state
    return e_step(likelihood, state.parameters, state.alignment.with_full_steps())
