"""Between the user's units and the engine's: a clock from 0 to 1, and standardised values."""

from dataclasses import dataclass

import numpy as np

from srcframe._arrays import Bools, Floats, Ints, owners_of
from srcframe._data.curves import Curves
from srcframe._errors import InputError, listing
from srcframe._settings.settings import Settings

# A new subject's times may overshoot the clock by this share of it: the template is still sound.
_OVERSHOOT = 0.01


@dataclass(frozen=True, eq=False)
class Clocks:
    """Each subject's time at 0 on the engine's clock, and its time from there to 1.

    Under `time_scale: subject` a lone point has a span of 0, and is put in the middle.
    """

    starts: Floats
    spans: Floats

    def to_engine(self, times: Floats, owners: Ints) -> Floats:
        """NaN where the subject's clock is unknown."""
        elapsed, spans = times - self.starts[owners], self.spans[owners]
        return np.divide(elapsed, spans, out=np.where(elapsed == 0, 0.5, np.nan), where=spans > 0)

    def to_user(self, times: Floats, owners: Ints) -> Floats:
        spans = self.spans[owners]
        return np.where(spans > 0, self.starts[owners] + spans * times, np.nan)

    def times(self, curves: Curves) -> Floats:
        return self.to_engine(curves.times, owners_of(curves.offsets))


def on_clock(times: Floats) -> Bools:
    """Which of the engine's times the templates cover."""
    return np.abs(times - 0.5) <= 0.5 + _OVERSHOOT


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

    def clocks(self, curves: Curves, durations: Floats | None = None) -> Clocks:
        """Own clocks start at a subject's first time, and last to its last or for `durations`."""
        if not self.own_clocks:
            return Clocks(np.full(len(curves), self.origin), np.full(len(curves), self.span))
        first, seen = np.full(len(curves), np.nan), np.diff(curves.offsets) > 0
        first[seen] = curves.times[curves.offsets[:-1][seen]]
        durations = durations_of(curves) if durations is None else durations * seen
        return Clocks(first + self.origin * durations, self.span * durations)


def _scale(deviations: Floats) -> float:
    """The root mean square, safe from overflow and underflow."""
    largest = np.abs(deviations).max()
    return float(largest * np.sqrt(np.mean((deviations / largest) ** 2))) if largest else 0.0


def durations_of(curves: Curves) -> Floats:
    durations, seen = np.zeros(len(curves)), np.diff(curves.offsets) > 0
    starts, stops = curves.offsets[:-1][seen], curves.offsets[1:][seen]
    durations[seen] = curves.times[stops - 1] - curves.times[starts]
    return durations
