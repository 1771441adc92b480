"""Adaptive quadrature over a warp of one or two parameters, which refines Laplace's approximation.

A few visits on a plateau say only that the fall is still to come. The warp's posterior is then far
from Gaussian, and its mode is too early. Nodes are laid about the mode, on the scale of its
curvature. At each the warp is known, and the scores are integrated out exactly.
"""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from srcframe._arrays import Floats, Ints
from srcframe._mixture.likelihood import ChunkLikelihood, QuadraticModel
from srcframe._mixture.model import Model
from srcframe._mixture.registration import solve_scores
from srcframe._prepare.data import Data

# By the number of the warp's parameters: the nodes along an axis on either side of the mode, and
# their distance there in standard deviations.
_RULES = {1: (16, 0.5), 2: (4, 1.0)}
# The nodes spread out at this rate into the tails.
_SPREADING = 0.35


class Nodes(NamedTuple):
    """Q nodes for each of P pairs."""

    latent: Floats  # (P, Q, L + m): the node's warp, and the best scores for it
    probabilities: Floats  # (P, Q): of the node, given the pair's curve
    log_density: Floats  # (P,): the pair's marginal likelihood


def needs_quadrature(model: Model, data: Data) -> bool:
    """Whether a final fit integrates by quadrature: in a staged cohort with one curve a subject."""
    return model.domain.is_course and model.m in _RULES and not data.has_replicates


def nodes_about(
    likelihood: ChunkLikelihood, subject: Ints, cluster: Ints, modes: Floats, fit: QuadraticModel
) -> Nodes:
    """The nodes about the pairs' `modes`, at which the quadratic model is `fit`."""
    size, (points, log_weights) = likelihood.prior.n_scores, _rule(likelihood.model.m)
    axes, count = fit.root[:, size:], len(points)
    if (tail := likelihood.tail(subject, cluster, fit)) is not None:  # an outlier's is wider
        axes = axes / np.sqrt(tail.weight)[:, None, None]
    latent = (modes[:, None] + points @ axes).reshape(-1, modes.shape[1])
    is_admissible = likelihood.model.admissible(latent[:, size:])
    latent = np.where(is_admissible[:, None], latent, modes.repeat(count, axis=0))
    subject, cluster = subject.repeat(count), cluster.repeat(count)
    found = solve_scores(likelihood, subject, cluster, latent)
    of_scores = -2 * np.log(np.einsum("pii->pi", found.root)[:, :size]).sum(axis=1)
    found = found._replace(log_det=of_scores)
    terms = knowing_warps(likelihood).log_marginal_likelihood(subject, cluster, found)
    terms = np.where(is_admissible, terms, -np.inf).reshape(-1, count) + log_weights
    totals = logsumexp(terms, axis=1)
    volumes = np.log(np.einsum("pii->pi", axes[:, :, size:])).sum(axis=1)
    shaped = latent.reshape(len(modes), count, modes.shape[1])
    return Nodes(shaped, np.exp(terms - totals[:, None]), totals + volumes)


def knowing_warps(likelihood: ChunkLikelihood) -> ChunkLikelihood:
    """The likelihood of a curve together with its warp."""
    return replace(likelihood, n_known=likelihood.model.m)


@cache
def _rule(m: int) -> tuple[Floats, Floats]:
    """The trapezoid rule on a disc, stretched by sinh: its points (Q, m), and their log weights.

    The weights are scaled so that a Gaussian posterior gives Laplace's result exactly.
    """
    reach, distance = _RULES[m]
    steps = np.array(list(product(range(-reach, reach + 1), repeat=m)), dtype=float)
    steps = _SPREADING * distance * steps[np.linalg.norm(steps, axis=1) <= reach + 0.5]
    points, logs = np.sinh(steps) / _SPREADING, np.log(np.cosh(steps)).sum(axis=1)
    return points, logs - logsumexp(logs - np.sum(points**2, axis=1) / 2)
