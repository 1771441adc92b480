"""A weighted multinomial logit with a ridge, light enough for every EM iteration."""

import numpy as np

from srcframe import FitError
from srcframe_plugins._types import Floats

# Log-likelihood that may be left ungained. EM comes back to a warm start, so it can leave more.
_SLACK = 1e-9
_WARM_SLACK = 1e-4


class RidgeMNLogit:
    """A multinomial logit with a ridge on its slopes, fitted by Newton's method.

    statsmodels' has neither ridge nor weights. Flat parameters are those of each cluster but the
    first, in turn.
    """

    def __init__(
        self, shares: Floats, design: Floats, penalty: Floats, weights: Floats | None = None
    ) -> None:
        self._shares, self._design, self._width = np.asfortranarray(shares), design, design.shape[1]
        self._penalty, self._weights = penalty, np.ones(len(design)) if weights is None else weights

    def maximise(self, previous: Floats | None) -> Floats:
        """The coefficients (1 + p, K), with zeros for the first cluster."""
        flat = np.zeros(len(self._penalty)) if previous is None else previous[:, 1:].T.ravel()
        slack = _SLACK**2 if previous is None else _WARM_SLACK
        for _ in range(200):
            score, hessian = self.derivatives(flat)
            gradient = score - self._penalty @ flat
            step = np.linalg.solve(self._penalty - hessian, gradient).astype(float)
            # If no log odds move by more than `reach`, the curvature changes by a factor of at
            # most exp(reach). So a step that reaches under 1 ascends, and leaves about
            # gain × reach² to be gained: neither needs another pass to confirm it.
            gain, reach = gradient @ step, -_below_peak(self._scores(step)).min()
            if gain < _SLACK or (reach < 1 and gain * reach**2 < slack):
                return np.column_stack(
                    [np.zeros(self._width), (flat + step).reshape(-1, self._width).T]
                )
            if reach > 1:
                reached = self._objective(flat)
                while reach > 1 and self._objective(flat + step) < reached:
                    step, reach = step / 2, reach / 2
            flat = flat + step
        raise FitError("The logit allocation did not converge. Raise its `ridge`.")

    def derivatives(self, flat: Floats) -> tuple[Floats, Floats]:
        """The score and the Hessian, without the ridge."""
        odds = np.exp(_below_peak(self._scores(flat)))
        prior = (odds / odds.sum(axis=1, keepdims=True))[:, 1:].T
        count, terms = len(prior), self._design.T
        each = (prior[:, None] * terms).reshape(len(flat), -1)
        weighted = each * self._weights
        hessian = (weighted @ each.T).reshape(count, self._width, count, self._width)
        own = np.arange(count)
        hessian[own, :, own] -= (weighted @ self._design).reshape(count, self._width, -1)
        score = (self._shares[:, 1:].T - prior) * self._weights @ self._design
        return score.ravel(), hessian.reshape(len(flat), -1)

    def _scores(self, flat: Floats) -> Floats:
        return self._design @ flat.reshape(-1, self._width).T

    def _objective(self, flat: Floats) -> float:
        shifted = _below_peak(self._scores(flat))
        fit = self._weights @ (
            np.sum(self._shares * shifted, axis=1) - np.log(np.exp(shifted).sum(axis=1))
        )
        return float(fit - flat @ self._penalty @ flat / 2)


def _below_peak(scores: Floats) -> Floats:
    """Convert log odds against the first cluster (N, K − 1) to those against the likeliest."""
    # Column-major, as NumPy is slow to reduce short rows.
    full = np.zeros((len(scores), scores.shape[1] + 1), order="F")
    full[:, 1:] = scores
    full -= full.max(axis=1, keepdims=True)
    return full
