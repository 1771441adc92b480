"""statsmodels' multinomial logit, with a ridge and with weights."""

from copy import copy
from functools import lru_cache

import numpy as np
from statsmodels.discrete.discrete_model import MNLogit

from srcframe import FitError
from srcframe_plugins._types import Floats

# Log-likelihood that may be left ungained. EM comes back to a warm start, so it can leave more.
_SLACK = 1e-9
_WARM_SLACK = 1e-4


class RidgeMNLogit(MNLogit):  # type: ignore[misc]
    """Newton's method on the inherited score and Hessian, since `fit` has no ridge or weights.

    Each row of the design is multiplied by the root of its weight, which weights the Hessian.
    `cdf` divides by that root again. Flat parameters are those of each cluster but the first, in
    turn. The responses may be fractions, which statsmodels accepts but does not document.
    """

    def __init__(self, shares: Floats, design: Floats, penalty: Floats, weights: Floats) -> None:
        counted = weights > 0
        self._penalty, self._design = penalty, design[counted]
        self._roots = np.sqrt(weights[counted])[:, None]
        super().__init__(
            shares[counted], self._roots * self._design, check_rank=False, hasconst=True
        )

    def cdf(self, scores: Floats) -> Floats:
        """The clusters' probabilities, safe from overflow."""
        odds = np.exp(_below_peak(scores / self._roots))
        return odds / odds.sum(axis=1, keepdims=True)

    def score(self, flat: Floats) -> Floats:
        return self._roots[:, 0] @ self.score_obs(flat)

    def maximise(self, previous: Floats | None) -> Floats:
        """The coefficients (1 + p, K), with zeros for the first cluster."""
        flat = np.zeros(len(self._penalty)) if previous is None else previous[:, 1:].T.ravel()
        slack = _SLACK**2 if previous is None else _WARM_SLACK
        for _ in range(200):
            gradient = self.score(flat) - self._penalty @ flat
            step = np.linalg.solve(self._penalty - self.hessian(flat), gradient).astype(float)
            # If no log odds move by more than `reach`, the curvature changes by a factor of at
            # most exp(reach). So a step that reaches under 1 ascends, and leaves about
            # gain × reach² to be gained: neither needs another pass to confirm it.
            gain, reach = gradient @ step, -_below_peak(self._log_odds(step)).min()
            if gain < _SLACK or (reach < 1 and gain * reach**2 < slack):
                return np.column_stack([np.zeros(self.K), (flat + step).reshape(-1, self.K).T])
            if reach > 1:
                reached = self._objective(flat)
                while reach > 1 and self._objective(flat + step) < reached:
                    step, reach = step / 2, reach / 2
            flat = flat + step
        raise FitError("The logit allocation did not converge. Raise its `ridge`.")

    def _log_odds(self, flat: Floats) -> Floats:
        return self._design @ flat.reshape(-1, self.K).T

    def _objective(self, flat: Floats) -> float:
        # Not `loglike`, which takes the log of an underflowed probability.
        shifted = _below_peak(self._log_odds(flat))
        fits = np.sum(self.wendog * shifted, axis=1) - np.log(np.exp(shifted).sum(axis=1))
        return float(self._roots[:, 0] ** 2 @ fits - flat @ self._penalty @ flat / 2)


def model_of(shares: Floats, design: Floats, penalty: Floats, weights: Floats) -> RidgeMNLogit:
    """The same as `RidgeMNLogit(...)`, and quick where only the shares have changed.

    statsmodels takes longer to build a model than EM's step takes to fit it.
    """
    fixed = (np.asarray(each, dtype=float).tobytes() for each in (design, penalty, weights))
    model = copy(_with_equal_shares(shares.shape, *fixed))
    model.wendog = shares[weights > 0]
    return model


@lru_cache(maxsize=4)
def _with_equal_shares(shape: tuple[int, int], *fixed: bytes) -> RidgeMNLogit:
    design, penalty, weights = map(np.frombuffer, fixed)
    design = design.reshape(shape[0], -1)
    penalty = penalty.reshape(design.shape[1] * (shape[1] - 1), -1)
    return RidgeMNLogit(np.full(shape, 1 / shape[1]), design, penalty, weights)


def _below_peak(scores: Floats) -> Floats:
    """Convert log odds against the first cluster (N, K − 1) to those against the likeliest."""
    # Column-major, as NumPy is slow to reduce short rows.
    full = np.zeros((len(scores), scores.shape[1] + 1), order="F")
    full[:, 1:] = scores
    full -= full.max(axis=1, keepdims=True)
    return full
