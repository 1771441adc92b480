"""The partitions that the likelihood's search proposes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from srcframe._arrays import Ints
from srcframe._em.estimate import Estimate
from srcframe._fitting.models import likelihood_of, with_variation
from srcframe._fitting.partition import fit_partition
from srcframe._parallel.workers import Progress, collect, share_out
from srcframe._search.search import Pooled, search
from srcframe._selection import count
from srcframe._selection.auto import Pilots
from srcframe._selection.criterion import best_count, score_of, selection_row
from srcframe._selection.proposal import Partition, Problem, Proposal
from srcframe._selection.residuals import is_adequate
from srcframe._selection.separation import Pair, distinct_subjects, separation_by_model
from srcframe._settings.settings import DEFAULTS, NO_VARIATION, Template
from srcframe.seams import Warp
from srcframe.seams._guard import call
from srcframe.seams._registry import resolve


def propose_by_search(
    problem: Problem, pilots: Pilots, progress: Progress, reason: str, least: int | None = None
) -> Proposal:
    """Search for each number of clusters. The views have shown the `least` number, if any."""
    settings, counts = pilots.for_search, count.candidates(problem)
    problem = problem._replace(settings=settings)
    if settings.n_clusters == "auto":
        partitions, best, is_by_separation = _sweep(problem, least, progress)
    else:
        pooled = dict[int, Pooled]()
        searches = share_out(_partition, problem, [(k, pooled) for k in counts], settings.n_jobs)
        found = collect(searches, "Fitting", len(counts), progress)
        partitions, is_by_separation = dict(zip(counts, found, strict=True)), False
        best = _by_criterion(problem, partitions)
    partitions[best] = _with_gains(problem, partitions[best])
    if settings.n_clusters == "auto" and partitions[best].separation.n_supported < best - 1:
        best, is_by_separation = count.best_separated(partitions), True
    kept = [partitions[best]] if settings.n_clusters == "auto" else partitions.values()
    final = pilots.after_search([_estimate(each).state for each in kept])
    return Proposal(final, partitions, best, reason, is_by_separation=is_by_separation)


def _sweep(
    problem: Problem, least: int | None, progress: Progress
) -> tuple[dict[int, Partition], int, bool]:
    """The partitions that `auto` tries, the best number, and whether the separation chose it.

    Fewer than `least` clusters are tried only if the search does not find as many groups too.
    """
    counts, pooled = count.candidates(problem), dict[int, Pooled]()
    found = cache(lambda k: _partition(problem, k, pooled))
    first = least if least and found(least).separation.n_likely == least - 1 else 1
    partitions = dict[int, Partition]()
    for k in counts[first - 1 :]:
        partitions[k] = found(k)
        progress("Fitting", k, len(counts))
        best = _by_criterion(problem, partitions)
        if is_by_separation := not is_true(partitions[best]):
            best = count.best_separated(partitions)
        if k >= max(best + (1 if best == least else 2), least or 1):
            break
    return partitions, best, is_by_separation


def _partition(problem: Problem, n_clusters: int, pooled: dict[int, Pooled]) -> Partition:
    settings = problem.settings.for_count(n_clusters)
    found = search(likelihood_of(settings, problem.data), settings, n_clusters, pooled)
    return Partition(found.state.labels, separation_by_model(found), found)


def _by_criterion(problem: Problem, partitions: dict[int, Partition]) -> int:
    return best_count([selection_row(problem, _estimate(each)) for each in partitions.values()])


def _with_gains(problem: Problem, partition: Partition) -> Partition:
    """Ask the criterion about the pairs that have no clear valley, if the model is true."""
    separation, found = partition.separation, _estimate(partition)
    is_settled = separation.n_supported == len(separation.pairs)
    if is_settled or problem.data.held is not None or not is_true(partition):
        return partition
    problem = problem._replace(settings=problem.settings.for_count(separation.n_clusters))
    pairs = (
        p if p.is_supported or p.finding == "too small" else _with_gain(problem, found, p)
        for p in separation.pairs
    )
    return partition._replace(separation=replace(separation, pairs=tuple(pairs)))


def _with_gain(problem: Problem, found: Estimate, pair: Pair) -> Pair:
    """The pair, with the least that the criterion loses if the two clusters are merged."""
    labels = np.where(found.state.labels == pair.other, pair.cluster, found.state.labels)
    labels, gain = labels - (labels > pair.other), np.inf
    for merged in _merged_fits(problem, labels, found.state.n_clusters - 1):
        one, two = (score_of(selection_row(problem, each)) for each in (merged, found))
        if (gain := min(gain, one - two)) <= 0:
            break
    # Copies and weights multiply the gain, and are no further evidence.
    gain *= len(distinct_subjects(found)) / problem.data.weights[problem.data.seen_subjects].sum()
    return replace(pair, criterion_gain=float(gain) if np.isfinite(gain) else None)


def _merged_fits(problem: Problem, labels: Ints, n_clusters: int) -> Iterator[Estimate]:
    """Fits from these labels: by the search's model, and then by one as flexible as a final fit.

    A lack of modes, or a warp that is too stiff for a continuum, must not count as evidence.
    """
    settings, data = problem.settings, replace(problem.data, start=labels)
    if is_open := settings.variation != NO_VARIATION:
        settings = with_variation(settings, modes="auto", spread="auto")
    yield search(likelihood_of(settings, data), settings, n_clusters, {})
    if is_open and call(settings.warp, "n_parameters"):
        warp, template = resolve(Warp, DEFAULTS["warp"]), Template(shared=settings.template.shared)
        settings = settings.model_copy(update={"warp": warp, "template": template, "search": None})
        fitted = fit_partition(settings, problem.data, labels, n_clusters).estimate
        yield replace(fitted, state=fitted.runs[-1].state)  # it has the likeliest templates


def is_true(partition: Partition) -> bool:
    """Whether the search's model needed no noise floor, and passes the residual check."""
    found = _estimate(partition)
    return not found.likelihood.model.noise_floor.any() and is_adequate(found)


def _estimate(partition: Partition) -> Estimate:
    assert partition.search is not None
    return partition.search
