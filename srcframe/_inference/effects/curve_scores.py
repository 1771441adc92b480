"""How the density of each subject in each cluster responds to the parameters of the curves.

Scores come in blocks, each in units in which known memberships would make its information the
identity. Given the memberships, blocks are taken as uncorrelated. That holds between a Gaussian's
mean and its covariance, and roughly between the amplitude's covariance and the warps'. It
does not hold between the amplitude and the gain, offsets or modes, which count as known. So do the
variances between subjects of size and shape, and the covariates' effects on the curves.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, solve_triangular

from srcframe._arrays import Bools, Floats, Ints
from srcframe._em.components import RESIDUAL_COVARIANCE
from srcframe._em.components.templates import penalised
from srcframe._em.components.warp_covariance import form_of, whitened_scores
from srcframe._em.e_step import update_warp_modes
from srcframe._em.m_step import template_scores
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.parameters import Parameters, State

_FINITE_DIFFERENCE = 1e-5


class Block(NamedTuple):
    """The scores (P, d) of P pairs of a subject and a cluster; other pairs have none."""

    subject: Ints
    cluster: Ints
    scores: Floats


def curve_scores(
    likelihood: Likelihood, state: State, pairs: Bools, wanted: Bools
) -> Iterator[Block]:
    """Yield the blocks for the subjects' possible `pairs`, or at least those `wanted`."""
    data, subject_of = likelihood.data, likelihood.data.subject_of
    pairs, wanted = pairs[subject_of], wanted[subject_of]
    if state.parameters.has_subject_level:  # a subject's first trial then stands for all
        pairs = pairs & np.isin(np.arange(len(data)), data.first_curves)[:, None]
    blocks = [
        template_blocks(likelihood, state, wanted),
        _variance_blocks(likelihood, state, pairs),
    ]
    if likelihood.model.n_warp_parameters:
        blocks.append(_warp_blocks(likelihood, state, pairs))
    # A subject's trials become entries at one place, which add up.
    for curve, cluster, scores in chain(*blocks):
        yield Block(subject_of[curve], cluster, scores)


def template_blocks(likelihood: Likelihood, state: State, wanted: Bools) -> Iterator[Block]:
    # With full steps the warps follow the templates all the way, and so are integrated out.
    state = replace(state, alignment=state.alignment.with_full_steps())
    information, _ = template_scores(likelihood, state)
    roots = np.linalg.cholesky(penalised(likelihood.model, state.parameters, information))
    cluster, subject = np.nonzero(wanted.T)
    scores = np.empty((len(subject), roots.shape[1]))
    for k in np.unique(cluster):
        chosen = subject[cluster == k]
        members = replace(
            state,
            alignment=state.alignment.rows(chosen),
            responsibilities=np.eye(wanted.shape[1])[np.full(len(chosen), k)],
        )
        _, scores[cluster == k] = template_scores(likelihood.of_curves(chosen), members)
    template = likelihood.model.template_of(cluster)
    for t in np.unique(template):
        rows = template == t
        white = solve_triangular(roots[t], scores[rows].T, lower=True).T
        yield Block(subject[rows], cluster[rows], white)


def _variance_blocks(likelihood: Likelihood, state: State, pairs: Bools) -> Iterator[Block]:
    """Yield scores by finite differences at fixed warps, which as modes would change little."""

    def density(parameters: Parameters) -> Floats:
        found = update_warp_modes(likelihood, parameters, state.alignment, 0, pairs).log_density
        if parameters.has_subject_level:
            found = likelihood.data.sum_by_subject(found)[likelihood.data.subject_of]
        return found[pairs]

    subject, cluster = np.nonzero(pairs)
    present, coordinates = density(state.parameters), np.eye(len(state.parameters.covariances))
    for moved in [coordinates.sum(axis=0)] if likelihood.model.shared_variances else coordinates:
        others = RESIDUAL_COVARIANCE.perturbed(state.parameters, moved, _FINITE_DIFFERENCE)
        changes = np.column_stack([density(other) - present for other in others])
        yield Block(subject, cluster, whitened_scores(changes, state.responsibilities[pairs]))


def _warp_blocks(likelihood: Likelihood, state: State, pairs: Bools) -> Iterator[Block]:
    """Yield the scores of μ and H. Modes are linear in the curve, so serve as a Gaussian sample."""
    model, parameters = likelihood.model, state.parameters
    (subject, cluster), weights = np.nonzero(pairs), state.responsibilities[pairs]
    m, data, warps = model.n_warp_parameters, likelihood.data, state.alignment.warps
    warps = warps - (data.terms @ parameters.warp_effects)[:, None]
    if parameters.has_subject_level:
        warps = data.mean_by_subject(warps)[data.subject_of]
    deviations = (warps[pairs] - parameters.warp_means[cluster])[:, :m]
    gradients = np.empty_like(deviations)
    for k, covariance in enumerate(parameters.total_warp_covariances[:, :m, :m]):
        gradients[cluster == k] = np.linalg.solve(covariance, deviations[cluster == k].T).T
    if model.shared_template:  # the means' average is held, as the template stands for it
        contrasts = null_space(state.responsibilities.sum(axis=0, keepdims=True))
        scores = (contrasts[cluster, :, None] * gradients[:, None]).reshape(len(gradients), -1)
        yield Block(subject, cluster, whitened_scores(scores, weights))
    group, squares = cluster * (not model.warp.pooled), np.sum(deviations * gradients, axis=1)
    for rows in group == np.unique(group)[:, None]:
        scores = form_of(model.warp).scores(deviations[rows], squares[rows], weights[rows])
        yield Block(subject[rows], cluster[rows], scores)
