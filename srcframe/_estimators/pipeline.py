"""The forward pass of a fit, from the user's arguments to a frozen `Fit`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._em.m_step import information_and_count
from srcframe._fitting.models import likelihood_of
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._parallel.workers import Progress, collect, cores, share_out
from srcframe._prepare.knowledge import Knowledge
from srcframe._prepare.prepare import prepare
from srcframe._selection.auto import differences, for_final_fit, resolve_auto, with_search_choices
from srcframe._selection.choice import Choice, choose, search_options
from srcframe._selection.criterion import selection_row, start_rows
from srcframe._selection.fit import Fit, Row
from srcframe._selection.routes import Outcome, fit_clusters
from srcframe._selection.stability import Stability, refit, resamples, stability
from srcframe._settings.messages import validate
from srcframe._settings.settings import Settings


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

    asked, searched = settings, resolve_auto(settings.for_search(), data)
    likelihood = likelihood_of(searched, data)
    log_scales = np.log(transform.standardiser.scales)
    choice = choose(likelihood, searched, log_scales, progress)
    count, searched = choice.best.state.n_clusters, with_search_choices(searched, choice)
    variation = searched.for_count(count).variation
    likelihood = replace(likelihood, model=replace(likelihood.model, variation=variation))

    outcome = fit_clusters(
        for_final_fit(asked.for_count(count), searched, data), likelihood, choice
    )
    settings, fitted, state, _ = outcome.fitted
    progress("Fitting", *[len(choice.results)] * 2)
    information, n_parameters = information_and_count(fitted, state)
    selection = _with_final_fit(choice, outcome, n_parameters, log_scales)
    chosen = differences(asked.for_count(count).model_dump(), settings.model_dump())
    return Fit(
        settings=settings,
        chosen={key: value for key, value in chosen.items() if not key.startswith("search")},
        transform=transform,
        sample=sample,
        model=fitted.model,
        state=state,
        information=information,
        other_memberships=choice.other_memberships(likelihood),
        evidence=choice.evidence,
        mixture=outcome.mixture,
        landmarks=outcome.landmarks,
        view_memberships=outcome.view_memberships,
        classes=classes,
        cross_validated=outcome.cross_validated,
        selection=selection,
        starts=[row for result in choice.results for row in start_rows(result, data, log_scales)],
        stability=_resample(likelihood, searched, state, progress),
    )


def _with_final_fit(
    choice: Choice, outcome: Outcome, n_parameters: float, log_scales: Floats
) -> list[Row]:
    """The selection table. Rivals keep the search's figures, since only those compare."""
    (settings, likelihood, state, converged), rows = outcome.fitted, choice.selection
    if len(rows) == 1:
        final = replace(choice.best, state=state, n_parameters=n_parameters)
        row = selection_row(settings.criterion, likelihood.data, final, log_scales)
        return [row | {"converged": row["converged"] and converged, "selected": True}]
    return [
        row | {"converged": False} if row["selected"] and not converged else row for row in rows
    ]


def _resample(
    likelihood: Likelihood, settings: Settings, state: State, progress: Progress
) -> Stability | None:
    """Measure the partition's stability, if the settings ask for resamples."""
    if not (count := settings.n_resamples):
        return None
    data = likelihood.data
    chosen = list(map(data.curves_of, resamples(data.seen_subjects, count, settings.random_state)))
    progress("Resampling", 0, count)
    views = settings.listed_views
    tasks = [(search_options(settings), views, state.n_clusters, subjects) for subjects in chosen]
    found = share_out(refit, likelihood, tasks, settings.n_jobs)
    labels = collect(found, "Resampling", count, progress)
    return stability(state.labels, state.n_clusters, chosen, labels)
