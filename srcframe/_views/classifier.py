"""Where every subject has a label: weighs the views and the likelihood by cross-validation."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from srcframe._arrays import Floats
from srcframe._em.components import MODES, TEMPLATES
from srcframe._em.e_step import full_e_step
from srcframe._em.m_step import m_step
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import State
from srcframe._views.consensus import Consensus
from srcframe._views.kernel_ridge import fit_ridge, stacking_weights
from srcframe._views.landmarks import Discriminant, Landmarks, likelihood_scores

_FOLDS = 5
# In log units. Where the likelihood is true, its scores then stay linear over any doubt of note.
_LEAST_REACH = 10.0


def fit_classifier(
    consensus: Consensus, likelihood: Likelihood, state: State
) -> tuple[Landmarks, Floats]:
    """What places new subjects, and each fitted subject's support (S, K) had it been left out."""
    data, few = consensus.likelihood.data, consensus.data
    members = state.responsibilities[data.first_curves] * data.weights[:, None]
    shares = (members.sum(axis=0) + 1e-9) / (members.sum() + 1e-9 * state.n_clusters)
    densities = held_out_densities(likelihood, state)
    leads = np.diff(np.sort(densities)[:, -2:])
    reach = max(2 * float(np.median(leads)), _LEAST_REACH)

    subjects = data.subject_of[consensus.chosen[few.first_curves]]
    targets = state.responsibilities[data.first_curves[subjects]] - shares
    ridges = [fit_ridge(distances, few, targets) for distances in consensus.distances()]
    scores = [ridge.held_out + shares for ridge in ridges]
    scores.append(likelihood_scores(densities[subjects], shares, reach))
    *weights, own = stacking_weights(np.array(scores), members[subjects])

    coefficients = [
        weight * ridge.coefficients for weight, ridge in zip(weights, ridges, strict=True)
    ]
    discriminant = Discriminant(
        coefficients=np.reshape(coefficients, (len(ridges), len(few), state.n_clusters)),
        bandwidths=np.array([ridge.bandwidth for ridge in ridges]),
        intercepts=sum(weights) * shares,
        likelihood=np.array([own, reach]),
    )
    held_out = softmax(np.tensordot([*weights, own], scores, 1), axis=1)
    landmarks = replace(consensus.frozen(held_out), shares=shares, discriminant=discriminant)
    support = landmarks.support_of_new(data, data, densities, skip=consensus.chosen)
    support[subjects] = held_out
    is_short = np.isnan(support[:, :1])
    return landmarks, np.where(is_short, softmax(densities + np.log(shares), axis=1), support)


def held_out_densities(likelihood: Likelihood, state: State) -> Floats:
    """Each subject's log densities (S, K), under templates and modes fitted without its fold.

    One M-step stands in for a whole fit, and the variances stay those of all subjects.
    """
    data, densities = likelihood.data, np.empty(state.responsibilities.shape)
    folds = np.empty(len(data.cohort), dtype=np.int64)
    folds[np.argsort(state.labels[data.first_curves], kind="stable")] = (
        np.arange(len(folds)) % _FOLDS
    )
    free = likelihood.with_none_held()
    for fold in np.unique(folds):
        is_out = folds[data.subject_of] == fold
        others = replace(state, responsibilities=state.responsibilities * ~is_out[:, None])
        parameters, rows = m_step(likelihood, others, [TEMPLATES, MODES]), np.flatnonzero(is_out)
        found = full_e_step(free.of_curves(rows), parameters, state.alignment.rows(rows))
        densities[rows] = found.alignment.log_density
    return data.sum_by_subject(densities)
