"""Between the user's units and the engine's: a clock from 0 to 1, and standardised values."""

from dataclasses import dataclass

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._errors import InputError, listing
from srcframe._model.settings import Settings


@dataclass(frozen=True)
class Units:
    """Learnt at fit. Its sums run over sorted values, so that order cannot touch the last bit."""

    own_clocks: bool
    origin: float
    """The template's time at 0 on the engine's clock: the user's, or a share of the duration."""
    span: float
    coordinates: list[str]
    """In the engine's order, which follows from the values and not from the user's order."""
    centres: list[float]
    scales: list[float]

    @classmethod
    def learn(cls, curves: Curves, settings: Settings) -> "Units":
        columns = [np.sort(column[~np.isnan(column)]) for column in curves.values.T]
        if blank := [n for n, c in zip(curves.coordinates, columns, strict=True) if not len(c)]:
            raise InputError(f"There are no values of {listing(blank)}. Leave such columns out.")
        centres = np.array([column.mean() if np.ptp(column) else column[0] for column in columns])
        scales = np.array([_scale(c - mean) for c, mean in zip(columns, centres, strict=True)])
        if not scales.any():
            raise InputError("Every value of every curve is the same: there is nothing to cluster.")
        if settings.share_variances:
            scales[:] = _scale(np.sort(scales))
        scales[scales == 0] = 1.0
        keys = [
            np.sin(1 + (column - centre) / scale).mean()
            for column, centre, scale in zip(columns, centres, scales, strict=True)
        ]
        order = np.lexsort((np.array(curves.coordinates), np.round(keys, 10)))

        own_clocks = settings.time_scale == "subject"
        first, length = (0.0, 1.0) if own_clocks else (curves.times.min(), np.ptp(curves.times))
        if not (durations_of(curves).any() if own_clocks else length):
            raise InputError(
                "No curve spans any time, so there is nothing to align. Check the time column."
            )
        before, after = settings.time_margin
        return cls(
            own_clocks,
            float(first - before * length),
            float(length * (1 + before + after)),
            [curves.coordinates[a] for a in order],
            centres[order].tolist(),
            scales[order].tolist(),
        )

    def values(self, curves: Curves) -> Floats:
        if sorted(curves.coordinates) != sorted(self.coordinates):
            raise InputError(
                f"The model was fitted to the coordinates {listing(sorted(self.coordinates))}, but "
                f"these curves have {listing(curves.coordinates)}. Give them the same names."
            )
        order = [curves.coordinates.index(name) for name in self.coordinates]
        return (curves.values[:, order] - self.centres) / self.scales

    def clocks(self, curves: Curves) -> tuple[Floats, Floats]:
        """Each subject's time at 0 on the engine's clock, and its time from there to 1."""
        start, duration = np.zeros(len(curves)), np.ones(len(curves))
        if self.own_clocks:
            seen, durations = np.diff(curves.offsets) > 0, durations_of(curves)
            # A lone point has no duration, and is put in the middle.
            duration = np.where(durations > 0, durations, 1.0)
            start[seen] = curves.times[curves.offsets[:-1][seen]] - (durations[seen] == 0) / 2
        return start + self.origin * duration, self.span * duration

    def times(self, curves: Curves) -> Floats:
        origin, span = (np.repeat(part, np.diff(curves.offsets)) for part in self.clocks(curves))
        return (curves.times - origin) / span


def _scale(deviations: Floats) -> float:
    """The root mean square, safe from overflow and underflow."""
    largest = np.abs(deviations).max()
    return float(largest * np.sqrt(np.mean((deviations / largest) ** 2))) if largest else 0.0


def durations_of(curves: Curves) -> Floats:
    durations, seen = np.zeros(len(curves)), np.diff(curves.offsets) > 0
    starts, stops = curves.offsets[:-1][seen], curves.offsets[1:][seen]
    durations[seen] = curves.times[stops - 1] - curves.times[starts]
    return durations
