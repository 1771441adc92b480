"""The contract check of a warp family."""

from typing import Any

import numpy as np

from srcframe._arrays import Floats, Ints, offsets_of
from srcframe.seams import Warp
from srcframe.seams._guard import anchor_spline_fault, describes_itself
from srcframe.testing._probe import Probe


def check_warp(warp: Warp) -> None:
    """Check that a warp family keeps the contract of `srcframe.seams.Warp`.

    Zeros must give the identity, admissible warps must increase strictly, a batch must give what
    its rows give one by one, and the Jacobian must be the derivative of `apply`. Any
    `anchor_spline` must describe the same warps.

    Parameters
    ----------
    warp : Warp
        An instance, with the options to check. Each of its `candidates` is checked.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Warp
    >>> from srcframe.testing import check_warp
    >>> class Pace(Warp):
    ...     name = "pace"
    ...     def n_parameters(self):
    ...         return 1
    ...     def apply(self, parameters, times, offsets):
    ...         return times * np.repeat(parameters[:, 0], np.diff(offsets))
    ...     def admissible(self, parameters):
    ...         return parameters[:, 0] > 0
    >>> check_warp(Pace())
    Traceback (most recent call last):
    AssertionError: ... zero parameters must give the identity. ...
    """
    for candidate in Probe(warp, Warp).candidates():
        _check(Probe(candidate, Warp), np.random.default_rng(0))


def _check(probe: Probe, rng: np.random.Generator) -> None:
    m = probe.call("n_parameters")
    grid, whole = np.linspace(0, 1, 201), np.array([0, 201])
    probe.close(
        probe.array("apply", grid.shape, np.zeros((1, m)), grid, whole),
        grid,
        "zero parameters must give the identity. Measure them from there.",
    )

    # From barely visible to wild, so that `admissible` has something to refuse.
    candidates = rng.normal(size=(120, m)) * np.geomspace(1e-4, 2, 120)[:, None]
    candidates[0] = 0.0
    admitted = probe.array("admissible", (120,), candidates) > 0
    probe.require(admitted[:5].all(), "`admissible` must admit the identity, and warps near it.")
    parameters = candidates[admitted]
    _check_batches(probe, *_ragged(parameters, rng))

    times, offsets = np.tile(grid, len(parameters)), len(grid) * np.arange(len(parameters) + 1)
    warped = probe.array("apply", times.shape, parameters, times, offsets)
    rises = (np.diff(warped.reshape(len(parameters), -1)) > 0).all(axis=1)
    probe.require(
        rises.all(),
        f"the warp with the parameters {parameters[rises.argmin()].round(4).tolist()} does not "
        "increase strictly. Make `admissible` refuse it.",
    )
    _check_jacobian(probe, *_ragged(parameters, rng))
    if describes_itself(probe.plugin) and (arrays := probe.call("anchor_spline")) is not None:
        _check_spline(probe, arrays, candidates, rng)

    if (anchors := probe.call("anchor_times")) is not None:
        anchors = probe.finite(anchors, "the result of `anchor_times`", (m,))
        probe.require(
            np.all((anchors >= 0) & (anchors <= 1)) and np.all(np.diff(anchors) > 0),
            "`anchor_times` must increase strictly within [0, 1].",
        )


def _check_spline(probe: Probe, arrays: Any, candidates: Floats, rng: np.random.Generator) -> None:
    from srcframe._mixture.spline_warp import SplineWarp

    if fault := anchor_spline_fault(arrays, candidates.shape[1]):
        raise probe.failure(f"it {fault}.")
    knots, moves, slopes = (probe.finite(each, "`anchor_spline`", None) for each in arrays)
    spline = SplineWarp.of(knots, moves, slopes)
    admitted = probe.array("admissible", (len(candidates),), candidates) > 0
    probe.require(
        np.array_equal(spline.admissible(candidates), admitted),
        "with an `anchor_spline`, `admissible` must admit just the warps whose secants are all "
        "above 0.02. Mend it, or remove `anchor_spline`.",
    )
    parameters, times, offsets = _ragged(candidates[admitted], rng)
    probe.close(
        spline.apply(parameters, times, offsets)[:, 0],
        probe.array("apply", times.shape, parameters, times, offsets),
        "`anchor_spline` describes another warp than `apply`. Mend it, or remove it.",
    )


def _ragged(parameters: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Ints]:
    """Return a batch for these warps, with grids of many lengths, some empty.

    Some times lie outside [0, 1], as a new subject's may.
    """
    lengths = (np.arange(len(parameters)) + 5) % 8
    times = np.concatenate([np.sort(rng.uniform(-0.1, 1.1, n)) for n in lengths])
    return parameters, times, offsets_of(lengths)


def _check_batches(probe: Probe, parameters: Floats, times: Floats, offsets: Ints) -> None:
    alone = [
        probe.array("apply", grid.shape, row[None], grid, np.array([0, len(grid)]))
        for row, grid in zip(parameters, np.split(times, offsets[1:-1]), strict=True)
    ]
    probe.close(
        probe.array("apply", times.shape, parameters, times, offsets),
        np.concatenate(alone),
        "`apply` treats a batch unlike its rows one by one. Row p of the parameters belongs to "
        "times[offsets[p]:offsets[p + 1]].",
    )


def _check_jacobian(probe: Probe, parameters: Floats, times: Floats, offsets: Ints) -> None:
    def apply(moved: Floats) -> Floats:
        return probe.array("apply", times.shape, moved, times, offsets)

    m, step = parameters.shape[1], 1e-7
    warped, jacobian = probe.pair("linearise", parameters, times, offsets)
    warped = probe.finite(warped, "the first result of `linearise`", times.shape)
    jacobian = probe.finite(jacobian, "the Jacobian from `linearise`", (len(times), m))
    probe.close(warped, apply(parameters), "the times from `linearise` must be those of `apply`.")
    for column, nudge in enumerate(step * np.eye(m)):
        slopes = (apply(parameters + nudge) - apply(parameters - nudge)) / (2 * step)
        probe.require(
            slopes.any(), f"parameter {column} moves no time. Use it, or lower `n_parameters`."
        )
        probe.close(
            jacobian[:, column],
            slopes,
            f"column {column} of the Jacobian is not the derivative of `apply`. Mend `linearise`, "
            "or remove it to get finite differences.",
            1e-4 * max(1.0, np.abs(slopes).max()),
        )
