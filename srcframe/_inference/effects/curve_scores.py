"""How the density of each subject in each cluster responds to the parameters of the curves.

Scores come in blocks, each in units in which known memberships would make its information the
identity. Given the memberships, blocks are taken as uncorrelated. That holds between a Gaussian's
mean and its covariance, and roughly between the amplitude's covariance and the warps'.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, solve_triangular

from srcframe._arrays import Bools, Floats, Ints
from srcframe._em.components.templates import penalised
from srcframe._em.steps import Steps
from srcframe._mixture.model import Alignment, State

_NUDGE = 1e-5


class Block(NamedTuple):
    """The scores (P, d) of P pairs of a subject and a cluster; other pairs have none."""

    subject: Ints
    cluster: Ints
    scores: Floats


def curve_scores(steps: Steps, state: State, pairs: Bools, wanted: Bools) -> Iterator[Block]:
    """`pairs` (N, K) have any responsibility to speak of. At least those `wanted` get scores."""
    yield from template_scores(steps, state, wanted)
    yield from _variance_scores(steps, state, pairs)
    if steps.model.m:
        yield from _warp_scores(steps, state, pairs)


def template_scores(steps: Steps, state: State, wanted: Bools) -> Iterator[Block]:
    # With full trust the warps follow the templates all the way, and so are integrated out.
    warps, density = state.alignment.warps, state.alignment.log_density
    state = replace(state, alignment=Alignment(warps, np.ones_like(density), density))
    roots = np.linalg.cholesky(penalised(steps.model, steps.sums(state).information))
    cluster, subject = np.nonzero(wanted.T)
    scores = np.empty((len(subject), roots.shape[1]))
    for k in np.unique(cluster):
        chosen = subject[cluster == k]
        members = replace(
            state,
            alignment=Alignment(warps[chosen], np.ones_like(density[chosen]), density[chosen]),
            responsibilities=np.eye(wanted.shape[1])[np.full(len(chosen), k)],
        )
        own = replace(steps, data=steps.data.take(chosen))
        scores[cluster == k] = own.sums(members).subject_scores
    template = steps.model.template_of(cluster)
    for t in np.unique(template):
        rows = template == t
        white = solve_triangular(roots[t], scores[rows].T, lower=True).T
        yield Block(subject[rows], cluster[rows], white)


def _variance_scores(steps: Steps, state: State, pairs: Bools) -> Iterator[Block]:
    """By differences, at fixed warps: these are modes, so that their moving changes little."""
    variances = state.parameters.variances

    def density(nudge: Floats) -> Floats:
        parameters = replace(state.parameters, variances=variances + nudge)
        return steps.align(parameters, state.alignment, 0, pairs).log_density[pairs]

    subject, cluster = np.nonzero(pairs)
    present, coordinates = density(np.zeros_like(variances)), np.eye(len(variances))
    for moved in [coordinates.sum(axis=0)] if steps.model.shared_variances else coordinates:
        nudges = (_NUDGE * np.outer(moved, unit) for unit in np.eye(variances.shape[1]))
        changes = np.column_stack([density(nudge) - present for nudge in nudges])
        yield Block(subject, cluster, _whitened(changes, state.responsibilities[pairs]))


def _warp_scores(steps: Steps, state: State, pairs: Bools) -> Iterator[Block]:
    """A warp's mode is linear in the curve, so the modes serve as a Gaussian sample."""
    warp, parameters = steps.model.warp, state.parameters
    (subject, cluster), shares = np.nonzero(pairs), state.responsibilities[pairs]
    deviations = state.alignment.warps[pairs] - parameters.warp_means[cluster]
    pulls = np.empty_like(deviations)
    for k, covariance in enumerate(parameters.warp_covariances):
        pulls[cluster == k] = np.linalg.solve(covariance, deviations[cluster == k].T).T
    if steps.model.shared_template:  # the means' average is held, as the template stands for it
        contrasts = null_space(state.responsibilities.sum(axis=0, keepdims=True))
        scores = (contrasts[cluster, :, None] * pulls[:, None]).reshape(len(pulls), -1)
        yield Block(subject, cluster, _whitened(scores, shares))
    group = np.zeros_like(cluster) if warp.pooled else cluster
    for rows in group == np.unique(group)[:, None]:
        own, size = shares[rows], shares[rows].sum()
        if warp.covariance == "unstructured":
            z = _whitened(deviations[rows], own / size)
            i, j = np.triu_indices(z.shape[1])
            scores = (z[:, i] * z[:, j] - (i == j)) / np.sqrt(size * (1 + (i == j)))
        else:  # one scale
            squares = np.sum(deviations[rows] * pulls[rows], axis=1, keepdims=True)
            scores = _whitened(squares - own @ squares / size, own)
        yield Block(subject[rows], cluster[rows], scores)


def _whitened(scores: Floats, shares: Floats) -> Floats:
    """Combinations of the columns whose weighted products are the identity; idle ones go."""
    lengths = np.sqrt(shares @ scores**2)
    scores = scores[:, lengths > 0] / lengths[lengths > 0]
    spreads, axes = np.linalg.eigh(scores.T @ (shares[:, None] * scores))
    kept = spreads > 1e-8
    return scores @ (axes[:, kept] / np.sqrt(spreads[kept]))
