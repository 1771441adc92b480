"""Runs the noise model: learns it at fit, and takes the wild values out of any curves."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._data.curves import Curves
from srcframe._errors import listing
from srcframe._prepare.preprocessing import TimeScale, in_data_order
from srcframe.seams import Noise
from srcframe.seams._guard import array_from, bounds_from, marks_from


class WildValues(NamedTuple):
    """The values that were left out, by subject, time and coordinate."""

    subjects: Ints
    """Positions in the curves' `ids`."""
    times: Floats
    """As the curves store them."""
    coordinates: Ints
    """Positions in the curves' `coordinates`."""
    values: Floats


@dataclass(frozen=True, eq=False)
class Screening:
    """A noise model with what it learnt. Curves must have the fit's coordinates, in its order."""

    noise: Noise
    time_scale: TimeScale
    parameters: Floats

    @classmethod
    def learn(cls, noise: Noise, time_scale: TimeScale, curves: Curves) -> Self:
        return cls(
            noise, time_scale, array_from(noise, "learn", None, in_data_order(curves), time_scale)
        )

    def apply(self, curves: Curves) -> tuple[Curves, WildValues]:
        """Return the curves without their wild values, and those values.

        Every subject stays, but a row that has no value left is dropped.
        """
        shape, frozen = curves.values.shape, self.parameters.copy()
        marks = marks_from(self.noise, shape, frozen, curves, self.time_scale)
        rows, columns = np.nonzero(marks & ~np.isnan(curves.values))
        subjects = owners_of(curves.offsets)[rows]
        wild = WildValues(subjects, curves.times[rows], columns, curves.values[rows, columns])
        if len(rows):
            curves = replace(curves, values=np.where(marks, np.nan, curves.values))
        return curves, wild

    def limits(self, n_coordinates: int) -> Floats:
        """Return each coordinate's floor and ceiling (D, 2), infinite where there is none."""
        return bounds_from(self.noise, self.parameters.copy(), n_coordinates)


def wild_warning(curves: Curves, wild: WildValues) -> str | None:
    """Say which values were left out of the curves, or return None if none were."""
    if not (count := len(wild.values)):
        return None
    times = curves.time_format.restore(wild.times[:3])
    examples = "; ".join(
        f"{value:g} in {curves.coordinates[column]!r} for subject {curves.ids[subject]!r} at {time}"
        for subject, time, column, value in zip(
            wild.subjects, times, wild.coordinates, wild.values, strict=False
        )
    )
    if count == 1:
        text = f"1 wild value is left out: {examples}."
    else:
        whose = listing(curves.ids[i] for i in np.unique(wild.subjects))
        text = f"{count:,} wild values, of {whose}, are left out"
        text += f"{', such as' if count > 3 else ':'} {examples}."
    distinct, counts = np.unique(wild.values, return_counts=True)
    for place in np.argsort(-counts, kind="stable")[:2]:
        # Rounded measurements repeat by chance, but no one of them is a large share.
        if counts[place] >= max(3, count / 5) or counts[place] == count > 1:
            text += (
                f" {distinct[place]:g} occurs {counts[place]:,} times, and is likely a code for a "
                "missing value. If so, list it in `missing_values`."
            )
    return f"{text} To keep every value, fit with `noise: gaussian`."
