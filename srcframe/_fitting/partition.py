"""The one function that fits templates, warps and variances to a partition."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Ints
from srcframe._em.components import MIXING_WEIGHTS
from srcframe._em.e_step import (
    compute_responsibilities,
    e_step,
    full_e_step,
    update_warp_modes,
)
from srcframe._em.loop import EMRun, on_all_points, run_em
from srcframe._fitting.elastic import elastic_paths, paths_to_templates
from srcframe._fitting.knots import enough_knots
from srcframe._fitting.mean_templates import with_mean_templates
from srcframe._fitting.models import likelihood_of, with_knots, with_variation
from srcframe._fitting.projection import nearest_warps
from srcframe._fitting.trials import Trials
from srcframe._mixture.binning import binned
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, State
from srcframe._mixture.warp_search import CoarseSearch
from srcframe._prepare.data import FINE_POINTS, Data
from srcframe._search.extensions import extend
from srcframe._settings.settings import Settings

# The trials use about this many points, and at least so many members of each cluster.
_SAMPLE_POINTS = 8000
_SAMPLE_MEMBERS = 12
# The warps soon give back the shape that they took from a mode. It takes up timing only slowly.
_ITERATIONS_WITH_MODES = 4


class PartitionFit(NamedTuple):
    settings: Settings
    """With the knots, the warp, the modes and the spread as they were chosen."""
    likelihood: Likelihood
    """Of the data as they were given."""
    run: EMRun
    """In its state every curve is registered to every cluster, and is wholly in its own."""

    def with_state(self, state: State) -> "PartitionFit":
        return self._replace(run=replace(self.run, state=state))


def fit_partition(settings: Settings, data: Data, labels: Ints, n_clusters: int) -> PartitionFit:
    """Fit the model with each curve held in the cluster of its label."""
    held, groups = replace(data, held=labels), labels * (not settings.template.shared)
    paths = elastic_paths(held, groups)
    if settings.template.knots == "auto":
        settings = with_knots(settings, enough_knots(held, groups, paths))

    rows = _sample(held, labels, settings.random_state)
    trial = Trials(settings, held.take(rows), labels[rows], n_clusters, paths[rows]).best()
    settings = settings.model_copy(update={"warp": trial.likelihood.model.warp})
    likelihood = likelihood_of(settings, held)
    likelihood = replace(likelihood, tol=settings.tol * trial.dispersion, is_rough=True)
    coarse = binned(likelihood)
    start = _on_everyone(coarse, trial.state, rows, labels)
    run = run_em(
        coarse, EMRun("partition" if n_clusters > 1 else "one cluster", start), settings.max_iter
    )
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
    return PartitionFit(settings, likelihood_of(settings, data), replace(run, state=state))


def _sample(data: Data, labels: Ints, seed: int) -> Ints:
    """The curves of some subjects of every cluster."""
    clusters = [data.seen[labels[data.seen] == k] for k in np.unique(labels[data.seen])]
    size = max(_SAMPLE_POINTS * len(data.seen) // len(data.times) // len(clusters), _SAMPLE_MEMBERS)
    return np.sort(np.hstack([rows[data.take(rows).some(size, seed)] for rows in clusters]))


def _on_everyone(likelihood: Likelihood, few: State, rows: Ints, labels: Ints) -> State:
    """Register all curves to the sample's templates, by their elastic paths and by a search."""
    model, data, n_clusters = likelihood.model, likelihood.data, few.n_clusters
    weights = MIXING_WEIGHTS.fit(likelihood, np.eye(n_clusters)[labels], None)
    parameters = few.parameters.replace(**weights)
    searched, _ = CoarseSearch(model, parameters).best_warps(data)
    searched[rows] = few.alignment.warps
    templates = model.basis.evaluate(parameters.templates, model.domain.grid(FINE_POINTS))
    paths = paths_to_templates(data, templates.transpose(1, 2, 0), model.template_of(labels))
    elastic = np.repeat(nearest_warps(model, data, paths, labels)[:, None], n_clusters, axis=1)
    starts = (
        Alignment.starting_at(w, likelihood.n_scores(parameters)) for w in (searched, elastic)
    )
    first, second = (update_warp_modes(likelihood, parameters, start, 3) for start in starts)
    best = first.merged(second, second.log_density > first.log_density)
    return compute_responsibilities(likelihood, parameters, best)


def _extended(likelihood: Likelihood, state: State, max_iter: int) -> State:
    """Add any spreads and modes. The warps are held meanwhile, or a mode would take up timing."""
    held = state.alignment.with_warps_held()
    if not (runs := extend(likelihood, replace(state, alignment=held), max_iter)):
        return state
    state = runs[-1].state
    freed = e_step(likelihood, state.parameters, state.alignment.with_full_steps())
    return run_em(likelihood, EMRun("freed", freed), min(_ITERATIONS_WITH_MODES, max_iter)).state
