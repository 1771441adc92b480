"""Runs the preprocessors: learns them at fit, and replays them on new subjects."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, listing
from srcframe._settings.settings import Settings
from srcframe.seams import Preprocessor
from srcframe.seams._guard import array_from, call
from srcframe.seams._registry import breach


@dataclass(frozen=True, eq=False)
class Preprocessing:
    coordinates: list[str]
    """Of the curves as they were given at fit, in that order."""
    time_format: TimeFormat
    parameters: list[Floats]
    """One array for each of `Settings.preprocess`."""

    @classmethod
    def learn(cls, settings: Settings, curves: Curves) -> tuple[Self, Curves]:
        """What to freeze, and the curves as the last preprocessor leaves them."""
        given, parameters = curves, []
        for step in settings.preprocess:
            parameters.append(array_from(step, "learn", None, _sorted(curves), settings.time_scale))
            curves = _transform(step, parameters[-1], curves, settings)
        return cls(list(given.coordinates), given.time_format, parameters), curves

    def apply(self, settings: Settings, curves: Curves) -> Curves:
        self.time_format.require_same_clock(curves.time_format)
        if sorted(curves.coordinates) != sorted(self.coordinates):
            raise InputError(
                f"The model was fitted to the coordinates {listing(self.coordinates)}, but these "
                f"curves have {listing(curves.coordinates)}. Give them the same names."
            )
        order = [curves.coordinates.index(name) for name in self.coordinates]
        if order != sorted(order):
            names = tuple(self.coordinates)
            curves = replace(curves, values=curves.values[:, order], coordinates=names)
        for step, parameters in zip(settings.preprocess, self.parameters, strict=True):
            curves = _transform(step, parameters, curves, settings)
        return curves


def _sorted(curves: Curves) -> Curves:
    """In an order that follows from the data, so that no plug-in can learn from the user's."""
    keys = [
        (curves.times[start:stop].tobytes(), curves.values[start:stop].tobytes())
        for start, stop in pairwise(curves.offsets)
    ]
    return curves.take(sorted(range(len(curves)), key=keys.__getitem__))


def _transform(step: Preprocessor, frozen: Floats, curves: Curves, settings: Settings) -> Curves:
    result = call(step, "transform", frozen.copy(), curves, settings.time_scale)
    if not isinstance(result, Curves):
        raise breach(step, f"returned {type(result).__name__} from `transform`, not Curves")
    if result.ids != curves.ids:
        raise breach(step, "changed the subjects or their order in `transform`")
    return result
