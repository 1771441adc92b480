"""The contract check of a noise model."""

from dataclasses import replace
from typing import Literal

import numpy as np

from srcframe._arrays import Bools, Floats, owners_of
from srcframe._data.curves import Curves
from srcframe.seams import Noise
from srcframe.seams._guard import bounds_fault, marks_fault
from srcframe.testing._probe import Probe

_TimeScale = Literal["common", "subject"]


def check_noise(noise: Noise, curves: Curves | None = None) -> None:
    """Check that a noise model keeps the contract of `srcframe.seams.Noise`.

    Under both time scales, it must judge a subject that comes alone as it does in a batch, give
    floors below ceilings, and call no value at a limit wild.

    Parameters
    ----------
    noise : Noise
        An instance, with the options to check.
    curves : Curves, default=None
        The curves to try it on. None takes planar curves with gaps, unequal grids, spikes, a
        missing-value code and a floor.

    Raises
    ------
    AssertionError
        If the contract is broken. The message says what to mend.

    Examples
    --------
    >>> import numpy as np
    >>> from srcframe.seams import Noise
    >>> from srcframe.testing import check_noise
    >>> class LargestOfEachBatch(Noise):
    ...     name = "largest-of-each-batch"
    ...     def learn(self, curves, time_scale):
    ...         return np.zeros(0)
    ...     def wild(self, parameters, curves, time_scale):
    ...         return curves.values == np.nanmax(curves.values)
    >>> check_noise(LargestOfEachBatch())
    Traceback (most recent call last):
    AssertionError: ... Move all that depends on other subjects into `learn`.
    """
    probe = Probe(noise, Noise)
    curves = _spoilt_curves() if curves is None else curves
    time_scales: tuple[_TimeScale, ...] = ("common", "subject")
    for time_scale in time_scales:
        parameters = probe.array("learn", None, curves, time_scale)
        together = _wild(probe, parameters, curves, time_scale)
        for place in np.flatnonzero(np.diff(curves.offsets))[:20]:
            alone = _wild(probe, parameters, curves.take([place]), time_scale)
            probe.require(
                np.array_equal(alone, together[owners_of(curves.offsets) == place]),
                "`wild` judges a subject differently when it comes alone, as a new one may. "
                "Move all that depends on other subjects into `learn`.",
            )
        bounds = probe.call("bounds", parameters, len(curves.coordinates))
        if fault := bounds_fault(bounds, len(curves.coordinates)):
            raise probe.failure(f"it {fault}.")
        floors, ceilings = np.transpose(bounds)
        probe.require(
            not together[(curves.values == floors) | (curves.values == ceilings)].any(),
            "`wild` marks a value at a floor or ceiling. Keep those: they bound the curve.",
        )


def _wild(probe: Probe, parameters: Floats, curves: Curves, time_scale: _TimeScale) -> Bools:
    marks = probe.call("wild", parameters, curves, time_scale)
    if fault := marks_fault(marks, curves.values.shape):
        raise probe.failure(f"it {fault}.")
    return np.asarray(marks & ~np.isnan(curves.values))


def _spoilt_curves() -> Curves:
    rng, values, times = np.random.default_rng(0), [], []
    for length in (*range(30, 37), 3):
        t = np.sort(rng.uniform(size=length))
        curve = np.column_stack([np.cos(4 * t), np.sin(5 * t)]) + rng.normal(0, 0.02, (length, 2))
        curve[:, 1] = curve[:, 1].clip(min=0)
        curve[length // 2, length % 2] = np.nan
        values.append(curve)
        times.append(10 + 5 * t)
    curves = Curves.from_arrays(values, times, list("hgfedcba"))
    spoilt = curves.values.copy()
    spoilt[[4, 70, 140, 141], 0] = 9.0, -6.0, -999.0, -999.0
    return replace(curves, values=spoilt)
