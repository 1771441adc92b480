"""Between the user's units and the engine's: the time domain, and standardised values."""

from dataclasses import dataclass, field

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._data.curves import Curves
from srcframe._errors import InputError, listing
from srcframe._numerics.time_domain import INTERVAL, Circle, TimeDomain
from srcframe._prepare.data import Data
from srcframe._prepare.link import Link

# The search for a phase needs some points of its coarse grid in each period.
_PERIODS = (0.1, 4.0)


@dataclass(frozen=True, eq=False)
class TimeScaling:
    """Each subject's time at the start of the time domain, and its time from there to the end.

    Under `time_scale: subject` a lone point has a span of 0, and is put in the middle.
    """

    starts: Floats
    spans: Floats

    def to_engine(self, times: Floats, owners: Ints) -> Floats:
        """Scale the user's times; NaN where the subject's scaling is unknown."""
        elapsed, spans = times - self.starts[owners], self.spans[owners]
        return np.divide(elapsed, spans, out=np.where(elapsed == 0, 0.5, np.nan), where=spans > 0)

    def to_user(self, times: Floats, owners: Ints) -> Floats:
        spans = self.spans[owners]
        return np.where(spans > 0, self.starts[owners] + spans * times, np.nan)

    def per_unit(self, derivatives: Floats, owners: Ints, order: int) -> Floats:
        """Derivatives (..., T, D) in the engine's time, per unit of each row's own time."""
        spans = self.spans[owners, None]
        return derivatives / np.where(spans > 0, spans, np.nan) ** order

    def times(self, curves: Curves) -> Floats:
        return self.to_engine(curves.times, owners_of(curves.offsets))


@dataclass(frozen=True)
class Standardiser:
    """The centre and the scale of time and of each coordinate, as learnt at fit."""

    per_subject: bool
    origin: float
    """The template's time at the domain's start: the user's, or a fraction of the duration."""
    span: float
    coordinates: list[str]
    """The engine's order, which follows from the values and not from the user's order."""
    centres: list[float]
    scales: list[float]
    domain: TimeDomain = INTERVAL
    links: dict[str, Link] = field(default_factory=dict)
    """Those of the bounded scores, by name. Centres and scales are of the linked values."""

    @classmethod
    def learn(
        cls,
        curves: Curves,
        time_scale: str,
        time_margin: list[float],
        one_scale: bool,
        periodic: bool | float,
        limits: Floats,
    ) -> "Standardiser":
        # Sums run over sorted values, so that the order of the subjects cannot touch the last bit.
        columns = [np.sort(column[~np.isnan(column)]) for column in curves.values.T]
        if blank := [n for n, c in zip(curves.coordinates, columns, strict=True) if not len(c)]:
            raise InputError(f"There are no values of {listing(blank)}. Leave such columns out.")
        links, lengths = dict[str, Link](), np.diff(curves.offsets)
        for a in np.flatnonzero(np.isfinite(limits).any(axis=1)).tolist():
            if link := Link.learn(columns[a], limits[a], lengths[lengths > 0]):
                links[curves.coordinates[a]], columns[a] = link, link.apply(columns[a])
        centres = np.array([column.mean() if np.ptp(column) else column[0] for column in columns])
        scales = np.array([_scale(c - mean) for c, mean in zip(columns, centres, strict=True)])
        if not scales.any():
            raise InputError("Every value of every curve is the same: there is nothing to cluster.")
        if one_scale:
            scales[:] = _scale(np.sort(scales))
        scales[scales == 0] = 1.0
        keys = [
            np.sin(1 + (column - centre) / scale).mean()
            for column, centre, scale in zip(columns, centres, scales, strict=True)
        ]
        order = np.lexsort((np.array(curves.coordinates), np.round(keys, 10)))

        per_subject = time_scale == "subject"
        first, length = (0.0, 1.0) if per_subject else (curves.times.min(), np.ptp(curves.times))
        if not (durations_of(curves).any() if per_subject else length):
            raise InputError(
                "No curve spans any time, so there is nothing to align. Check the time column, or "
                "give the order of an array's `axes`."
            )
        before, after = time_margin
        return cls(
            per_subject,
            float(first - before * length),
            float(length * (1 + before + after)),
            [curves.coordinates[a] for a in order],
            centres[order].tolist(),
            scales[order].tolist(),
            Circle(_period(curves, per_subject, periodic)) if periodic else INTERVAL,
            links,
        )

    def values(self, curves: Curves) -> Floats:
        values = curves.values[:, find_coordinates(curves, self.coordinates)]
        for a, link in self._linked:
            values[:, a] = link.apply(values[:, a])
        return (values - self.centres) / self.scales

    def restore(self, standardised: Floats) -> Floats:
        """Values (..., D) in the user's units, still in the engine's order."""
        values = standardised * self.scales + self.centres
        for a, link in self._linked:
            values[..., a] = link.invert(values[..., a])
        return values

    def log_units(self, standardised: Floats) -> Floats:
        """The log of the size of one standardised unit at each value (T, D); NaN in the gaps."""
        logs, values = np.log(self.scales) + 0 * standardised, self.restore(standardised)
        for a, link in self._linked:
            logs[:, a] -= np.log(link.slopes(values[:, a]))
        return logs

    def log_scales(self, data: Data) -> Floats:
        """Each coordinate's mean of `log_units`, which puts a likelihood in the user's units."""
        if not self.links:
            return np.log(self.scales)
        weights = data.weights[data.subject_of]
        totals = weights[owners_of(data.offsets)] @ np.nan_to_num(self.log_units(data.values))
        return totals / np.maximum(weights @ data.counts, 1e-300)

    @property
    def _linked(self) -> list[tuple[int, Link]]:
        return [(self.coordinates.index(name), link) for name, link in self.links.items()]

    def time_scaling(self, curves: Curves, durations: Floats | None = None) -> TimeScaling:
        """Each subject's scaling: if per subject, from its first time for its duration."""
        if not self.per_subject:
            return TimeScaling(np.full(len(curves), self.origin), np.full(len(curves), self.span))
        first, seen = np.full(len(curves), np.nan), np.diff(curves.offsets) > 0
        first[seen] = curves.times[curves.offsets[:-1][seen]]
        durations = durations_of(curves) if durations is None else durations * seen
        return TimeScaling(first + self.origin * durations, self.span * durations)


def _period(curves: Curves, per_subject: bool, periodic: bool | float) -> float:
    """The period as a multiple of the time domain: as given, or the domain plus a typical step."""
    owners = owners_of(curves.offsets)
    spans = durations_of(curves) if per_subject else np.full(len(curves), np.ptp(curves.times))
    if periodic is not True:
        period = float(periodic) / (1.0 if per_subject else spans[0])
        if not _PERIODS[0] <= period <= _PERIODS[1]:
            unit = (
                "durations of a curve" if per_subject else "the unit of the times (dates: seconds)"
            )
            raise InputError(
                f"`periodic` is {periodic:g}, so that the curves span {1 / period:.3g} periods; "
                f"from {1 / _PERIODS[1]:g} to {1 / _PERIODS[0]:g} can be fitted. Give the period "
                f"in {unit}, or cut long recordings with `cycles: true` or `split_cycles`."
            )
        return period
    steps = np.diff(curves.times)
    inside = (steps > 0) & (np.diff(owners) == 0)
    steps = steps[inside] / spans[owners[1:][inside]]
    # Subjects seen at times of their own have long steps, but between them fill the domain.
    pooled = np.inf if per_subject else np.median(np.diff(np.unique(curves.times))) / spans[0]
    return 1 + float(min(np.median(steps) if len(steps) else np.inf, pooled))


def find_coordinates(curves: Curves, names: list[str]) -> list[int]:
    """The column of the curves that holds each of the model's coordinates."""
    if sorted(curves.coordinates) != sorted(names):
        raise InputError(
            f"The model was fitted to the coordinates {listing(names)}, but these curves have "
            f"{listing(curves.coordinates)}. Give them the same names."
        )
    return [curves.coordinates.index(name) for name in names]


def _scale(deviations: Floats) -> float:
    """The root mean square, safe from overflow and underflow."""
    largest = np.abs(deviations).max()
    return float(largest * np.sqrt(np.mean((deviations / largest) ** 2))) if largest else 0.0


def durations_of(curves: Curves) -> Floats:
    durations, seen = np.zeros(len(curves)), np.diff(curves.offsets) > 0
    starts, stops = curves.offsets[:-1][seen], curves.offsets[1:][seen]
    durations[seen] = curves.times[stops - 1] - curves.times[starts]
    return durations
