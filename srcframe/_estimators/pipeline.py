"""The forward pass of a fit, from the user's arguments to a frozen `Fit`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from srcframe._data.curves import Curves
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._parallel.workers import cores, share_out
from srcframe._prepare.prepare import prepare
from srcframe._search.search import SearchOptions, SearchResult, search
from srcframe._selection.auto import differences, resolve_auto, with_search_choices
from srcframe._selection.criterion import select, start_rows
from srcframe._selection.fit import Fit
from srcframe._selection.pilots import build_model
from srcframe._selection.stability import Stability, refit, resamples, stability
from srcframe._settings.messages import validate
from srcframe._settings.settings import Settings

Progress = Callable[[str, int, int], None]
T = TypeVar("T")


def fit_pipeline(
    arguments: Mapping[str, Any],
    curves: Curves,
    covariates: Any,
    neighbours: Any,
    progress: Progress,
) -> Fit:
    """Validate, prepare, resolve automatic options, search for each K, select, and freeze."""
    settings = validate(arguments)

    settings, transform, sample = prepare(settings, curves, covariates, neighbours)
    data = replace(sample.data, threads=cores(settings.n_jobs))
    progress("Fitting", 0, len(settings.cluster_counts()))

    asked, settings = settings, resolve_auto(settings, data)
    likelihood = Likelihood(build_model(settings, data), data, settings.tol)

    results = _search_each_count(likelihood, settings, progress)

    log_scales = np.log(transform.standardiser.scales)
    best, selection = select(settings.criterion, results, data, log_scales)

    final = with_search_choices(settings, [result.state for result in results])
    return Fit(
        settings=final,
        chosen=differences(asked.model_dump(), final.model_dump()),
        transform=transform,
        sample=sample,
        model=replace(likelihood.model, variation=final.variation),
        state=best.state,
        information=best.information,
        selection=selection,
        starts=[row for result in results for row in start_rows(result, data, log_scales)],
        stability=_resample(likelihood, settings, best.state, progress),
    )


def _search_options(settings: Settings) -> SearchOptions:
    return SearchOptions(settings.n_starts, settings.max_iter, settings.init, settings.random_state)


def _search_each_count(
    likelihood: Likelihood, settings: Settings, progress: Progress
) -> list[SearchResult]:
    tasks = [(_search_options(settings), count) for count in settings.cluster_counts()]
    found = share_out(search, likelihood, tasks, settings.n_jobs)
    return _collect(found, "Fitting", len(tasks), progress)


def _resample(
    likelihood: Likelihood, settings: Settings, state: State, progress: Progress
) -> Stability | None:
    """Measure the partition's stability, if the settings ask for resamples."""
    if not (count := settings.n_resamples):
        return None
    data = likelihood.data
    chosen = list(map(data.curves_of, resamples(data.seen_subjects, count, settings.random_state)))
    progress("Resampling", 0, count)
    tasks = [(_search_options(settings), state.n_clusters, subjects) for subjects in chosen]
    found = share_out(refit, likelihood, tasks, settings.n_jobs)
    labels = _collect(found, "Resampling", count, progress)
    return stability(state.labels, state.n_clusters, chosen, labels)


def _collect(results: Iterable[T], stage: str, total: int, progress: Progress) -> list[T]:
    """List the results, and report progress after each."""
    collected = []
    for result in results:
        collected.append(result)
        progress(stage, len(collected), total)
    return collected
