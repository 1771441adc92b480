"""The heavy tail that lets a subject belong nowhere.

With probability ε a subject's whole covariance is divided by a number u, uniform from 0 to at most
1/4: its law is a slash distribution. Unlike Student's t this never narrows the covariance, which
would undo a noise floor, and it leaves the members of a loose cluster to that cluster.

The mode of the latent values is the same for every u, so that the tail is a function of the
squared Mahalanobis distance d² and the number of values n alone.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaln, hyp1f1

from srcframe._arrays import Floats


class Tail(NamedTuple):
    log_kernel: Floats
    """What stands in the log density for the Gaussian's −d²/2."""
    probability: Floats
    """The posterior probability of the tail."""
    weight: Floats
    """The posterior mean of u, which is 1 outside the tail."""


def tail(squared_mahalanobis: Floats, counts: Floats, fraction: float, top: Floats) -> Tail:
    """Evaluate the mixture of a Gaussian and, with probability `fraction`, u below `top`."""
    x, a = np.maximum(squared_mahalanobis, 1e-12) / 2, counts / 2 + 1
    y, log_integral = x * top, _log_integral(a, x * top)
    gaussian, slash = (
        np.log1p(-fraction) - x,
        np.log(fraction) + (a - 1) * np.log(top) + log_integral,
    )
    log_kernel = np.logaddexp(gaussian, slash)
    probability = np.exp(slash - log_kernel)
    # By parts, ∫ uᵃ e^(−uy) du = (a ∫ uᵃ⁻¹ e^(−uy) du − e^(−y)) / y.
    mean = top * np.where(y > 1e-3, (a - np.exp(-y - log_integral)) / y, a / (a + 1))
    return Tail(log_kernel, probability, np.exp(gaussian - log_kernel) + probability * mean)


def tail_tops(spreads: Floats) -> Floats:
    """The greatest u in each cluster, at which it is twice as wide as the widest cluster."""
    return spreads / (4 * spreads.max())


def _log_integral(a: Floats, x: Floats) -> Floats:
    """log ∫₀¹ uᵃ⁻¹ e^(−ux) du. The incomplete gamma function underflows where x is small."""
    result, far = np.empty(len(x)), x > a
    if far.any():
        result[far] = gammaln(a[far]) + np.log(gammainc(a[far], x[far])) - a[far] * np.log(x[far])
    a, x = a[~far], x[~far]
    result[~far] = np.log(hyp1f1(1, a + 1, x) / a) - x
    return result
