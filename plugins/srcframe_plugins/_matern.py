"""The Matérn kernel, with its state-space form at half-integer smoothness."""

from functools import cache, lru_cache
from math import comb, factorial, lgamma, log
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from srcframe.seams import Kernel, Parameter
from srcframe_plugins._types import Floats, Ints

# Beyond 9/2 the state's covariance is too ill-conditioned to filter with.
_MARKOV = (0.5, 1.5, 2.5, 3.5, 4.5)
_REMEMBERED_ENTRIES = 1_000_000


class Matern(Kernel):
    """Stationary, with correlation u^ν K_ν(u) / (2^(ν−1) Γ(ν)) at u = distance / range.

    Notes
    -----
    `auto` is 0.5 unless the model is trusted, and then BIC chooses. A kernel that takes cubic time
    limits a curve to 2,000 points.
    """

    name = "matern"
    smoothness: Annotated[float, Field(gt=0, le=20)] | Literal["auto", "estimate"] = "auto"
    """ν. The values 0.5, 1.5, 2.5, 3.5 and 4.5 take linear time; all others, and `estimate`, cubic.
    `auto` chooses among the first three."""

    def candidates(self) -> list[Self]:
        values = _MARKOV[:3] if self.smoothness == "auto" else [self.smoothness]
        return [self.model_copy(update={"smoothness": nu}) for nu in values]

    @property
    def _nu(self) -> float:
        """The smoothness ν; while it is `auto`, that of the first candidate."""
        return _MARKOV[0] if isinstance(self.smoothness, str) else self.smoothness

    def parameters(self) -> list[Parameter]:
        reach = Parameter("range", 0.2, 1e-3, 20.0, is_duration=True)
        if self.smoothness == "estimate":
            return [reach, Parameter("smoothness", 1.5, 0.2, 10.0)]
        return [reach]

    def covariance(self, parameters: Floats, s: Floats, t: Floats) -> Floats:
        from scipy.special import kv

        nu = float(parameters[1]) if self.smoothness == "estimate" else self._nu
        find = _distances if len(s) * len(t) <= _REMEMBERED_ENTRIES else _distances.__wrapped__
        distinct, where = find(*(np.asarray(each, dtype=float).tobytes() for each in (s, t)))
        u = np.maximum(distinct / parameters[0], 1e-12)
        correlation = np.exp(nu * np.log(u) - (nu - 1) * log(2) - lgamma(nu)) * kv(nu, u)
        correlation[distinct == 0] = 1.0
        return correlation.take(where).reshape(len(s), len(t))

    def state_space(
        self, parameters: Floats, previous: Floats, times: Floats
    ) -> tuple[Floats, Floats] | None:
        if self.smoothness == "estimate" or self._nu not in _MARKOV:
            return None
        size = _MARKOV.index(self._nu) + 1
        series, added = _polynomials(size)
        # The cap stands for infinity, and keeps its square clear of subnormal numbers.
        u = np.minimum((times - previous) / parameters[0], 200.0)
        terms = np.empty((2 * size, len(u)))
        terms[0], terms[1] = 1.0, np.exp(-u)
        for row in range(2, len(terms)):
            np.multiply(terms[row - 1], u, out=terms[row])
        transition = terms[1 : size + 1].T @ series
        terms[1:] *= terms[1].copy()
        return transition.reshape(-1, size, size), (terms.T @ added).reshape(-1, size, size)


@lru_cache(maxsize=4)
def _distances(s: bytes, t: bytes) -> tuple[Floats, Ints]:
    """Return the distinct distances between s and t, and the index of each pair's among them.

    Bessel functions are dear, and an even grid has few distinct distances but for rounding.
    """
    distances = np.abs(np.subtract.outer(np.frombuffer(s), np.frombuffer(t))).ravel()
    _, first, where = np.unique(distances.round(14), return_index=True, return_inverse=True)
    return distances[first], where


@cache
def _polynomials(size: int) -> tuple[Floats, Floats]:
    """Return the state-space form's coefficients as flat matrices.

    They are those of e^−u uʲ in A, and those of 1 and then e^−2u uʲ in P − A P Aᵀ.

    The state is the process and its derivatives. Its drift F has the one eigenvalue −1, so F + I
    is nilpotent and A = exp(Fu) is e^−u times a polynomial. P is the stationary covariance.
    """
    from scipy.linalg import solve_continuous_lyapunov

    drift = np.eye(size, k=1)
    drift[-1] = [-comb(size, j) for j in range(size)]
    forcing = np.zeros((size, size))
    forcing[-1, -1] = 1.0
    stationary = solve_continuous_lyapunov(drift, -forcing)
    stationary /= stationary[0, 0]
    series = np.array(
        [np.linalg.matrix_power(drift + np.eye(size), j) / factorial(j) for j in range(size)]
    )
    added = np.zeros((2 * size, size, size))
    added[0] = stationary
    for i, j in np.ndindex(size, size):
        added[1 + i + j] -= series[i] @ stationary @ series[j].T
    return series.reshape(size, -1), added.reshape(len(added), -1)
