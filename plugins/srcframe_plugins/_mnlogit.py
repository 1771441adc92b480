"""statsmodels' multinomial logit, with a ridge, and light enough for every EM iteration."""

import numpy as np
from statsmodels.discrete.discrete_model import MNLogit

from srcframe import FitError
from srcframe_plugins._types import Floats

# Log-likelihood that may be left ungained. EM comes back to a warm start, so it can leave more.
_SLACK = 1e-9
_WARM_SLACK = 1e-4


class RidgeMNLogit(MNLogit):  # type: ignore[misc]
    """A multinomial logit with a ridge on its slopes.

    It runs Newton's method on the inherited `score` and `hessian`, since `fit` has no ridge.
    Flat parameters are those of each cluster but the first, in turn.
    """

    def __init__(
        self, shares: Floats, design: Floats, penalty: Floats, weights: Floats | None = None
    ) -> None:
        # The inherited constructor makes pandas labels, which cost more than a whole warm fit.
        self.wendog, self.exog = np.asfortranarray(shares), design
        self.J, self.K = shares.shape[1], design.shape[1]
        self._penalty, self._weights = penalty, np.ones(len(design)) if weights is None else weights

    def cdf(self, scores: Floats) -> Floats:
        """Return the clusters' probabilities, as the inherited method does but without overflow."""
        odds = np.exp(_below_peak(scores))
        odds /= odds.sum(axis=1, keepdims=True)
        return odds

    def maximise(self, previous: Floats | None) -> Floats:
        """The coefficients (1 + p, K), with zeros for the first cluster."""
        flat = np.zeros(len(self._penalty)) if previous is None else previous[:, 1:].T.ravel()
        slack = _SLACK**2 if previous is None else _WARM_SLACK
        for _ in range(200):
            score, hessian = self._derivatives(flat)
            gradient = score - self._penalty @ flat
            step = np.linalg.solve(self._penalty - hessian, gradient).astype(float)
            # If no log odds move by more than `reach`, the curvature changes by a factor of at
            # most exp(reach). So a step that reaches under 1 ascends, and leaves about
            # gain × reach² to be gained: neither needs another pass to confirm it.
            gain, reach = gradient @ step, -_below_peak(self._scores(step)).min()
            if gain < _SLACK or (reach < 1 and gain * reach**2 < slack):
                return np.column_stack([np.zeros(self.K), (flat + step).reshape(-1, self.K).T])
            if reach > 1:
                reached = self._objective(flat)
                while reach > 1 and self._objective(flat + step) < reached:
                    step, reach = step / 2, reach / 2
            flat = flat + step
        raise FitError("The logit allocation did not converge. Raise its `ridge`.")

    def _derivatives(self, flat: Floats) -> tuple[Floats, Floats]:
        """The score and the Hessian. The inherited methods take no weights."""
        if np.all(self._weights == 1):
            return self.score(flat), self.hessian(flat)
        prior, weighted = self.cdf(self._scores(flat))[:, 1:], self._weights[:, None] * self.exog
        variance = prior[:, :, None] * (np.eye(self.J - 1) - prior[:, None])
        hessian = -np.einsum("njk,na,nb->jakb", variance, weighted, self.exog, optimize=True)
        return ((self.wendog[:, 1:] - prior).T @ weighted).ravel(), hessian.reshape(len(flat), -1)

    def _scores(self, flat: Floats) -> Floats:
        return self.exog @ flat.reshape(-1, self.K).T

    def _objective(self, flat: Floats) -> float:
        # Not `loglike`, which takes the log of an underflowed probability.
        shifted = _below_peak(self._scores(flat))
        fit = self._weights @ (
            np.sum(self.wendog * shifted, axis=1) - np.log(np.exp(shifted).sum(axis=1))
        )
        return float(fit - flat @ self._penalty @ flat / 2)


def _below_peak(scores: Floats) -> Floats:
    """Convert log odds against the first cluster (N, K − 1) to those against the likeliest."""
    # Column-major, as NumPy is slow to reduce short rows.
    full = np.zeros((len(scores), scores.shape[1] + 1), order="F")
    full[:, 1:] = scores
    full -= full.max(axis=1, keepdims=True)
    return full
