"""The forward pass of a fit, from the user's arguments to a frozen `Fit`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._fitting.models import likelihood_of
from srcframe._fitting.partition import fit_partition
from srcframe._mixture.parameters import State
from srcframe._parallel.workers import Progress, collect, cores, share_out
from srcframe._prepare.data import Data
from srcframe._prepare.knowledge import Knowledge
from srcframe._prepare.prepare import prepare
from srcframe._search.search import result_of
from srcframe._selection.auto import differences, for_final_fit, resolve_auto, with_search_choices
from srcframe._selection.choice import Choice, choose, only_choice, search_options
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
    """Validate, prepare, search for the clusters, fit them, and freeze the result."""
    settings = validate(arguments)

    prepared = prepare(settings, curves, covariates, neighbours)
    (asked, sample, classes), transform = knowledge.added_to(prepared), prepared.transform
    data = replace(sample.data, threads=cores(asked.n_jobs))
    log_scales = np.log(transform.standardiser.scales)
    progress("Fitting", 0, len(asked.cluster_counts()))

    find = _one_cluster if asked.cluster_counts() == [1] else _clusters
    choice, outcome = find(asked, data, log_scales, progress)
    (settings, likelihood, run), state = outcome.fitted, outcome.fitted.run.state
    progress("Fitting", len(choice.results), len(choice.results))

    final = result_of(likelihood, run)
    row = selection_row(settings.criterion, data, final, log_scales)
    chosen = differences(asked.for_count(state.n_clusters).model_dump(), settings.model_dump())
    return Fit(
        settings=settings,
        chosen={key: value for key, value in chosen.items() if not key.startswith("search")},
        transform=transform,
        sample=sample,
        model=likelihood.model,
        state=state,
        information=final.information,
        other_memberships=choice.other_memberships(likelihood),
        evidence=choice.evidence,
        mixture=outcome.mixture,
        landmarks=outcome.landmarks,
        view_memberships=outcome.view_memberships,
        classes=classes,
        cross_validated=outcome.cross_validated,
        selection=_with_final_fit(choice.selection, row),
        starts=[row for result in choice.results for row in start_rows(result, data, log_scales)],
        stability=_resample(settings.for_search(), data, state, progress),
    )


def _clusters(
    asked: Settings, data: Data, log_scales: Floats, progress: Progress
) -> tuple[Choice, Outcome]:
    searched = resolve_auto(asked.for_search(), data)
    choice = choose(likelihood_of(searched, data), searched, log_scales, progress)
    count, searched = choice.best.state.n_clusters, with_search_choices(searched, choice)
    settings = for_final_fit(asked.for_count(count), searched, data)
    return choice, fit_clusters(settings, likelihood_of(searched.for_count(count), data), choice)


def _one_cluster(
    asked: Settings, data: Data, log_scales: Floats, progress: Progress
) -> tuple[Choice, Outcome]:
    """The fit of one cluster, which needs no search."""
    searched = resolve_auto(asked.for_search(), data).model_copy(update={"views": "none"})
    settings = for_final_fit(asked.for_count(1), searched, data)
    fitted = fit_partition(settings, data, np.zeros(len(data), dtype=np.int64), 1)
    result = result_of(fitted.likelihood, fitted.run)
    return only_choice(settings, data, result, log_scales), Outcome(fitted)


def _with_final_fit(rows: list[Row], final: Row) -> list[Row]:
    """The selection table. Where there are rivals it keeps the search's figures, which compare."""
    (best,) = (row for row in rows if row["selected"])
    changes = {"converged": best["converged"] and final["converged"], "selected": True}
    selected = (final if len(rows) == 1 else best) | changes
    return [selected if row is best else row for row in rows]


def _resample(settings: Settings, data: Data, state: State, progress: Progress) -> Stability | None:
    """Measure the partition's stability, if the settings ask for resamples."""
    if not (count := settings.n_resamples):
        return None
    settings = settings.for_count(state.n_clusters)
    chosen = list(map(data.curves_of, resamples(data.seen_subjects, count, settings.random_state)))
    progress("Resampling", 0, count)
    views = settings.listed_views
    tasks = [(search_options(settings), views, state.n_clusters, subjects) for subjects in chosen]
    found = share_out(refit, likelihood_of(settings, data), tasks, settings.n_jobs)
    labels = collect(found, "Resampling", count, progress)
    return stability(state.labels, state.n_clusters, chosen, labels)
