"""The contract check of a view."""

import numpy as np

from srcframe._arrays import Floats
from srcframe.seams import View
from srcframe.testing._probe import Probe

# Distances may be computed in single precision.
_TOLERANCE = 1e-4


def check_view(view: View) -> None:
    """Check that a view keeps the contract of `srcframe.seams.View`.

    On short and long curves of one and of three coordinates, some of them flat, it must describe a
    curve that comes alone as it does in a batch. Its distances must be symmetric, 0 between equal
    curves, and not all 0.

    Parameters
    ----------
    view : View
        An instance, with the options to check.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> from srcframe.seams import View
    >>> from srcframe.testing import check_view
    >>> class Centred(View):
    ...     name = "centred"
    ...     def features(self, parameters, curves):
    ...         return curves - curves.mean(axis=0)
    >>> check_view(Centred())
    Traceback (most recent call last):
    AssertionError: ... Move all that depends on other curves into `learn`. ...
    """
    probe, rng = Probe(view, View), np.random.default_rng(0)
    for shape in (12, 1, 4), (12, 3, 40):
        curves = rng.normal(size=shape).cumsum(axis=2)
        curves[:2] = 0.0
        _check(probe, curves)


def _check(probe: Probe, curves: Floats) -> None:
    parameters = probe.array("learn", None, curves, np.random.default_rng(0))
    features = probe.array("features", None, parameters, curves)
    has_rows = features.ndim > 1 and len(features) == len(curves) and features.size
    probe.require(has_rows, "`features` must return a row of numbers for each curve.")
    probe.close(
        probe.array("features", features[-1:].shape, parameters, curves[-1:]),
        features[-1:],
        "`features` describes a curve differently when it comes alone, as a new one may. Move all "
        "that depends on other curves into `learn`.",
        _TOLERANCE * np.abs(features).max(),
    )
    within = probe.array("distances", (len(curves),) * 2, parameters, features, features)
    probe.require(
        within.min() >= 0 and within.max() > 0, "`distances` must be from 0 up, and not all 0."
    )
    tolerance = _TOLERANCE * within.max()
    probe.close(within, within.T, "`distances` must be symmetric.", tolerance)
    probe.close(np.diag(within), 0.0, "`distances` must be 0 between equal curves.", tolerance)
    probe.close(
        probe.array("distances", within[-3:].shape, parameters, features[-3:].copy(), features),
        within[-3:],
        "a pair's distance depends on the other curves. Move all that does into `learn`.",
        tolerance,
    )
