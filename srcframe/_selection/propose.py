"""Proposes a partition: that of the views, or that of the likelihood's search where it can pay."""

from dataclasses import replace

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.estimate import Estimate
from srcframe._errors import InputError
from srcframe._fitting.models import likelihood_of, with_variation
from srcframe._fitting.partition import fit_partition
from srcframe._parallel.workers import Progress, collect, share_out
from srcframe._prepare.data import Data
from srcframe._rules import LEAST_FOR_VIEWS, LEAST_GROUP
from srcframe._search.search import Pooled, search
from srcframe._selection import count
from srcframe._selection.auto import Pilots
from srcframe._selection.criterion import best_count, score_of, selection_row
from srcframe._selection.fit import Row
from srcframe._selection.proposal import Partition, Problem, Proposal
from srcframe._selection.residuals import is_adequate, lie_apart, look_like_noise
from srcframe._settings.settings import NO_VARIATION, Settings
from srcframe._views.consensus import Consensus
from srcframe._views.partition import labels_from
from srcframe._views.usual import usual_views
from srcframe.seams._guard import call


def propose(problem: Problem, progress: Progress) -> Proposal:
    """Cluster by the views, and let the likelihood search too if the model might be true.

    It might be if a short fit to the views' clusters leaves residuals that look like noise. The
    search's clusters are then preferred, provided that they are convincing.
    """
    asked, data, _ = problem
    pilots, counts = Pilots(asked, data), count.candidates(problem)
    if counts == [1]:
        return Proposal(pilots.for_one_cluster(), {1: _one_cluster(data)}, 1, "")
    consensus = Consensus(asked.listed_views or usual_views(), data, asked.random_state, counts[-1])
    if objection := _objection_to_views(problem, consensus):
        return _by_search(problem, pilots, progress, objection)

    by_views = _by_views(problem, pilots, consensus)
    if asked.views != "auto" and not data.is_all_held:
        return replace(by_views, reason="`views` asks for it")
    pilot = pilots.within(by_views.partition.labels, by_views.n_clusters)
    if not look_like_noise(pilot.likelihood, pilot.state):
        return by_views
    # Without the shift, the search would sort the curves by where a motif lies.
    if not data.is_all_held and pilots.lacks_shift(pilot):
        settings = with_variation(by_views.settings, shift=True)
        return replace(by_views, settings=settings, reason="a motif in noise varies in its time")
    by_search = _by_search(problem, pilots, progress, "its residuals look like noise")
    if data.is_all_held:  # a classifier weighs both
        return replace(by_search, consensus=consensus)
    if _is_convincing(problem, by_search):
        return by_search
    return replace(by_views, reason="the mixture model found no convincing clusters")


def partition_by_views(settings: Settings, consensus: Consensus, n_clusters: int) -> Partition:
    """The views' partition. Views of aligned curves join in once the others' has been fitted."""
    if n_clusters == 1:
        return _one_cluster(consensus.cohort_data)
    data, allocation = consensus.cohort_data, settings.allocation
    assert allocation is not None

    def clustered(aligned_times: Floats | None) -> Partition:
        landmarks = consensus.landmarks(n_clusters, aligned_times)
        support = landmarks.support_of_fitted(data)
        return Partition(labels_from(support, allocation, data), None, landmarks, support)

    first = clustered(None)
    if not any(view.aligned for view in consensus.views):
        return first
    settings = with_variation(settings, modes=0, spread=False)  # only the warps are needed
    fitted = fit_partition(settings, data, first.labels, n_clusters).estimate
    warps = fitted.state.alignment.warps[np.arange(len(data)), fitted.state.labels]
    return clustered(fitted.likelihood.model.warped(warps, data.times, data.offsets))


def _objection_to_views(problem: Problem, consensus: Consensus) -> str | None:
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
            settings.variation == NO_VARIATION
        ),
        "`periodic` curves have no common start from which to compare them": settings.periodic,
        "curve similarities would ignore timing, which this model keeps": (
            settings.template.shared or not is_warped
        ),
        "`assignment` is hard": settings.assignment == "hard",
        "the fit was given its `start`": problem.data.start is not None,
    }
    if objection := next((text for text, holds in objections.items() if holds), None):
        return objection
    is_few = consensus.n_subjects < max(LEAST_FOR_VIEWS, LEAST_GROUP * most)
    return "there are too few whole curves to cluster them by similarity" if is_few else None


def _by_search(problem: Problem, pilots: Pilots, progress: Progress, reason: str) -> Proposal:
    """Search for each number of clusters. `auto` adds clusters while the criterion improves."""
    settings, counts = pilots.for_search, count.candidates(problem)
    problem, pooled = problem._replace(settings=settings), dict[int, Pooled]()
    if settings.n_clusters == "auto":
        found, rows = list[Estimate](), list[Row]()
        while count.may_improve(rows) and len(rows) < len(counts):
            found.append(_search(problem, len(rows) + 1, pooled))
            rows.append(selection_row(problem, found[-1]))
            progress("Fitting", len(rows), len(counts))
    else:
        searches = share_out(_search, problem, [(k, pooled) for k in counts], settings.n_jobs)
        found = collect(searches, "Fitting", len(counts), progress)
        rows = [selection_row(problem, each) for each in found]
    partitions = {each.state.n_clusters: Partition(each.state.labels, each) for each in found}
    best = best_count(rows)
    kept = [found[best - 1]] if settings.n_clusters == "auto" else found
    return Proposal(pilots.after_search([each.state for each in kept]), partitions, best, reason)


def _search(problem: Problem, n_clusters: int, pooled: dict[int, Pooled]) -> Estimate:
    settings = problem.settings.for_count(n_clusters)
    return search(likelihood_of(settings, problem.data), settings, n_clusters, pooled)


def _is_convincing(problem: Problem, proposal: Proposal) -> bool:
    """Whether the search's clusters lie apart, or fit better than one where the model is true."""
    found = proposal.partition.search
    assert found is not None
    if proposal.n_clusters == 1 or lie_apart(found.likelihood, found.state):
        return True
    if found.likelihood.model.noise_floor.any() or not is_adequate(found):
        return False
    if 1 in proposal.partitions:
        return True
    one = search(found.likelihood.with_none_held(), problem.settings, 1, {})
    return score_of(selection_row(problem, found)) <= score_of(selection_row(problem, one))


def _by_views(problem: Problem, pilots: Pilots, consensus: Consensus) -> Proposal:
    """Cluster by the views for each number of clusters, and prefer that of the widest eigengap."""
    settings, data = pilots.for_final_fit(), problem.data
    counts, reason = count.candidates(problem), "the mixture model failed its residual check"
    if data.is_all_held:
        assert data.held is not None
        return Proposal(settings, {counts[0]: Partition(data.held)}, counts[0], reason, consensus)
    partitions = {k: partition_by_views(settings, consensus, k) for k in counts}
    if len(counts) == 1:
        return Proposal(settings, partitions, counts[0], reason, consensus)
    ratios = consensus.eigenvalue_ratios(counts[-1])
    best = min((k for k in counts if k > 1), key=lambda k: ratios[k])
    ratios = ratios if settings.n_clusters == "auto" else {}  # among a list, the criterion chooses
    return Proposal(settings, partitions, best, reason, consensus, ratios)


def _one_cluster(data: Data) -> Partition:
    return Partition(np.zeros(len(data), dtype=np.int64))
