"""The amplitude process of one coordinate of one curve, given noisy values of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from srcframe._arrays import Floats
from srcframe._errors import FitError
from srcframe._mixture.parameters import Covariance
from srcframe._mixture.whitening import kernel_matrix
from srcframe._numerics.smoother import smooth
from srcframe.seams import Kernel
from srcframe.seams._guard import call, finite, two

_BLOCK = 256


class Kriged(NamedTuple):
    """For columns Y at n seen times, with covariance V, and K* between wanted and seen times."""

    means: Floats  # (n*, c): K* V⁻¹ Y
    solved: Floats  # (n, c): V⁻¹ Y
    variances: Floats  # (n*,): what the seen values leave of the process's


Kriging = Callable[[Floats], Kriged]


def markov_kriging(kernel: Kernel, covariance: Covariance, seen: Floats, wanted: Floats) -> Kriging:
    """Krige by the Kalman smoother, in time linear in n + n*."""
    noise, amplitude, parameters = covariance
    times = np.r_[seen, wanted]
    order = np.argsort(times, kind="stable")
    at_seen, at_wanted = np.split(np.argsort(order), [len(seen)])
    result = call(
        kernel, "state_space", parameters, np.r_[-np.inf, times[order[:-1]]], times[order]
    )
    transitions, added = (
        finite(kernel, "state_space", part, None) for part in two(kernel, "state_space", result)
    )
    noises = np.where(order < len(seen), noise, np.inf)

    def krige(columns: Floats) -> Kriged:
        merged, means, solved = np.zeros((3, len(times), columns.shape[1]))
        merged[at_seen], variances = columns, np.empty(len(times))
        smooth(transitions, amplitude * added, noises, merged, means, solved, variances)
        return Kriged(means[at_wanted], solved[at_seen], variances[at_wanted])

    return krige


def dense_kriging(kernel: Kernel, covariance: Covariance, seen: Floats, wanted: Floats) -> Kriging:
    """Krige by a Cholesky factor, in time cubic in n and linear in n*."""
    noise, amplitude, parameters = covariance

    def between(s: Floats, t: Floats) -> Floats:
        if not len(s) * len(t):
            return np.zeros((len(s), len(t)))
        return amplitude * kernel_matrix(kernel, parameters, s, t)

    try:
        factor = cho_factor(between(seen, seen) + noise * np.eye(len(seen)))
    except np.linalg.LinAlgError:
        raise FitError(
            f"The covariance of the kernel {kernel.name!r} is not positive definite on a curve's "
            "times. Fit with a `noise_floor` above 0, or with a rougher kernel."
        ) from None
    cross = between(wanted, seen)
    blocks = np.array_split(wanted, 1 + len(wanted) // _BLOCK)
    variances = np.concatenate([between(block, block).diagonal() for block in blocks])
    variances -= np.einsum("wn,nw->w", cross, cho_solve(factor, cross.T))

    def krige(columns: Floats) -> Kriged:
        solved = cho_solve(factor, columns)
        return Kriged(cross @ solved, solved, variances)

    return krige
