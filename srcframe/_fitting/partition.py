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
from srcframe._em.estimate import Estimate
from srcframe._em.initialisation import staged_warps
from srcframe._em.loop import EMRun, settle
from srcframe._fitting.elastic import elastic_paths, paths_to_templates
from srcframe._fitting.knots import enough_knots
from srcframe._fitting.mean_templates import with_mean_templates
from srcframe._fitting.models import likelihood_of, with_extensions_of, with_knots
from srcframe._fitting.projection import nearest_warps
from srcframe._fitting.size_effects import has_own_sizes, with_size_effects
from srcframe._fitting.trials import Trials
from srcframe._mixture.binning import binned
from srcframe._mixture.guesses import guessed_warps
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Alignment, State
from srcframe._mixture.quadrature import needs_quadrature
from srcframe._prepare.data import FINE_POINTS, Data
from srcframe._rules import SAMPLE_POINTS, SHORT_RUN
from srcframe._search.extensions import completed, wants_subject_level
from srcframe._settings.settings import Settings

_SAMPLE_MEMBERS = 12


class PartitionFit(NamedTuple):
    settings: Settings
    """With the knots, the warp, the modes and the spread as they were chosen."""
    estimate: Estimate
    """In its state every curve is registered to every cluster, and is wholly in its own."""


def fit_partition(settings: Settings, data: Data, labels: Ints, n_clusters: int) -> PartitionFit:
    """Fit the model with each curve held in the cluster of its label. One labelled −1 is free.

    The knots, the start and the warp are chosen on labelled curves. EM then runs on all, and last
    each template is moved to the mean of its aligned members.

    Until the warps have settled, trials are single curves that share their subject's weight.
    """
    whole = replace(data, held=labels)
    held = whole.with_subjects_balanced()
    groups = np.where(labels < 0, n_clusters, labels * (not settings.template.shared))
    paths, known = elastic_paths(held, groups), np.flatnonzero(labels >= 0)
    if settings.template.knots == "auto":
        knots = enough_knots(held.take(known), groups[known], paths[known])
        settings = with_knots(settings, knots)

    def trials_on(rows: Ints) -> Trials:
        return Trials(settings, _unadjusted(held.take(rows)), labels[rows], n_clusters, paths[rows])

    # The start does not depend on how the warp was chosen, so that `settings_` repeats the fit.
    rows, fewer = (_sample(held, labels, settings.random_state, share) for share in (1, 0.5))
    settings = settings.model_copy(update={"warp": trials_on(fewer).best_warp()})
    trial = trials_on(rows).from_both_starts(settings.warp, SHORT_RUN)
    likelihood = likelihood_of(settings, whole)
    likelihood = replace(likelihood, holds_size_effects=has_own_sizes(likelihood))
    coarse = single = binned(likelihood)
    if wants_subject_level(likelihood):
        single = replace(coarse, data=coarse.data.with_subjects_balanced())
    start = _on_everyone(single, trial.state, rows, labels)
    if is_integrated := needs_quadrature(likelihood.model, data):
        likelihood = coarse = single = likelihood.with_quadrature(True)
        start = e_step(likelihood, start.parameters, start.alignment.with_full_steps())
    runs = [EMRun("partition" if n_clusters > 1 else "one cluster", start)]
    if likelihood.holds_size_effects:
        settle(replace(single, data=_unadjusted(single.data)), runs[0], settings.max_iter)
        runs.append(EMRun("effects on size", with_size_effects(single, runs[0].state)))
    settle(single, runs[-1], settings.max_iter)
    runs += completed(
        likelihood, coarse, runs[-1], settings.max_iter, holds_warps=not is_integrated
    )
    for run in runs[:-1]:
        run.stop = "continued"

    free, state = likelihood.with_none_held(), runs[-1].state
    alignment = full_e_step(free, state.parameters, state.alignment).alignment
    state = replace(state, alignment=alignment)
    if not is_integrated:  # a mean at the modes would bring back their bias
        state = with_mean_templates(likelihood, state)
    alignment = update_warp_modes(free, state.parameters, state.alignment, 0)
    state = compute_responsibilities(likelihood, state.parameters, alignment)

    settings = with_extensions_of(settings, [state])
    final = likelihood_of(settings, data).with_quadrature(is_integrated)
    return PartitionFit(settings, Estimate(final, state, runs))


def _unadjusted(data: Data) -> Data:
    """The data with every covariate at its mean. A free effect on timing could imitate size."""
    return replace(data, curve_terms=0 * data.terms) if data.terms.size else data


def _sample(data: Data, labels: Ints, seed: int, share: float) -> Ints:
    """The curves of some subjects of every cluster: this share of the usual sample."""
    known = data.seen[labels[data.seen] >= 0]
    clusters = [known[labels[known] == k] for k in np.unique(labels[known])]
    size = max(SAMPLE_POINTS * len(data.seen) // len(data.times) // len(clusters), _SAMPLE_MEMBERS)
    return np.sort(
        np.hstack([rows[data.take(rows).some(int(share * size), seed)] for rows in clusters])
    )


def _on_everyone(likelihood: Likelihood, few: State, rows: Ints, labels: Ints) -> State:
    """Register all curves to the sample's templates, by their paths or stages and by a search."""
    model, data, n_clusters = likelihood.model, likelihood.data, few.n_clusters
    allowed, labels = data.allowed(n_clusters), np.maximum(labels, 0)
    weights = MIXING_WEIGHTS.fit(likelihood, allowed / allowed.sum(axis=1, keepdims=True), None)
    parameters = few.parameters.replace(**weights)
    searched, _ = guessed_warps(likelihood, parameters)
    searched[rows] = few.alignment.warps
    if (warps := staged_warps(likelihood)) is None:
        templates = model.basis.evaluate(parameters.templates, model.domain.grid(FINE_POINTS))
        paths = paths_to_templates(data, templates.transpose(1, 2, 0), model.template_of(labels))
        warps = nearest_warps(model, data, paths, labels)
    guesses = searched, np.repeat(warps[:, None], n_clusters, axis=1)
    starts = (Alignment.starting_at(w, likelihood.n_scores(parameters)) for w in guesses)
    first, second = (update_warp_modes(likelihood, parameters, start, 3) for start in starts)
    best = first.merged(second, second.log_density > first.log_density)
    return compute_responsibilities(likelihood, parameters, best)
