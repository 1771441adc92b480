"""Proposes a partition: that of the views, or that of the likelihood's search where it can pay."""

from dataclasses import replace

import numpy as np

from srcframe._errors import InputError
from srcframe._fitting.models import with_variation
from srcframe._parallel.workers import Progress
from srcframe._rules import LEAST_FOR_VIEWS, LEAST_GROUP, LEAST_POINTS_FOR_VIEWS
from srcframe._selection import count
from srcframe._selection.auto import Pilots
from srcframe._selection.by_search import is_true, propose_by_search
from srcframe._selection.by_views import adjustment_for, consensus_for, propose_by_views
from srcframe._selection.proposal import Partition, Problem, Proposal
from srcframe._selection.residuals import look_like_noise
from srcframe._settings.settings import NO_VARIATION
from srcframe._views import grid
from srcframe._views.consensus import Consensus
from srcframe.seams._guard import call


def propose(problem: Problem, progress: Progress) -> Proposal:
    """Cluster by the views, and let the likelihood search too if the model might be true.

    It might be if a short fit to the views' clusters leaves residuals that look like noise. The
    search's clusters are then preferred, provided that they are convincing.
    """
    asked, data, _ = problem
    pilots = Pilots(asked, data)
    if count.candidates(problem) == [1]:
        return Proposal(pilots.for_one_cluster(), {1: Partition.of_one_cluster(data)}, 1, "")
    consensus = consensus_for(asked, data)
    if objection := objection_to_views(problem, consensus):
        return propose_by_search(problem, pilots, progress, objection)

    consensus = replace(consensus, adjustment=adjustment_for(asked, data))
    # The views come before any pilot fit, so that on a first run `ahead.py` has time to compile.
    consensus.distances()
    by_views = propose_by_views(problem._replace(settings=pilots.for_final_fit()), consensus)
    if asked.cluster_by != "any":
        return replace(by_views, reason=f"`cluster_by` asks for their {asked.cluster_by} alone")
    if asked.views != "auto" and not data.is_all_held:
        return replace(by_views, reason="`views` asks for it")
    pilot = pilots.within(by_views.partition.labels, by_views.n_clusters)
    if not look_like_noise(pilot.likelihood, pilot.state):
        return by_views
    # Without the shift, the search would sort the curves by where a motif lies.
    if not data.is_all_held and pilots.lacks_shift(pilot):
        settings = with_variation(by_views.settings, shift=True)
        return replace(by_views, settings=settings, reason="a motif in noise varies in its time")
    least = by_views.partition.separation.n_supported + 1
    by_search = propose_by_search(problem, pilots, progress, "its residuals look like noise", least)
    if data.is_all_held:  # a classifier weighs both
        return replace(by_search, consensus=consensus)
    if _is_convincing(by_search, by_views) and consensus.keeps_rare_groups(
        by_search.partition.labels
    ):
        fewer = {
            k: each for k, each in by_views.partitions.items() if k < min(by_search.partitions)
        }
        return replace(by_search, partitions=fewer | by_search.partitions)
    return replace(by_views, reason="the mixture model found no more convincing clusters")


def _is_convincing(by_search: Proposal, by_views: Proposal) -> bool:
    """Whether the search's splits have evidence that stands up to that of the views'.

    If its model is true, all must be clear, or as many must be likely as the views show clearly. If
    it is not, one must be clear and all likely, and the views must have no more that are likely.
    """
    own, rival = by_search.partition.separation, by_views.partition.separation
    if is_true(by_search.partition):
        return own.verdict == "supported" or own.n_likely >= max(
            rival.n_supported, own.n_clusters > 1
        )
    return own.verdict != "unsupported" and own.n_likely >= max(rival.n_likely, own.n_clusters - 1)


def objection_to_views(problem: Problem, consensus: Consensus) -> str | None:
    """Say why the views cannot be used, or return None if they can."""
    settings, most = problem.settings, consensus.most_clusters
    if settings.views == "none":
        return "`views` is `none`"
    if settings.views != "auto":
        if consensus.n_subjects <= most:
            raise InputError(
                f"The views need more than {most} subjects with distinct curves that are whole, "
                f"and there are {consensus.n_subjects}. Ask for fewer clusters, or set "
                "`views: none`."
            )
        return None
    is_warped = call(settings.warp, "n_parameters") or settings.variation.shift is True
    objections = {
        "`variation: none` asks for the model of Zeng, Shi and Kim": (
            settings.cluster_by == "any" and settings.variation == NO_VARIATION
        ),
        "`periodic` curves have no common start from which to compare them": settings.periodic,
        "curve similarities would ignore timing, which this model keeps": (
            settings.cluster_by == "any" and (settings.template.shared or not is_warped)
        ),
        "most curves cover different stretches of time": not grid.overlap(problem.data),
        "the curves have too few points to be compared by similarity": (
            np.median(np.diff(problem.data.offsets)[problem.data.seen]) < LEAST_POINTS_FOR_VIEWS
        ),
        "`assignment` is hard": settings.assignment == "hard",
        "the fit was given its `start`": problem.data.start is not None,
    }
    if objection := next((text for text, holds in objections.items() if holds), None):
        return objection
    is_few = consensus.n_subjects < max(LEAST_FOR_VIEWS, LEAST_GROUP * most)
    return "there are too few whole curves to cluster them by similarity" if is_few else None
