"""Runs the preprocessors: learns them at fit, and replays them on new subjects."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, Self

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._data.time_format import TimeFormat
from srcframe._data.units import factor
from srcframe._errors import SrcframeWarning, listing
from srcframe._prepare.standardiser import find_coordinates
from srcframe.seams import Preprocessor
from srcframe.seams._guard import array_from, call
from srcframe.seams._registry import breach

TimeScale = Literal["common", "subject"]


@dataclass(frozen=True, eq=False)
class Preprocessing:
    coordinates: list[str]
    """The coordinates of the curves as they were given at fit, in that order."""
    time_format: TimeFormat
    time_scale: TimeScale
    steps: list[Preprocessor]
    parameters: list[Floats]
    """One array for each of `steps`."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The known units of `coordinates`."""

    @classmethod
    def learn(
        cls, steps: list[Preprocessor], time_scale: TimeScale, curves: Curves
    ) -> tuple[Self, Curves]:
        """Learn each step in turn. Also return the curves as the last one leaves them."""
        names, time_format, parameters = list(curves.coordinates), curves.time_format, []
        units = curves.units
        for step in steps:
            parameters.append(array_from(step, "learn", None, in_data_order(curves), time_scale))
            # `apply` gives any warning again.
            with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
                curves = _transform(step, parameters[-1], curves, time_scale)
        return cls(names, time_format, time_scale, steps, parameters, units), curves

    def converted(self, curves: Curves) -> Curves:
        """Convert new curves to the units of the fit, where both are known."""
        changes: dict[tuple[str, str], list[str]] = {}
        for name, unit in curves.units.items():
            if self.units.get(name, unit) != unit:
                changes.setdefault((unit, self.units[name]), []).append(name)
        for (old, new), names in changes.items():
            ratio, outcome = factor(old, new), "They were not converted; export them in that unit."
            if ratio is not None:
                ratios = [ratio if name in names else 1.0 for name in curves.coordinates]
                units, outcome = (
                    {**curves.units, **dict.fromkeys(names, new)},
                    "They were converted.",
                )
                curves = replace(curves, values=curves.values * ratios, units=units)
            warnings.warn(
                f"The new curves have {listing(names, 4)} in {old}, but the model was fitted in "
                f"{new}. {outcome}",
                SrcframeWarning,
                stacklevel=5,
            )
        return curves

    def conformed(self, curves: Curves) -> Curves:
        """Check the curves' times and coordinates, and put the latter in the fit's order."""
        self.time_format.require_same_clock(curves.time_format)
        order = find_coordinates(curves, self.coordinates)
        if order != sorted(order):
            names = tuple(self.coordinates)
            curves = replace(curves, values=curves.values[:, order], coordinates=names)
        return curves

    def apply(self, curves: Curves) -> Curves:
        for step, parameters in zip(self.steps, self.parameters, strict=True):
            curves = _transform(step, parameters, curves, self.time_scale)
        return curves


def in_data_order(curves: Curves) -> Curves:
    """Sort the curves by their data, so that no plug-in can learn from the user's order."""
    keys = [
        (curves.times[start:stop].tobytes(), curves.values[start:stop].tobytes())
        for start, stop in pairwise(curves.offsets)
    ]
    return curves.take(sorted(range(len(curves)), key=keys.__getitem__))


def _transform(step: Preprocessor, frozen: Floats, curves: Curves, time_scale: str) -> Curves:
    result = call(step, "transform", frozen.copy(), curves, time_scale)
    if not isinstance(result, Curves):
        raise breach(step, f"returned {type(result).__name__} from `transform`, not Curves")
    if result.ids != curves.ids:
        raise breach(step, "changed the subjects or their order in `transform`")
    # A step may change what the values measure, as a derivative does.
    return replace(result, units={}) if result.units else result
