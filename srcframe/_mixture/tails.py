"""The heavy tail that lets a subject belong nowhere.

With probability ε a subject's whole covariance is divided by a number u, uniform between 0 and 1:
its law is the slash distribution. Unlike Student's t this never narrows the covariance, which
would undo a noise floor. The mode of the latent values is the same for every u, so that the tail
is a function of the squared Mahalanobis distance d² and the number of values n alone.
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


def tail(squared_mahalanobis: Floats, counts: Floats, fraction: float) -> Tail:
    """Evaluate the mixture of a Gaussian and, with probability `fraction`, a slash."""
    x, a = np.maximum(squared_mahalanobis, 1e-12) / 2, counts / 2 + 1
    gaussian, slash = np.log1p(-fraction) - x, np.log(fraction) + _log_integral(a, x)
    log_kernel = np.logaddexp(gaussian, slash)
    probability = np.exp(slash - log_kernel)
    # By parts, ∫ uᵃ e^(−ux) du = (a ∫ uᵃ⁻¹ e^(−ux) du − e^(−x)) / x.
    mean = np.where(x > 1e-3, (a - np.exp(np.log(fraction) - x - slash)) / x, a / (a + 1))
    return Tail(log_kernel, probability, np.exp(gaussian - log_kernel) + probability * mean)


def _log_integral(a: Floats, x: Floats) -> Floats:
    """log ∫₀¹ uᵃ⁻¹ e^(−ux) du. The incomplete gamma function underflows where x is small."""
    result, far = np.empty(len(x)), x > a
    result[far] = gammaln(a[far]) + np.log(gammainc(a[far], x[far])) - a[far] * np.log(x[far])
    a, x = a[~far], x[~far]
    result[~far] = np.log(hyp1f1(1, a + 1, x) / a) - x
    return result
