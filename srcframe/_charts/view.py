"""A fit as the arrays that plots need, and the user's choice among its parts."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints, gather
from srcframe._charts.chart import Axis, Chart
from srcframe._charts.lines import unbroken, wrap
from srcframe._charts.style import label, with_unit
from srcframe._charts.time_axis import TimeAxis
from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError, did_you_mean, listing
from srcframe._estimators.fitted import Fitted, fit_of
from srcframe._prepare.standardiser import durations_of
from srcframe._results.results import templates_on
from srcframe._results.subjects import GRID
from srcframe._results.support import template_span

MOST_CLUSTERS = 25
_MOST_POINTS = 2000

Clusters = int | Iterable[int] | None


class View:
    """A fit to draw. A sample of its curves always holds those of the `featured` subjects."""

    def __init__(
        self, model: Fitted, featured: Sequence[int] = (), most_points: int | None = None
    ) -> None:
        if not isinstance(model, Fitted):
            raise InputError(
                f"Give a fitted SRC, not a {type(model).__name__}. For a file, use `srcframe.load`."
            )
        self.fit, self.model = fit_of(model), model
        self.curves, self.units = self.fit.sample.curves, self.fit.transform.standardiser
        self.periodic, self.period = bool(self.fit.settings.periodic), self.fit.model.domain.period
        # Two points to a knot draw even the sharpest spike at its full height.
        steps = (len(GRID) - 1) * -(-2 * self.fit.model.basis.knots // (len(GRID) - 1))
        self.grid = np.linspace(*template_span(self.fit), max(steps + 1, len(GRID)))
        # With trials, there are more curves than subjects.
        self.curve_labels = model.labels_[self.fit.sample.owner]
        self.sizes = np.bincount(model.labels_, minlength=model.n_clusters_)
        name = self.fit.transform.preprocessing.time_format.label
        if name == TimeFormat().label:  # models of earlier releases have it in the run's spec only
            name = (self.fit.source or {}).get("data", {}).get("time", name)
        self.time_name = label(name)
        form = TimeFormat() if self.units.per_subject else self.curves.time_format
        self.clock = TimeAxis.of_moments(form, self.units.span * max(self.period, 1))
        self.featured = featured
        self._is_featured = np.isin(self.fit.sample.owner, featured)
        self._most_points = most_points or _MOST_POINTS
        self._templates: dict[tuple[float, int], Floats] = {}
        self._left_out: list[str] = []

    @cached_property
    def own_clock(self) -> TimeAxis:
        """The axis of observed times. Under `time_scale="subject"`, each curve starts at 0."""
        if not self.units.per_subject:
            return self.clock
        return TimeAxis.of_lengths(self.curves.time_format, durations_of(self.curves).max())

    def time_axis(self, prefix: str = "") -> Axis:
        """The axis of the time that all curves share: the user's, or a fraction of the duration."""
        name = self.clock.titled(prefix + self.time_name)
        if self.units.per_subject:
            name = f"{prefix}fraction of duration"
        return Axis(name, self.clock, is_common=True)

    def titled(self, name: str, most: int = 32) -> str:
        """A coordinate's name for an axis, with its unit if that is known."""
        return with_unit(name, self.curves.units, most)

    def place(self, times: Floats | None = None) -> Floats:
        """Convert standardised times, by default the templates' grid, to places on their axis."""
        times = self.grid if times is None else times
        return self.clock.place(self.units.origin + self.units.span * times)

    def clusters(self, wanted: Clusters) -> list[int]:
        count = len(self.sizes)
        if wanted is None:
            if count > MOST_CLUSTERS:
                self._left_out.append(f"Only the largest {MOST_CLUSTERS} of {count} clusters.")
            return list(range(min(count, MOST_CLUSTERS)))
        chosen = _listed(wanted)
        if not chosen or not all(isinstance(k, Integral) and k in range(count) for k in chosen):
            raise InputError(f"`clusters` is {wanted!r}. Give numbers from 0 to {count - 1}.")
        return list(dict.fromkeys(map(int, chosen)))

    def columns(self, wanted: str | Sequence[str] | None, most: int) -> list[int]:
        """The places of the coordinates; by default of the first `most`."""
        names = self.curves.coordinates
        if wanted is None:
            return list(range(min(len(names), most)))
        chosen = list(map(str, _listed(wanted))) or [""]
        if unknown := [name for name in chosen if name not in names]:
            raise InputError(
                f"There is no coordinate {listing(unknown)}.{did_you_mean(unknown[0], names)} "
                f"Choose from {listing(names)}."
            )
        return [names.index(name) for name in chosen]

    def members(self, cluster: int, most: int | None) -> tuple[Ints, str]:
        """The curves to draw, always the same ones, and a heading that counts them."""
        if most is not None and (not isinstance(most, Integral) or most < 1):
            raise InputError(f"`max_curves` is {most!r}. Give 1 or more, or None for all.")
        found = np.flatnonzero((self.curve_labels == cluster) & (np.diff(self.curves.offsets) > 0))
        total = len(found)
        if most is not None and len(found) > most:
            drawn = np.random.default_rng(0).permutation(found)
            found = np.sort(drawn[np.argsort(~self._is_featured[drawn], kind="stable")[:most]])
            self._left_out.append(
                f"A random sample of at most {most:,} curves from each cluster"
                + (
                    ", with its typical, doubtful and outlying ones."
                    if self._is_featured.any()
                    else "."
                )
            )
        if self.fit.sample.data.trial_of is None or not total:
            return found, self.heading(cluster, len(found))
        trials = (
            f"{len(found):,} of " * (len(found) < total) + f"{total:,} trial{'s' * (total > 1)}"
        )
        return found, f"{self.name(cluster)} (n = {self.sizes[cluster]:,}; {trials})"

    def name(self, cluster: int) -> str:
        """A cluster's number, with its class if it has one."""
        classes = self.fit.classes[cluster : cluster + 1]
        return f"Cluster {cluster}" + "".join(f" “{label(each, 16)}”" for each in classes)

    def heading(self, cluster: int, shown: int | None = None) -> str:
        size = self.sizes[cluster]
        count = f"n = {size:,}" if shown in (None, size) else f"{shown:,} of {size:,}"
        return f"{self.name(cluster)} ({count if size else 'empty'})"

    def rows(self, curves: Ints, columns: list[int]) -> list[Ints]:
        """For each curve, the rows in which all these coordinates were observed."""
        found = []
        for start, stop in zip(*self.curves.offsets[[curves, curves + 1]], strict=True):
            rows = start + np.flatnonzero(~np.isnan(self.curves.values[start:stop, columns]).any(1))
            if len(rows) > (most := self._most_points):
                rows = rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]
                self._left_out.append(f"Long curves are thinned to {most:,} points.")
            found.append(rows)
        return found

    def pieces(self, curves: Ints, columns: list[int]) -> tuple[list[Ints], list[int]]:
        """The rows of each unbroken piece of these curves, and each piece's subject."""
        cut = [unbroken(rows, self.curves.times) for rows in self.rows(curves, columns)]
        subjects = np.repeat(self.fit.sample.owner[curves], list(map(len, cut)))
        return [rows for own in cut for rows in own], subjects.tolist()

    def warped(self, curves: Ints, with_phase: bool = True) -> tuple[Floats, Floats]:
        """Each row's standardised time before and after its warp; NaN for other curves' rows.

        Periodic times are not wrapped, so that they rise throughout a curve.
        """
        before, after = np.full((2, len(self.curves.times)), np.nan)
        if len(curves):
            sample, (rows, offsets) = self.fit.sample, gather(self.curves.offsets, curves)
            owners = np.repeat(curves, np.diff(offsets))
            warps = self.fit.state.alignment.warps[sample.place[curves], self.curve_labels[curves]]
            warps[:, self.fit.model.n_warp_parameters :] *= with_phase
            before[rows] = sample.time_scaling.to_engine(self.curves.times[rows], owners)
            after[rows] = self.fit.model.warped(warps, before[rows], offsets)
        return before, after

    def within_period(self, times: Floats, values: Floats) -> list[Floats]:
        """One line against warped times, as paths (n, 2): one for each period that it enters."""
        parts = wrap(times, values, self.period) if self.periodic else [(times, values)]
        return [np.c_[self.place(own), heights] for own, heights in parts]

    def mean_warps(self) -> Floats:
        """Each cluster's mean warp (K, grid), in standardised time."""
        return self.fit.model.warped_grid(self.fit.model.mean_warps(self.fit.state), GRID)

    def templates(self, level: float = 0.95, derivative: int = 0) -> Floats:
        """The templates and their bands' edges, (3, K, grid, D); NaN where there are no data."""
        if not isinstance(level, float) or (level, derivative) not in self._templates:
            table = templates_on(self.model.results_, self.grid, level, derivative)
            values = table[["value", "lower", "upper"]].where(table["supported"], axis=0)
            shape = 3, len(self.sizes), len(self.grid), -1
            self._templates[level, derivative] = values.to_numpy().T.reshape(shape)
        return self._templates[level, derivative]

    def spline(self, coefficients: Floats, times: Floats | None = None) -> Floats:
        """Standardised coefficients (D, q) as values (n, D) in the user's units."""
        values = self.fit.model.basis.evaluate(coefficients, self.grid if times is None else times)
        return self.fit.transform.in_units(values, self.curves.coordinates)

    def covariates(self) -> dict[str, pd.Series]:
        """The fit's covariates by name, as they were before encoding."""
        encoding, sample = self.fit.transform.encoding, self.fit.sample
        terms = (
            sample.data.cohort.covariates[sample.subject_place] * encoding.scales + encoding.centres
        )
        found, start = {}, 0
        for name, levels in zip(encoding.names, encoding.levels, strict=True):
            own = terms[:, start : (start := start + (1 if levels is None else len(levels) - 1))]
            if levels is None:
                found[name] = pd.Series(own[:, 0], name=name)
            else:
                codes = own.round().astype(int) @ np.arange(1, len(levels))
                found[name] = pd.Series(pd.Categorical.from_codes(codes, levels), name=name)
        return found

    def with_omissions_noted(self, chart: Chart) -> Chart:
        """Note on the chart what has been left out since the last one."""
        chart.notes += dict.fromkeys(self._left_out)
        self._left_out = []
        return chart


def _listed(given: Any) -> list[Any]:
    return list(given) if pd.api.types.is_list_like(given) else [given]
