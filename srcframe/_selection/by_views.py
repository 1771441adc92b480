"""The partitions that the views propose."""

from dataclasses import replace
from typing import Any

import numpy as np

from srcframe._arrays import Floats
from srcframe._fitting.models import with_variation
from srcframe._fitting.partition import fit_partition
from srcframe._prepare.data import Data
from srcframe._selection import count
from srcframe._selection.auto import Pilots
from srcframe._selection.proposal import Partition, Problem, Proposal
from srcframe._selection.separation import Separation, separation_by_views
from srcframe._settings.settings import Settings
from srcframe._views.adjustment import Adjustment
from srcframe._views.consensus import Consensus
from srcframe._views.partition import labels_from
from srcframe._views.usual import usual_views

# Many groups can lie so that no cut into a few parts passes between them.
_FURTHER_TRIES = 7


def consensus_for(settings: Settings, data: Data) -> Consensus:
    views = settings.listed_views or usual_views(settings.cluster_by)
    most = 2 if settings.n_clusters == "auto" else settings.cluster_counts()[-1]
    return Consensus(views, data, settings.random_state, most, settings.cluster_by)


def adjustment_for(settings: Settings, data: Data) -> Adjustment | None:
    """The effects of `adjust_for` in a fit of one cluster, which the views are not to see."""
    if not settings.adjust_for:
        return None
    # Settings that repeat a fit must give the same adjustment, whatever that fit chose.
    plain: dict[str, Any] = {
        "adjust_for": settings.adjust_for,
        "allocation": "constant",
        "n_clusters": 1,
    }
    plain |= {"variation": {"modes": 0}, "random_state": settings.random_state}
    one = Pilots(Settings.model_validate(plain), data).for_final_fit()
    single = replace(data.with_subjects_balanced(), has_replicates=False)
    found = fit_partition(one, single, np.zeros(len(data), dtype=np.int64), 1).estimate
    return Adjustment.of_fit(found.likelihood.model, found.state.parameters)


def propose_by_views(problem: Problem, consensus: Consensus) -> Proposal:
    """Cluster by the views for each number of clusters, and prefer the best separated."""
    (settings, data, _), counts = problem, count.candidates(problem)
    reason, is_auto = "the mixture model failed its residual check", settings.n_clusters == "auto"
    if data.is_all_held:
        assert data.held is not None
        given = Partition(data.held, Separation(counts[0]))
        return Proposal(settings, {counts[0]: given}, counts[0], reason, consensus)
    partitions = dict[int, Partition]()
    for k in counts[: count.most_clusters(consensus.n_subjects)] if is_auto else counts:
        if is_auto and partitions and k > count.best_separated(partitions) + _FURTHER_TRIES:
            break
        partitions[k] = partition_by_views(settings, consensus, k)
    best = count.best_separated(partitions)
    if not is_auto and best == 1:  # among given numbers, the criterion will choose
        best = next(k for k in counts if k > 1)
    return Proposal(settings, partitions, best, reason, consensus, is_auto)


def partition_by_views(settings: Settings, consensus: Consensus, n_clusters: int) -> Partition:
    """The views' partition. Views of aligned curves join in once the others' has been fitted."""
    data, allocation = consensus.cohort_data, settings.allocation
    if n_clusters == 1:
        return Partition.of_one_cluster(data)
    assert allocation is not None

    def clustered(aligned_times: Floats | None) -> Partition:
        landmarks = consensus.landmarks(n_clusters, aligned_times)
        support = landmarks.support_of_fitted(data, consensus.nearest)
        labels = labels_from(support, allocation, data)
        separation = separation_by_views(*consensus.between_subjects(labels), n_clusters)
        return Partition(labels, separation, None, landmarks, support)

    first = clustered(None)
    if not any(view.aligned for view in consensus.views):
        return first
    settings = with_variation(settings, modes=0, spread=False)  # only the warps are needed
    fitted = fit_partition(settings, data, first.labels, n_clusters).estimate
    warps = fitted.state.alignment.warps[np.arange(len(data)), fitted.state.labels]
    return clustered(fitted.likelihood.model.warped(warps, data.times, data.offsets))
