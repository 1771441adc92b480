"""Mixing weights that follow a subject's neighbours: a hidden Potts model, by mean field."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from srcframe import FitError
from srcframe.seams import Coefficients, Cohort
from srcframe_plugins._allocations import Logit, _design, _weights, log_softmax
from srcframe_plugins._types import Floats

# Clean regions would drive an estimate to infinity, and no curve could then outvote them.
_MOST_STRENGTH = 2.0
# Keeps Newton's step defined where the neighbours say nothing of the strength.
_STRENGTH_RIDGE = 1e-6
_MOST_SWEEPS = 1000


class Potts(Logit):
    """Neighbours tend to share a cluster. Covariates, if there are any, act as in `logit`.

    P(z) ∝ exp(Σ_i field_i(z_i) + strength × the number of neighbouring pairs with equal z).
    The parameters are (2 + p, K): the field as in `logit`, then the strength in every column.

    Notes
    -----
    With labels z, covariates v and strength β, P(z) is proportional to exp(Σ_i (1, v_i) · b[z_i] +
    β × the number of neighbouring pairs with equal labels). At β = 0 this is `logit`. The exact
    posterior is intractable, so EM uses mean field. With f_ik the density of curve i in cluster k,
    each E-step solves π_ik ∝ exp((1, v_i) · b[k] + β Σ_j q_jk) and q_ik ∝ π_ik f_ik, where j runs
    over the neighbours of i. The M-step maximises the pseudo-likelihood Σ q_ik log π_ik. Both cost
    time linear in the number of pairs.

    The log-likelihood that is reported, and that chooses among starts and numbers of clusters, is
    Σ_i log Σ_k π_ik f_ik. An estimated β counts as one parameter. An estimate of 2 means that the
    regions are clean, and that the data set no limit on β.

    The intercepts hold given the neighbours, and need not match the clusters' sizes. A subject with
    neighbours and no values is classified by its neighbours and covariates.
    """

    name = "potts"
    needs = ("neighbours",)
    ignores = ()
    strength: Annotated[float, Field(ge=0, le=10)] | None = None
    """The log odds that one neighbour adds to its own cluster. By default estimated, up to 2."""

    def update(self, cohort: Cohort, responsibilities: Floats, previous: Floats | None) -> Floats:
        design, graph = _design(cohort), cohort.neighbours
        width, n_clusters = design.shape[1], responsibilities.shape[1]
        bounds = (0.0, _MOST_STRENGTH) if self.strength is None else (self.strength, self.strength)
        if n_clusters == 1:
            return np.vstack([np.zeros((width, 1)), bounds[0]])
        votes = np.zeros_like(responsibilities) if graph is None else graph @ responsibilities
        penalty = np.diag(np.full(width * (n_clusters - 1) + 1, _STRENGTH_RIDGE))
        penalty[:-1, :-1] = self._penalty(width, n_clusters)
        start = np.zeros(len(penalty))
        if previous is not None:
            start = np.append(previous[:-1, 1:].T, previous[-1, 0])
        start[-1] = np.clip(start[-1], *bounds)
        shares = _weights(cohort) * responsibilities
        return _maximise_pseudo_likelihood(design, votes, shares, penalty, bounds, start)

    def log_prior(self, parameters: Floats, cohort: Cohort, log_density: Floats) -> Floats:
        scores, strength = _design(cohort) @ parameters[:-1], parameters[-1, 0]
        if cohort.neighbours is not None and strength:
            scores += _mean_field(scores + log_density, cohort.neighbours, strength)
        return log_softmax(scores)

    def n_parameters(self, cohort: Cohort, n_clusters: int) -> int:
        estimated = self.strength is None and n_clusters > 1
        return super().n_parameters(cohort, n_clusters) + estimated

    def coefficients(self, parameters: Floats, cohort: Cohort) -> Coefficients:
        strength = float(parameters[-1, 0])
        caveat = (
            "Effects are given the neighbours' clusters, and come from a pseudo-likelihood whose "
            "curvature overstates their precision."
        )
        if self.strength is not None:  # at 0 the model is the logit
            caveat = f"{caveat} The strength is given, and not estimated." if strength else ""
        elif np.isclose(strength, _MOST_STRENGTH):
            caveat += " The strength is at its upper bound."
        return Coefficients(parameters[:-1], self.ridge, {"neighbour strength": strength}, caveat)


def _mean_field(evidence: Floats, graph: Any, strength: float) -> Floats:
    """The neighbours' pull, strength × graph @ q, where q = softmax(evidence + pull).

    All subjects move at once, so their order cannot matter. A full step can then swing for ever,
    as between the colours of a chessboard. By Pinsker's inequality a step of length s along d
    lowers the free energy by at least s·d·d + s²·d·(strength × graph @ d)/2, which sets s.
    """
    # Column-major, as NumPy is slow to reduce short rows.
    evidence = np.asfortranarray(evidence)
    shares, pull = _softmax(evidence), np.empty_like(evidence)
    pull[:] = strength * (graph @ shares)
    for _ in range(_MOST_SWEEPS):
        move = _softmax(evidence + pull) - shares
        if np.abs(move).max() < 1e-7:
            break
        change = strength * (graph @ move)
        gain, resistance = np.vdot(move, move), -np.vdot(move, change)
        step = gain / max(gain, resistance)
        shares += step * move
        pull += step * change
    return pull


def _softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _maximise_pseudo_likelihood(
    design: Floats,
    votes: Floats,
    shares: Floats,
    penalty: Floats,
    bounds: tuple[float, float],
    flat: Floats,
) -> Floats:
    """Newton's method on Σ shares · log softmax(design @ field + strength × votes), less a ridge.

    A row of `shares` sums to its subject's weight.
    `flat` is the field of each cluster but the first, then the strength, which stays in `bounds`.
    """
    (n, width), counts = design.shape, shares.sum(axis=1, keepdims=True)

    def table(flat: Floats) -> Floats:
        parameters = np.zeros((width + 1, shares.shape[1]))
        parameters[:-1, 1:], parameters[-1] = flat[:-1].reshape(-1, width).T, flat[-1]
        return parameters

    def evaluate(flat: Floats) -> tuple[float, Floats]:
        log_prior = log_softmax(design @ table(flat)[:-1] + flat[-1] * votes)
        return float(np.vdot(shares, log_prior) - flat @ penalty @ flat / 2), np.exp(log_prior)

    reached, prior = evaluate(flat)
    for _ in range(200):
        excess = shares - counts * prior
        gradient = np.append(excess[:, 1:].T @ design, np.vdot(excess, votes)) - penalty @ flat

        curvature = penalty.copy()
        weighted = (prior[:, 1:, None] * design[:, None]).reshape(n, -1)
        curvature[:-1, :-1] -= weighted.T @ (counts * weighted)
        for block in (slice(j, j + width) for j in range(0, len(flat) - 1, width)):
            curvature[block, block] += weighted[:, block].T @ (counts * design)
        centred = votes - np.sum(prior * votes, axis=1, keepdims=True)
        coupling = ((counts * prior * centred)[:, 1:].T @ design).ravel()
        curvature[-1, :-1] = curvature[:-1, -1] = coupling
        curvature[-1, -1] += np.vdot(counts * prior, centred**2)

        step = np.linalg.solve(curvature, gradient)
        if not bounds[0] <= flat[-1] + step[-1] <= bounds[1]:
            step[-1] = np.clip(flat[-1] + step[-1], *bounds) - flat[-1]
            step[:-1] = np.linalg.solve(curvature[:-1, :-1], gradient[:-1] - coupling * step[-1])
        if gradient @ step < 1e-9:
            return table(flat + step)
        while (trial := evaluate(flat + step))[0] < reached and np.abs(step).max() > 1e-12:
            step /= 2
        if trial[0] <= reached:  # what is left to gain is lost in rounding
            return table(flat)
        flat, (reached, prior) = flat + step, trial
    raise FitError("The potts allocation did not converge. Raise its `ridge`, or fix `strength`.")
