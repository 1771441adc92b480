"""Finds other clear groupings of a fit's curves: by their shape, their size or their timing."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from srcframe._arrays import Ints
from srcframe._em.ordering import order_by_size
from srcframe._numerics.agreement import adjusted_rand_index
from srcframe._parallel.workers import cores
from srcframe._prepare.data import Data
from srcframe._selection.by_views import adjustment_for, consensus_for, propose_by_views
from srcframe._selection.fit import Fit
from srcframe._selection.proposal import Partition, Problem
from srcframe._selection.propose import objection_to_views
from srcframe._views.adjustment import Adjustment
from srcframe._views.aspect import ASPECTS

_MOST_GROUPINGS = 2
# From this adjusted Rand index on, two groupings are the same one but for some members.
_SAME = 0.5


def other_groupings(fit: Fit) -> dict[str, Ints]:
    """Each subject's cluster, or −1, under the clearest groupings that differ from the fit's."""
    data = replace(fit.sample.data, held=None, start=None, threads=cores(fit.settings.n_jobs))
    adjustment = cache(lambda: adjustment_for(fit.settings, data))
    found = {
        aspect: _partition(fit, data, aspect, adjustment)
        for aspect in ASPECTS
        if aspect != fit.settings.cluster_by
    }
    clear = {
        aspect: each for aspect, each in found.items() if each.separation.verdict == "supported"
    }
    kept, own = dict[str, Ints](), fit.memberships.argmax(axis=1)
    for aspect in sorted(clear, key=lambda aspect: -clear[aspect].separation.total):
        labels = clear[aspect].labels[fit.sample.data.first_curves]
        is_known = labels >= 0
        earlier = (other[is_known] + 1 for other in [own, *kept.values()])
        if all(adjusted_rand_index(labels[is_known], other) < _SAME for other in earlier):
            numbers = np.argsort(order_by_size(labels, clear[aspect].separation.n_clusters, 0))
            kept[aspect] = np.where(is_known, numbers[labels], -1)
    return dict(list(kept.items())[:_MOST_GROUPINGS])


def _partition(
    fit: Fit, data: Data, aspect: str, adjustment: Callable[[], Adjustment | None]
) -> Partition:
    """The partition that `auto` proposes under this value of `cluster_by`, without any labels."""
    changes = {"cluster_by": aspect, "n_clusters": "auto", "views": "auto"}
    settings = fit.settings.model_copy(update=changes)
    problem = Problem(settings, data, fit.transform.standardiser.log_scales(data))
    consensus = consensus_for(settings, data)
    if objection_to_views(problem, consensus):
        return Partition.of_one_cluster(data)
    return propose_by_views(problem, replace(consensus, adjustment=adjustment())).partition
