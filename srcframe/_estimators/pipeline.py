"""The forward pass of a fit, from the user's arguments to a frozen `Fit`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from srcframe._data.curves import Curves
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._parallel.workers import Progress, collect, cores, share_out
from srcframe._prepare.knowledge import Knowledge
from srcframe._prepare.prepare import prepare
from srcframe._selection.auto import differences, resolve_auto, with_search_choices
from srcframe._selection.choice import choose, search_options
from srcframe._selection.criterion import start_rows
from srcframe._selection.fit import Fit
from srcframe._selection.pilots import build_model
from srcframe._selection.stability import Stability, refit, resamples, stability
from srcframe._settings.messages import validate
from srcframe._settings.settings import Settings
from srcframe._views.classifier import fit_classifier
from srcframe._views.consensus import Consensus
from srcframe._views.refit import fit_to_views, posterior_from


def fit_pipeline(
    arguments: Mapping[str, Any],
    curves: Curves,
    covariates: Any,
    neighbours: Any,
    knowledge: Knowledge,
    progress: Progress,
) -> Fit:
    """Validate, prepare, resolve automatic options, search, select, consult the views, freeze."""
    settings = validate(arguments)

    prepared = prepare(settings, curves, covariates, neighbours)
    (settings, sample, classes), transform = knowledge.added_to(prepared), prepared.transform
    data = replace(sample.data, threads=cores(settings.n_jobs))
    progress("Fitting", 0, len(settings.cluster_counts()))

    asked, settings = settings, resolve_auto(settings, data)
    likelihood = Likelihood(build_model(settings, data), data, settings.tol)

    log_scales = np.log(transform.standardiser.scales)
    choice = choose(likelihood, settings, log_scales, progress)
    state, information, selection = choice.best.state, choice.best.information, choice.selection
    probabilities, landmarks, cross_validated = None, None, None

    if data.is_all_held and state.n_clusters > 1:
        views = choice.consensus or Consensus(
            [], likelihood, settings.random_state, state.n_clusters
        )
        landmarks, support = fit_classifier(views, state)
        cross_validated = posterior_from(likelihood, state.parameters, support / landmarks.shares)
    elif choice.consensus:
        run, information, landmarks, probabilities = fit_to_views(
            likelihood, state, choice.consensus.landmarks(state), settings.max_iter
        )
        state, unsettled = run.state, {} if run.converged else {"converged": False}
        selection = [row | unsettled if row["selected"] else row for row in selection]

    final = with_search_choices(settings, choice)
    selected = final.for_count(state.n_clusters)
    return Fit(
        settings=final,
        chosen=differences(asked.for_count(state.n_clusters).model_dump(), selected.model_dump()),
        transform=transform,
        sample=sample,
        model=replace(likelihood.model, variation=selected.variation),
        state=state,
        information=information,
        other_memberships=choice.other_memberships(likelihood),
        evidence=choice.evidence,
        landmarks=landmarks,
        view_memberships=probabilities,
        classes=classes,
        cross_validated=cross_validated,
        selection=selection,
        starts=[row for result in choice.results for row in start_rows(result, data, log_scales)],
        stability=_resample(likelihood, selected, state, progress),
    )


def _resample(
    likelihood: Likelihood, settings: Settings, state: State, progress: Progress
) -> Stability | None:
    """Measure the partition's stability, if the settings ask for resamples."""
    if not (count := settings.n_resamples):
        return None
    data = likelihood.data
    likelihood = replace(likelihood, model=replace(likelihood.model, variation=settings.variation))
    chosen = list(map(data.curves_of, resamples(data.seen_subjects, count, settings.random_state)))
    progress("Resampling", 0, count)
    views = settings.listed_views
    tasks = [(search_options(settings), views, state.n_clusters, subjects) for subjects in chosen]
    found = share_out(refit, likelihood, tasks, settings.n_jobs)
    labels = collect(found, "Resampling", count, progress)
    return stability(state.labels, state.n_clusters, chosen, labels)
