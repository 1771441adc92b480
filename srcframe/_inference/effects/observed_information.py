"""The covariance of a logit's coefficients when the memberships are only estimated.

By Louis' identity the observed information is the information that known memberships would give,
less the variance of the score over the memberships that are possible. The second term ties the
coefficients to the parameters of the curves, so it is inverted jointly with them.
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve
from scipy.sparse import csr_array, diags_array, hstack
from scipy.special import softmax

from srcframe._arrays import Bools, Floats
from srcframe._inference.effects.curve_scores import Block
from srcframe._mixture.parameters import LEAST_RESPONSIBILITY
from srcframe.seams import Coefficients

# Keeps an empty cluster from making the information of all others singular.
_LEAST_RIDGE = 1e-8


def possible_pairs(responsibilities: Floats) -> tuple[Bools, Bools]:
    """The clusters (N, K) that each subject may be in; the same for those that have a choice."""
    pairs = responsibilities > LEAST_RESPONSIBILITY
    return pairs, pairs & (pairs.sum(axis=1, keepdims=True) > 1)


def covariance(
    found: Coefficients, design: Floats, responsibilities: Floats, blocks: Iterable[Block]
) -> Floats:
    """The covariance of the flat coefficients. Parameters without a block count as known.

    Raises `LinAlgError` unless the likelihood curves down in every direction.
    """
    prior = softmax(design @ found.log_odds, axis=1)
    information = (
        _spread(design, prior) - _spread(design, responsibilities) + _prior_precision(found)
    )
    size, doubtful = len(information), possible_pairs(responsibilities)[1]
    if doubtful.any():
        others = [_narrowed(block, doubtful) for block in blocks]
        scores = _stacked(_logit_scores(design, doubtful) + others, doubtful)
        missing = (scores.T @ (_variance(responsibilities, doubtful) @ scores)).toarray()
        missing[:size, :size] = 0.0  # taken above, with no responsibility too small to count
        information = block_diag(information, np.eye(len(missing) - size)) - missing
    return cho_solve(cho_factor(information), np.eye(len(information), size))[:size]


def variances(found: Coefficients, covariance: Floats, contrasts: Floats) -> tuple[Floats, Floats]:
    """The variance of each row's combination of the coefficients, with the ridge and without."""
    root = np.linalg.cholesky(covariance)
    from_ridge, axes = np.linalg.eigh(root.T @ _prior_precision(found) @ root)
    parts = (contrasts @ root @ axes) ** 2
    return parts.sum(axis=1), parts @ (1 / np.maximum(1 - from_ridge, 1e-9))


def _prior_precision(found: Coefficients) -> Floats:
    """The prior precision of the coefficients of each cluster in turn but the first."""
    width, n_clusters = found.log_odds.shape
    ridges = _LEAST_RIDGE + found.ridge * (np.arange(width) > 0)
    return np.kron(2 * (np.eye(n_clusters - 1) - 1 / n_clusters), np.diag(ridges)).astype(float)


def _spread(design: Floats, weights: Floats) -> Floats:
    """Σ_i (diag w_i − w_i w_iᵀ) ⊗ x_i x_iᵀ, without the first cluster."""
    weighted = weights.T[1:, None] * design.T
    flat = weighted.reshape(-1, len(design))
    return block_diag(*(weighted @ design)) - flat @ flat.T


def _variance(responsibilities: Floats, doubtful: Bools) -> csr_array:
    """The covariance of the doubtful pairs' indicators: diag q − qqᵀ for each subject."""
    subject = np.nonzero(doubtful)[0]
    q = responsibilities[doubtful] / np.sum(responsibilities * doubtful, axis=1)[subject]
    by_subject = csr_array((q, (np.arange(len(q)), subject)))
    return csr_array(diags_array(q) - by_subject @ by_subject.T)


def _logit_scores(design: Floats, doubtful: Bools) -> list[Block]:
    """The logit's scores, less a part that is the same in all of a subject's clusters."""
    members = [np.flatnonzero(column) for column in doubtful.T]
    return [Block(own, np.full(len(own), k), design[own]) for k, own in enumerate(members)][1:]


def _narrowed(block: Block, doubtful: Bools) -> Block:
    """Keep the doubtful pairs alone, and only as many axes as they span."""
    kept = doubtful[block.subject, block.cluster]
    scores = block.scores[kept]
    if scores.shape[1] > len(scores):
        scores = np.linalg.qr(scores.T).R.T
    return Block(block.subject[kept], block.cluster[kept], scores)


def _stacked(blocks: list[Block], doubtful: Bools) -> csr_array:
    """Put the blocks side by side, with a row for each doubtful pair."""
    row, parts = np.cumsum(doubtful).reshape(doubtful.shape) - 1, []
    for subject, cluster, scores in blocks:
        width = scores.shape[1]
        at = np.repeat(row[subject, cluster], width), np.tile(np.arange(width), len(subject))
        parts.append(csr_array((scores.ravel(), at), shape=(doubtful.sum(), width)))
    return hstack(parts, format="csr")
