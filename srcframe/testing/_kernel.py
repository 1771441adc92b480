"""The contract check of an amplitude kernel."""

import numpy as np

from srcframe._arrays import Floats
from srcframe.seams import Kernel
from srcframe.testing._probe import Probe

# Uneven, with both ends of the clock, a replicate, and two times that nearly coincide.
_TIMES = np.sort(np.r_[np.linspace(0, 1, 25) ** 1.5, 0.4, 0.4, 0.7, 0.7001])


def check_kernel(kernel: Kernel) -> None:
    """Check that a kernel keeps the contract of `srcframe.seams.Kernel`.

    Its covariance must be of order 1. At the initial values and at each bound, it must be
    symmetric, positive semi-definite, and the one that any `state_space` implies.

    Parameters
    ----------
    kernel : Kernel
        An instance, with the options to check. Each of its `candidates` is checked.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Kernel
    >>> from srcframe.testing import check_kernel
    >>> class Distance(Kernel):
    ...     name = "distance"
    ...     def covariance(self, parameters, s, t):
    ...         return np.abs(np.subtract.outer(s, t))
    >>> check_kernel(Distance())
    Traceback (most recent call last):
    AssertionError: ... It must be positive semi-definite: ...
    """
    for candidate in Probe(kernel, Kernel).candidates():
        _check(Probe(candidate, Kernel), candidate)


def _check(probe: Probe, kernel: Kernel) -> None:
    declared = probe.call("parameters")
    initial = np.array([parameter.initial for parameter in declared], dtype=float)
    size = np.abs(_covariance(probe, initial)).max()
    if kernel.has_amplitude:
        probe.require(
            1e-2 <= size <= 1e2,
            f"its largest variance is {size:.2g}. Scale it to about 1; the engine estimates the "
            "amplitude. For a covariance of zero, set `has_amplitude = False`.",
        )
    else:
        probe.require(size == 0, "`has_amplitude` is False, so the covariance must be zero.")

    # The engine may take any parameter to either bound.
    settings = [initial] + [
        np.where(np.arange(len(initial)) == j, bound, initial)
        for j, parameter in enumerate(declared)
        for bound in (parameter.lower, parameter.upper)
    ]
    is_markov = probe.call("state_space", initial, np.array([-np.inf]), np.array([0.5])) is not None
    for values in settings:
        covariance = _covariance(probe, values)
        if is_markov:
            probe.close(
                _implied_covariance(probe, values),
                covariance,
                f"`state_space` and `covariance` describe different processes at the parameters "
                f"{values.tolist()}. Mend one, or remove `state_space`.",
                1e-6 * max(1.0, np.abs(covariance).max()),
            )


def _covariance(probe: Probe, values: Floats) -> Floats:
    n, where = len(_TIMES), f"at the parameters {values.tolist()}"
    whole = probe.array("covariance", (n, n), values, _TIMES, _TIMES)
    tolerance = 1e-8 * max(1.0, np.abs(whole).max())
    probe.close(whole, whole.T, f"`covariance` must be symmetric {where}.", tolerance)
    probe.require(
        (least := np.linalg.eigvalsh(whole)[0]) >= -tolerance,
        f"`covariance` has the eigenvalue {least:.2g} {where}. It must be positive semi-definite: "
        "mend the formula, or narrow the bounds.",
    )
    probe.close(
        probe.array("covariance", (4, n - 9), values, _TIMES[3:7], _TIMES[9:]),
        whole[3:7, 9:],
        "entry (i, j) of `covariance` must depend on s[i] and t[j] alone.",
        tolerance,
    )
    return whole


def _implied_covariance(probe: Probe, values: Floats) -> Floats:
    n = len(_TIMES)
    first, second = probe.pair("state_space", values, np.r_[-np.inf, _TIMES[:-1]], _TIMES)
    what = "the transitions from `state_space`, where `previous` starts at −inf,"
    d = max(probe.finite(first, what, None).shape[1:], default=1)
    transitions = probe.finite(first, what, (n, d, d))
    added = probe.finite(second, "the added covariances from `state_space`", (n, d, d))
    # cross[i] is the covariance of the present state with the state at time i.
    cross, implied = np.zeros((n, d, d)), np.zeros((n, n))
    for j, transition in enumerate(transitions):
        cross = transition @ cross
        cross[j] = cross[j - 1] @ transition.T + added[j]
        implied[j] = cross[:, 0, 0]
    return implied + np.tril(implied, -1).T
