"""Finishes the fit of each number of clusters, selects one, and measures its stability."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from srcframe._arrays import Floats, Ints
from srcframe._em.ordering import order_by_size
from srcframe._fitting.models import likelihood_of, with_extensions_of
from srcframe._fitting.partition import PartitionFit, fit_partition
from srcframe._parallel.workers import Progress, collect, share_out
from srcframe._search.search import search
from srcframe._selection import count
from srcframe._selection.by_views import partition_by_views
from srcframe._selection.criterion import best_count, selection_row, start_rows
from srcframe._selection.fit import Row
from srcframe._selection.judge import Judgement
from srcframe._selection.memberships import Outcome, with_memberships
from srcframe._selection.proposal import Partition, Problem, Proposal
from srcframe._selection.separation import Separation
from srcframe._selection.stability import Stability, resamples, stability
from srcframe._settings.settings import Settings
from srcframe._views.adjustment import Adjustment
from srcframe._views.consensus import Consensus
from srcframe.seams import View


class Assessment(NamedTuple):
    """The selected fit, and how it compares with its rivals. `Fit` describes the fields."""

    outcome: Outcome
    settings: Settings
    judgement: Judgement
    separation: Separation | None
    selection: list[Row]
    starts: list[Row]
    other_memberships: dict[int, Floats]
    stability: Stability | None


def assess(
    problem: Problem,
    proposal: Proposal,
    fitted: PartitionFit,
    judgement: Judgement,
    progress: Progress,
) -> Assessment:
    """Give the fit its memberships, and compare it with the other numbers of clusters.

    The search and `auto` have made that comparison already. Where the views have partitions
    for a list of numbers, the others are fitted with the same warp and knots, so that they compare.
    """
    route, partitions = judgement.route, proposal.partitions
    outcomes = {
        proposal.n_clusters: with_memberships(route, proposal.partition, fitted, proposal.consensus)
    }
    if route == "views" and not proposal.is_by_separation:
        shared = {"warp": fitted.settings.warp, "template": fitted.settings.template}
        settings = proposal.settings.model_copy(update=shared)
        common = problem._replace(settings=settings)
        rivals = [k for k in partitions if k not in outcomes]
        tasks = [(k, partitions[k]) for k in rivals]
        outcomes |= zip(rivals, share_out(_rival, common, tasks, settings.n_jobs), strict=True)

    if route == "search":
        scored = {k: each.search for k, each in partitions.items() if each.search}
    else:
        scored = {k: outcomes[k].estimate for k in sorted(outcomes)}
    rows = [selection_row(problem, each) for each in scored.values()]
    best = proposal.n_clusters if proposal.is_by_separation else best_count(rows)
    rows = count.selection_rows(rows, proposal)
    progress("Fitting", len(rows), len(rows))
    if best == 1 and len(rows) > 1:
        route = "likelihood" if route == "views" else route
        text = "One cluster fits better than any larger number tried."
        if proposal.is_by_separation:
            text = "No larger number that was tried has enough evidence for its splits."
        judgement = Judgement(route, text)

    runs = [partitions[k].search or each for k, each in scored.items()]
    others = {k: _memberships(problem, each) for k, each in partitions.items() if k not in outcomes}
    others |= {k: each.memberships for k, each in outcomes.items() if k != best}
    return Assessment(
        outcome=outcomes[best],
        settings=_recorded(proposal, outcomes, best),
        judgement=judgement,
        separation=None if route == "labels" else _in_final_order(partitions[best], outcomes[best]),
        selection=[row | {"selected": row["n_clusters"] == best} for row in rows],
        starts=[row for each in runs for row in start_rows(problem, each)],
        other_memberships=dict(sorted(others.items())),
        stability=_resample(
            problem, proposal, outcomes[best].estimate.state.labels, best, progress
        ),
    )


def _rival(problem: Problem, n_clusters: int, partition: Partition) -> Outcome:
    settings = problem.settings.for_count(n_clusters)
    fitted = fit_partition(settings, problem.data, partition.labels, n_clusters)
    return with_memberships("views", partition, fitted)


def _in_final_order(partition: Partition, outcome: Outcome) -> Separation:
    """The partition's separation, with the clusters numbered as in the finished fit."""
    final, is_known = outcome.estimate.state.labels, partition.labels >= 0
    overlaps = np.zeros((partition.separation.n_clusters,) * 2)
    np.add.at(overlaps, (partition.labels[is_known], final[is_known]), 1)
    return partition.separation.renumbered(linear_sum_assignment(overlaps, maximize=True)[1])


def _memberships(problem: Problem, partition: Partition) -> Floats:
    """The subjects' probabilities under a partition that was not fitted."""
    data = problem.data
    if partition.search is not None:
        return partition.search.state.responsibilities[data.first_curves]
    if (support := partition.support) is None:
        return np.ones((len(data.cohort), 1))
    support = np.where(np.isnan(support), np.nanmean(support, axis=0), support)
    return support[:, order_by_size(support.argmax(axis=1), support.shape[1], data.n_classes)]


def _recorded(proposal: Proposal, outcomes: dict[int, Outcome], best: int) -> Settings:
    """The settings with every choice filled in, so that they repeat the fit."""
    settings, changes = outcomes[best].settings, dict[str, Any]()
    if outcomes[best].landmarks and proposal.consensus:
        changes["views"] = proposal.consensus.views
    elif proposal.consensus is None:
        changes["views"] = "none"
    if settings.n_clusters == "auto":
        changes["n_clusters"] = best
    elif len(outcomes) > 1:
        settings = with_extensions_of(
            settings, [outcomes[k].estimate.state for k in sorted(outcomes)]
        )
    return settings.model_copy(update=changes)


def _resample(
    problem: Problem, proposal: Proposal, labels: Ints, n_clusters: int, progress: Progress
) -> Stability | None:
    """Measure the partition's stability, if the settings ask for resamples."""
    settings, data = proposal.settings.for_count(n_clusters), problem.data
    if not (total := settings.n_resamples):
        return None
    chosen = list(map(data.curves_of, resamples(data.seen_subjects, total, settings.random_state)))
    progress("Resampling", 0, total)
    views = proposal.consensus.views if proposal.consensus else []
    adjustment = proposal.consensus and proposal.consensus.adjustment
    tasks = [(views, adjustment, n_clusters, curves) for curves in chosen]
    found = share_out(_relabel, problem._replace(settings=settings), tasks, settings.n_jobs)
    return stability(labels, n_clusters, chosen, collect(found, "Resampling", total, progress))


def _relabel(
    problem: Problem, views: list[View], adjustment: Adjustment | None, proposed: int, chosen: Ints
) -> Ints:
    """The labels of the chosen curves, from the same source as the fit's but without the rest."""
    settings, part = problem.settings, problem.data.take(chosen)
    n_clusters = min(proposed, len(part.cohort))
    consensus = Consensus(views, part, settings.random_state, 1, settings.cluster_by, adjustment)
    if n_clusters == 1 or (views and consensus.n_subjects > n_clusters):
        return partition_by_views(settings, consensus, n_clusters).labels
    settings = settings.for_search().for_count(proposed)
    likelihood = likelihood_of(settings, problem.data).of_curves(chosen)
    return search(likelihood, settings, n_clusters, {}).state.labels
