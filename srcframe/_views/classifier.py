"""Trains and cross-validates a classifier that weighs the views and the likelihood."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats, Ints
from srcframe._em.e_step import cold_e_step, full_e_step
from srcframe._em.estimate import Estimate
from srcframe._search.search import search
from srcframe._settings.settings import Settings
from srcframe._views.consensus import Consensus
from srcframe._views.kernel_ridge import fit_ridge, stacking_weights
from srcframe._views.landmarks import Discriminant, Landmarks, likelihood_scores

_FOLDS = 5
# In log units. Where the likelihood is true, its scores then stay linear over any doubt of note.
_LEAST_REACH = 10.0


def fit_classifier(
    consensus: Consensus, mixture: Estimate | None, settings: Settings, n_classes: int
) -> tuple[Landmarks, Floats]:
    """What places new subjects, and each subject's support (S, K) from a fit without its fold.

    Every choice is made again in each fold, or the choices would flatter the estimate. The
    held-out log odds then calibrate the probabilities. The likelihood of `mixture` takes part.
    """
    data, few = consensus.cohort_data, consensus.data
    assert data.held is not None
    labels = data.held[data.first_curves]
    members = (labels[:, None] == np.arange(n_classes)) * data.weights[:, None]
    folds, densities = _folds(labels, settings.random_state), np.zeros(members.shape)
    if mixture is not None:
        densities = _held_out_densities(mixture, settings, folds)
    subjects = data.subject_of[consensus.chosen[few.first_curves]]

    log_odds = np.empty((len(subjects), n_classes))
    for fold in np.unique(folds[subjects]):
        is_out = folds[subjects] == fold
        rows = np.flatnonzero(~is_out[few.subject_of])
        found = _trained(consensus, rows, members[subjects], densities[subjects])
        to_trained = (distances[:, rows] for distances in consensus.distances())
        by_views = few.mean_by_subject(found.of_views(to_trained, len(few)))
        log_odds[is_out] = found.log_odds(by_views, densities[subjects], _shares(members))[is_out]

    # A scale of 0 would turn the mistakes of a useless classifier into ties, and so hide them.
    scale = max(stacking_weights(log_odds[None], members[subjects])[0], 0.01)
    found = _trained(consensus, np.arange(len(few)), members[subjects], densities[subjects])
    held_out = softmax(scale * log_odds, axis=1)
    landmarks = replace(
        consensus.frozen(held_out), shares=_shares(members), discriminant=found.times(scale)
    )
    support = landmarks.support_of_new(data, data, densities, skip=consensus.chosen)
    support[subjects] = held_out
    by_likelihood = softmax(densities + np.log(landmarks.shares), axis=1)
    return landmarks, np.where(np.isnan(support[:, :1]), by_likelihood, support)


def _trained(consensus: Consensus, rows: Ints, members: Floats, densities: Floats) -> Discriminant:
    """The classifier from these landmarks. The other arrays have a row for each subject."""
    data, subjects = consensus.data.take(rows), np.unique(consensus.data.subject_of[rows])
    members, densities, n_classes = members[subjects], densities[subjects], members.shape[1]
    shares, leads = _shares(members), np.diff(np.sort(densities)[:, -2:])
    reach = max(2 * float(np.median(leads)), _LEAST_REACH)
    targets = (members > 0) - shares
    ridges = [fit_ridge(each[np.ix_(rows, rows)], data, targets) for each in consensus.distances()]
    scores = [ridge.held_out + shares for ridge in ridges]
    scores.append(likelihood_scores(densities, shares, reach))
    *weights, own = stacking_weights(np.array(scores), members)
    coefficients = [w * ridge.coefficients for w, ridge in zip(weights, ridges, strict=True)]
    return Discriminant(
        coefficients=np.reshape(coefficients, (len(ridges), len(rows), n_classes)),
        bandwidths=np.array([ridge.bandwidth for ridge in ridges]),
        intercepts=sum(weights) * shares,
        likelihood=np.array([own * densities.any(), reach]),
    )


def _held_out_densities(mixture: Estimate, settings: Settings, folds: Ints) -> Floats:
    """Each subject's log densities (S, K), under the mixture as fitted without its fold."""
    likelihood, state = mixture.likelihood, mixture.state
    data, densities = likelihood.data, np.empty(state.responsibilities.shape)
    for fold in np.unique(folds):
        is_out = folds[data.subject_of] == fold
        others = likelihood.of_curves(np.flatnonzero(~is_out))
        parameters = search(others, settings, state.n_clusters, {}).state.parameters
        new = likelihood.with_none_held().of_curves(np.flatnonzero(is_out))
        found = full_e_step(new, parameters, cold_e_step(new, parameters).alignment)
        densities[is_out] = found.alignment.log_density
    return data.sum_by_subject(densities)


def _folds(labels: Ints, seed: int) -> Ints:
    """Each subject's fold. The members of a class are dealt out in turn, in a random order."""
    order = np.lexsort((np.random.default_rng(seed).permutation(len(labels)), labels))
    return np.argsort(order) % _FOLDS


def _shares(members: Floats) -> Floats:
    sizes = members.sum(axis=0) + 1e-9
    return sizes / sizes.sum()
