"""The contract check of a preprocessor."""

from typing import Literal

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe.seams import Preprocessor
from srcframe.testing._probe import Probe

_TimeScale = Literal["common", "subject"]


def check_preprocessor(preprocessor: Preprocessor, curves: Curves | None = None) -> None:
    """Check that a preprocessor keeps the contract of `srcframe.seams.Preprocessor`.

    Under both time scales, it must keep the subjects and their order, and change a subject that
    comes alone as it does in a batch.

    Parameters
    ----------
    preprocessor : Preprocessor
        An instance, with the options to check.
    curves : Curves, default=None
        The curves to try it on. None takes planar curves with gaps and unequal grids.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> from dataclasses import replace
    >>> import numpy as np
    >>> from srcframe.seams import Preprocessor
    >>> from srcframe.testing import check_preprocessor
    >>> class CentreEachBatch(Preprocessor):
    ...     name = "centre-each-batch"
    ...     def learn(self, curves, time_scale):
    ...         return np.zeros(0)
    ...     def transform(self, parameters, curves, time_scale):
    ...         return replace(curves, values=curves.values - np.nanmean(curves.values))
    >>> check_preprocessor(CentreEachBatch())
    Traceback (most recent call last):
    AssertionError: ... Move all that depends on other subjects into `learn`.
    """
    probe = Probe(preprocessor, Preprocessor)
    curves = _planar_curves() if curves is None else curves
    time_scales: tuple[_TimeScale, ...] = ("common", "subject")
    for time_scale in time_scales:
        parameters = probe.array("learn", None, curves, time_scale)
        together = _transform(probe, parameters, curves, time_scale)
        for place in (0, len(curves) - 1):
            alone = _transform(probe, parameters, curves.take([place]), time_scale)
            probe.require(
                _alike(alone, together.take([place])),
                "`transform` changes a subject differently when it comes alone, as a new one may. "
                "Move all that depends on other subjects into `learn`.",
            )


def _transform(probe: Probe, parameters: Floats, curves: Curves, time_scale: _TimeScale) -> Curves:
    result = probe.call("transform", parameters, curves, time_scale)
    probe.require(
        isinstance(result, Curves),
        "`transform` must return `Curves`; `dataclasses.replace(curves, values=...)` makes them.",
    )
    probe.require(result.ids == curves.ids, "`transform` must keep the subjects, and their order.")
    probe.require(
        len(result.times) or not len(curves.times),
        "`transform` left no value but NaN. Values hold NaN for gaps: leave those out of sums.",
    )
    return result


def _alike(first: Curves, second: Curves) -> bool:
    return (
        first.coordinates == second.coordinates
        and first.values.shape == second.values.shape
        and np.allclose(first.times, second.times)
        and np.allclose(first.values, second.values, atol=1e-6, equal_nan=True)
    )


def _planar_curves() -> Curves:
    rng, values, times = np.random.default_rng(0), [], []
    for length in range(30, 38):
        t = np.sort(rng.uniform(size=length))
        curve = np.column_stack([np.cos(4 * t), t + np.sin(3 * t)]) + rng.normal(
            0, 0.01, (length, 2)
        )
        curve[length // 2, length % 2] = np.nan
        values.append(rng.uniform(0.5, 2) * curve + rng.normal(size=2))
        times.append(10 + 5 * t)
    return Curves.from_arrays(values, times, list("hgfedcba"))
