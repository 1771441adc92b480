"""Each curve's best warp among some drawn from the prior, from which Gauss–Newton can go on."""

from dataclasses import replace

import numpy as np

from srcframe._arrays import Floats
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Parameters
from srcframe._mixture.registration import solve_scores
from srcframe._mixture.warp_search import CoarseSearch
from srcframe._prepare.data import Chunk

_TRIALS_AT_VISITS = 32


def guessed_warps(likelihood: Likelihood, parameters: Parameters) -> tuple[Floats, Floats]:
    """For each curve and cluster the best trial warp (N, K, m), and its cost (N, K).

    A few visits cannot be spread over the coarse grid, so each trial is scored at the visits.
    """
    search, data = CoarseSearch(likelihood.model, parameters), likelihood.data
    if not likelihood.model.domain.is_course:
        return search.best_warps(data)
    n_clusters, m = parameters.warp_means.shape
    warps, costs = np.empty((len(data), n_clusters, m)), np.empty((len(data), n_clusters))

    def work(chunk: Chunk) -> None:
        local, count = likelihood.on_chunk(parameters, chunk), len(chunk.grid)
        for k in range(n_clusters):
            trials = search.trial_warps(k)[0][:_TRIALS_AT_VISITS]
            subject = np.arange(count).repeat(len(trials))
            latent = np.pad(np.tile(trials, (count, 1)), [(0, 0), (local.prior.n_scores, 0)])
            cluster = np.full(len(subject), k)
            # Each trial warp stands alone, also where a subject's curves share a part of theirs.
            found = solve_scores(replace(local, subject_of=None), subject, cluster, latent)
            each = found.squared_mahalanobis.reshape(count, -1)
            warps[chunk.subjects, k], costs[chunk.subjects, k] = trials[each.argmin(1)], each.min(1)

    list(data.each_chunk(work))
    return warps, costs
